use std::cell::{Cell, RefCell};
use std::rc::Rc;

use crate::callback::{Callback, shared};
use crate::event_loop::{AsyncSender, Base, Driver, Ready, Source, handle_type};
use crate::sys::RawDescriptor;
use crate::sys::signal::{self, Subscription};
use crate::{Error, HandleType, Loop, Result};

handle_type! {
    /// Calls back when the process gets a signal. Any number of handles, on any loops, may wait for the same one, and a
    /// handler that was there before keeps running. When the last stops, the earlier action is back.
    Signal(SignalState)
}

type OnSignal = dyn FnMut(&Signal, i32);

pub(crate) struct SignalState {
    base: Base,
    /// The loop hears of signals through this, or through the sender where the system has no descriptor for them.
    source: Source,
    sender: AsyncSender,
    subscription: RefCell<Option<Subscription>>,
    /// How many of the signal's deliveries have been reported, or came before the start.
    seen: Cell<u64>,
    callback: Callback<OnSignal>,
}

impl Signal {
    /// Makes a stopped handle.
    pub fn new(event_loop: &Loop) -> Result<Self> {
        let bell = signal::bell()?;
        let make = |base| SignalState {
            sender: AsyncSender::new(&base),
            base,
            source: Source::default(),
            subscription: RefCell::new(None),
            seen: Cell::new(0),
            callback: Callback::default(),
        };
        let state = event_loop.add_handle(HandleType::Signal, make)?;
        if let Some(bell) = bell {
            state.source.open(&state.base, bell);
        }
        Ok(Self::wrap(state))
    }

    /// Waits for `signal` instead of any other. `EINVAL` for one that cannot be caught, or that reports a fault.
    pub fn start(&self, signal: i32, callback: impl FnMut(&Signal, i32) + 'static) -> Result<()> {
        self.subscribe(signal, false, callback)
    }

    /// Like [`start`](Self::start), and stops before the first callback. If nothing else handles the signal, its default
    /// action is back as soon as it arrives.
    pub fn start_oneshot(&self, signal: i32, mut callback: impl FnMut(&Signal, i32) + 'static) -> Result<()> {
        self.subscribe(signal, true, move |handle, signal| {
            handle.stop();
            callback(handle, signal);
        })
    }

    fn subscribe(&self, signal: i32, is_oneshot: bool, callback: impl FnMut(&Signal, i32) + 'static) -> Result<()> {
        let state = &self.state;
        state.base.ensure_open()?;
        if state.source.is_open() {
            state.source.watch(&state.base, Ready::READABLE)?;
        }
        let sender = state.sender.clone();
        let subscription = Subscription::new(signal, is_oneshot, move || sender.send())?;
        if self.signal() != Some(signal) {
            state.seen.set(subscription.first_count());
        }
        state.subscription.replace(Some(subscription));
        state.callback.set(shared(callback));
        state.base.set_active(true);
        Ok(())
    }

    /// Stops. Idempotent.
    pub fn stop(&self) {
        self.state.stop();
    }

    /// The signal that it waits for.
    pub fn signal(&self) -> Option<i32> {
        self.state.subscription.borrow().as_ref().map(Subscription::signal)
    }
}

impl SignalState {
    fn stop(&self) {
        self.subscription.take();
        self.callback.clear();
        self.base.set_active(false);
    }

    fn count(&self) -> Option<u64> {
        self.subscription.borrow().as_ref().map(Subscription::count)
    }

    fn has_news(&self) -> bool {
        self.count().is_some_and(|count| count > self.seen.get())
    }
}

impl Driver for SignalState {
    fn base(&self) -> &Base {
        &self.base
    }

    fn source(&self) -> Option<&Source> {
        Some(&self.source)
    }

    fn fileno(&self) -> Result<RawDescriptor> {
        Err(Error::EINVAL)
    }

    fn release(&self) {
        self.stop();
        self.source.close(&self.base);
    }

    /// The descriptor rings for every signal, so the count decides.
    fn interest(&self) -> Ready {
        if self.has_news() { Ready::READABLE } else { Ready::empty() }
    }

    fn on_ready(self: Rc<Self>) {
        let handle = Signal::wrap(self);
        let state = &handle.state;
        state.sender.acknowledge();
        // What a callback raises waits for the next iteration.
        for _ in state.seen.get()..state.count().unwrap_or(0) {
            if let (true, Some(signal)) = (state.has_news(), handle.signal()) {
                state.seen.set(state.seen.get() + 1);
                state.callback.call(|callback| callback(&handle, signal));
            }
        }
    }
}
