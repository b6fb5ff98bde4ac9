//! Idle, prepare and check: handles that call back once in every iteration, and differ only in when.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ops::Deref;
use std::rc::Rc;

use crate::callback::{Callback, shared};
use crate::handle::{Base, Driver, HandleKey, handle_type};
use crate::{Error, Handle, HandleType, Loop, Result};

/// The started hooks of a loop, each under the ticket that it drew when it started.
#[derive(Default)]
pub(crate) struct Hooks {
    idle: RefCell<BTreeMap<u64, HandleKey>>,
    prepare: RefCell<BTreeMap<u64, HandleKey>>,
    check: RefCell<BTreeMap<u64, HandleKey>>,
    next_ticket: Cell<u64>,
    /// An idle or prepare handle is owed a call before the loop next polls.
    pub started_between_runs: Cell<bool>,
}

impl Hooks {
    fn started(&self, kind: HandleType) -> &RefCell<BTreeMap<u64, HandleKey>> {
        match kind {
            HandleType::Idle => &self.idle,
            HandleType::Prepare => &self.prepare,
            _ => &self.check,
        }
    }

    pub fn has_idle(&self) -> bool {
        !self.idle.borrow().is_empty()
    }

    /// Latest first, as in libuv. A hook that starts meanwhile waits for the next iteration.
    pub fn run(&self, event_loop: &Loop, kind: HandleType) {
        let latest_before = |limit| self.started(kind).borrow().range(..limit).next_back().map(|(&t, &key)| (t, key));
        let mut limit = self.next_ticket.get();
        while let Some((ticket, key)) = latest_before(limit) {
            limit = ticket;
            if let Some(driver) = event_loop.driver(key) {
                driver.on_due();
            }
        }
    }
}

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
            let ticket = hooks.next_ticket.replace(hooks.next_ticket.get() + 1);
            hooks.started(self.base.kind).borrow_mut().insert(ticket, self.base.key);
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
            self.base.event_loop.hooks().started(self.base.kind).borrow_mut().remove(&ticket);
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
