use std::cell::Cell;
use std::rc::Rc;

use crate::callback::{Callback, shared};
use crate::event_loop::{Base, Driver, Ready, Source, handle_type};
use crate::sys::RawDescriptor;
use crate::sys::descriptor::{self, Descriptor};
use crate::{Error, HandleType, Loop, Result};

handle_type! {
    /// Watches a descriptor that something else reads and writes, and calls back for as long as it is ready.
    Poll(PollState)
}

bitflags::bitflags! {
    /// What a [`Poll`] waits for, and reports.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct PollEvents: u8 {
        /// A read would not wait.
        const READABLE = Ready::READABLE.bits();
        /// A write would not wait.
        const WRITABLE = Ready::WRITABLE.bits();
        /// There is urgent data, or a sysfs file has changed.
        const PRIORITIZED = Ready::PRIORITY.bits();
        /// The peer has ended its side.
        const DISCONNECT = Ready::READ_CLOSED.bits();
    }
}

type OnEvents = dyn FnMut(&Poll, Result<PollEvents>);

pub(crate) struct PollState {
    base: Base,
    fd: RawDescriptor,
    source: Source,
    wanted: Cell<Ready>,
    callback: Callback<OnEvents>,
}

impl Poll {
    /// Makes `fd` non-blocking. The caller keeps it, and must not close it while the handle is started. On Windows it
    /// must be a socket.
    pub fn new(event_loop: &Loop, fd: RawDescriptor) -> Result<Self> {
        if event_loop.waits_on(fd) {
            return Err(Error::EEXIST);
        }
        descriptor::prepare_to_poll(descriptor::borrow(fd)?)?;
        let make = |base| PollState {
            base,
            fd,
            source: Source::default(),
            wanted: Cell::default(),
            callback: Callback::default(),
        };
        event_loop.add_handle(HandleType::Poll, make).map(Self::wrap)
    }

    /// Starts, or changes the events and the callback. No events is a stop. An error is `EBADF`, and stops it.
    pub fn start(&self, events: PollEvents, callback: impl FnMut(&Poll, Result<PollEvents>) + 'static) -> Result<()> {
        let state = &self.state;
        state.base.ensure_open()?;
        if !self.is_active() && self.event_loop().waits_on(state.fd) {
            return Err(Error::EEXIST);
        }
        self.stop();
        if events.is_empty() {
            return Ok(());
        }
        let wanted = Ready::from_bits_retain(events.bits());
        // The poller reports a hang-up to those who ask for reading.
        let watched = if events.contains(PollEvents::DISCONNECT) { wanted | Ready::READABLE } else { wanted };
        let fd = match self.event_loop().watches(state.fd) {
            // The poller takes a number once, and an idle stream stays in it.
            true => descriptor::duplicate(descriptor::borrow(state.fd)?),
            false => Descriptor::lent(state.fd),
        };
        state.source.open(&state.base, fd?);
        self.event_loop().set_polled(state.fd, true);
        state.source.watch(&state.base, watched).inspect_err(|_| self.stop())?;
        state.wanted.set(wanted);
        state.callback.set(shared(callback));
        state.base.set_active(true);
        Ok(())
    }

    /// Stops. The descriptor may then be closed.
    pub fn stop(&self) {
        self.state.release();
    }
}

impl Driver for PollState {
    fn base(&self) -> &Base {
        &self.base
    }

    fn source(&self) -> Option<&Source> {
        Some(&self.source)
    }

    fn fileno(&self) -> Result<RawDescriptor> {
        self.base.ensure_open().map(|()| self.fd)
    }

    fn release(&self) {
        if self.source.is_open() {
            self.base.event_loop.set_polled(self.fd, false);
        }
        self.source.close(&self.base);
        self.wanted.take();
        self.callback.clear();
        self.base.set_active(false);
    }

    fn interest(&self) -> Ready {
        self.wanted.get() | Ready::ERROR | Ready::HUNG_UP
    }

    fn on_ready(self: Rc<Self>) {
        let poll = Poll::wrap(self);
        let state = &poll.state;
        let ready = state.source.ready() & state.interest();
        if ready.is_empty() {
            return;
        }
        // Asking again is what makes an edge-triggered poller level-triggered.
        state.source.recheck(&state.base, Ready::all());
        // sysfs signals a change with both.
        let has_failed = ready.contains(Ready::ERROR) && !ready.contains(Ready::PRIORITY);
        // After a hang-up nothing that is waited for can still come, and no call on the descriptor waits.
        let ready = if ready.contains(Ready::HUNG_UP) { state.wanted.get() } else { ready };
        state.callback.call(|callback| {
            if has_failed {
                poll.stop();
            }
            callback(
                &poll,
                if has_failed { Err(Error::EBADF) } else { Ok(PollEvents::from_bits_truncate(ready.bits())) },
            );
        });
    }
}
