use std::cell::Cell;
use std::rc::Rc;

use crate::callback::{Callback, shared};
use crate::event_loop::{Base, Deadline, Driver, handle_type};
use crate::{Error, HandleType, Loop, Result};

handle_type! {
    /// Calls back after a time, once or repeatedly. Times are in milliseconds from [`Loop::now`].
    Timer(TimerState)
}

pub(crate) struct TimerState {
    base: Base,
    callback: Callback<dyn FnMut(&Timer)>,
    deadline: Cell<Option<Deadline>>,
    due: Cell<u64>,
    repeat: Cell<u64>,
}

impl Timer {
    /// Makes a stopped timer.
    pub fn new(event_loop: &Loop) -> Result<Self> {
        let make = |base| TimerState {
            base,
            callback: Callback::default(),
            deadline: Cell::new(None),
            due: Cell::new(0),
            repeat: Cell::new(0),
        };
        event_loop.add_handle(HandleType::Timer, make).map(Self::wrap)
    }

    /// Fires after `timeout`, and then every `repeat` unless that is 0. Restarts a timer that is running.
    pub fn start(&self, timeout: u64, repeat: u64, callback: impl FnMut(&Timer) + 'static) -> Result<()> {
        self.state.base.ensure_open()?;
        self.state.callback.set(shared(callback));
        self.state.repeat.set(repeat);
        self.state.schedule(timeout);
        Ok(())
    }

    /// Stops the timer.
    pub fn stop(&self) {
        self.state.stop();
    }

    /// Restarts a repeating timer with its repeat as the timeout. `EINVAL` if it was never started.
    pub fn again(&self) -> Result<()> {
        self.state.base.ensure_open()?;
        if !self.state.callback.is_set() {
            return Err(Error::EINVAL);
        }
        self.state.schedule_repeat();
        Ok(())
    }

    /// The interval between firings; 0 for none.
    pub fn repeat(&self) -> u64 {
        self.state.repeat.get()
    }

    /// Sets the interval, which applies after the next firing.
    pub fn set_repeat(&self, repeat: u64) {
        self.state.repeat.set(repeat);
    }

    /// The time until the timer is due, or 0.
    pub fn due_in(&self) -> u64 {
        self.state.due.get().saturating_sub(self.event_loop().now())
    }
}

impl TimerState {
    fn schedule(&self, timeout: u64) {
        let event_loop = &self.base.event_loop;
        event_loop.unschedule(self.deadline.take());
        self.due.set(event_loop.now().saturating_add(timeout));
        self.deadline.set(Some(event_loop.schedule(self.base.key, self.due.get())));
        self.base.set_active(true);
    }

    fn schedule_repeat(&self) {
        if self.repeat.get() > 0 {
            self.schedule(self.repeat.get());
        }
    }

    fn stop(&self) {
        self.base.event_loop.unschedule(self.deadline.take());
        self.base.set_active(false);
    }
}

impl Driver for TimerState {
    fn base(&self) -> &Base {
        &self.base
    }

    fn release(&self) {
        self.stop();
        self.callback.clear();
    }

    fn on_due(self: Rc<Self>) {
        self.deadline.set(None);
        self.base.set_active(false);
        self.schedule_repeat();
        let timer = Timer::wrap(self);
        timer.state.callback.call(|callback| callback(&timer));
    }
}
