//! Idle, prepare and check: handles that call back once in every iteration, and differ only in when.

use std::cell::Cell;
use std::ops::Deref;
use std::rc::Rc;

use crate::callback::{Callback, shared};
use crate::event_loop::{Base, Driver, handle_type};
use crate::{Error, Handle, HandleType, Loop, Result};

handle_type!(Hook(HookState));

pub(crate) struct HookState {
    base: Base,
    callback: Callback<dyn FnMut(Hook)>,
    ticket: Cell<Option<u64>>,
}

impl HookState {
    fn start(&self, callback: impl FnMut(Hook) + 'static) -> Result<()> {
        self.base.ensure_open()?;
        if self.ticket.get().is_none() {
            let hooks = self.base.event_loop.hooks();
            let ticket = hooks.add(self.base.kind, self.base.key);
            if self.base.kind != HandleType::Check && !self.base.event_loop.is_running() {
                hooks.started_between_runs.set(true);
            }
            self.ticket.set(Some(ticket));
            self.callback.set(shared(callback));
            self.base.set_active(true);
        }
        Ok(())
    }
}

impl Driver for HookState {
    fn base(&self) -> &Base {
        &self.base
    }

    fn release(&self) {
        if let Some(ticket) = self.ticket.take() {
            self.base.event_loop.hooks().remove(self.base.kind, ticket);
        }
        self.base.set_active(false);
        self.callback.clear();
    }

    fn on_due(self: Rc<Self>) {
        self.callback.call(|callback| callback(Hook::wrap(self.clone())));
    }
}

macro_rules! hook_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone)]
        pub struct $name(Hook);

        impl $name {
            /// Makes a stopped handle.
            pub fn new(event_loop: &Loop) -> Result<Self> {
                let make = |base| HookState { base, callback: Callback::default(), ticket: Cell::new(None) };
                Ok(Self(Hook::wrap(event_loop.add_handle(HandleType::$name, make)?)))
            }

            /// Starts the handle. One that is started already keeps its callback.
            pub fn start(&self, mut callback: impl FnMut(&Self) + 'static) -> Result<()> {
                self.0.state.start(move |hook| callback(&Self(hook)))
            }

            /// Stops the handle.
            pub fn stop(&self) {
                self.0.state.release();
            }
        }

        impl Deref for $name {
            type Target = Handle;

            fn deref(&self) -> &Handle {
                &self.0
            }
        }

        impl TryFrom<&Handle> for $name {
            type Error = Error;

            fn try_from(handle: &Handle) -> Result<Self> {
                if handle.handle_type() == HandleType::$name { handle.try_into().map(Self) } else { Err(Error::EINVAL) }
            }
        }
    };
}

hook_type! {
    /// Calls back before the prepare handles, and keeps the loop from waiting.
    Idle
}

hook_type! {
    /// Calls back just before the loop polls.
    Prepare
}

hook_type! {
    /// Calls back just after the loop has polled.
    Check
}
