//! The doorbell into Node's loop: one threadsafe function, rung by the core's waiting thread. Where Node's own poll
//! waits on our poller, that thread is left with the timers.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use napi::bindgen_prelude::*;
use napi::threadsafe_function::{ThreadsafeFunction, ThreadsafeFunctionCallMode};
use napi::{CleanupEnvHook, check_status, sys};
use uvium::{Doorbell, Loop};

use super::host_poll::HostPoll;
use crate::convert::{number_of, thrown};

/// Starts unreferenced, and takes no error argument.
pub type Ring = ThreadsafeFunction<(), (), (), Status, false, true>;

type Gate = Rc<RefCell<Option<(Doorbell, Option<HostPoll>)>>>;

pub struct Attachment {
    /// Emptied before Node frees the threadsafe function: ringing it after that would be a use after free.
    gate: Gate,
    ring: Arc<Ring>,
    cleanup: CleanupEnvHook<Gate>,
    holds_node: Cell<bool>,
}

fn call(ring: &Ring) {
    ring.call((), ThreadsafeFunctionCallMode::NonBlocking);
}

impl Attachment {
    /// With `turn`, the host's own poll calls that when the poller has events.
    pub fn new(env: &Env, event_loop: &Loop, ring: Ring, turn: Option<Unknown>) -> Result<Self> {
        let ring = Arc::new(ring);
        let theirs = ring.clone();
        let doorbell = Doorbell::new(event_loop, move || call(&theirs)).map_err(thrown)?;
        let poller = event_loop.backend_fd().ok().map(number_of);
        let host_poll =
            poller.zip(turn).map_or(Ok(None), |(poller, turn)| HostPoll::new(env, poller, event_loop, &turn))?;
        let gate = Rc::new(RefCell::new(Some((doorbell, host_poll))));
        // Hooks run latest first, so this one comes before the threadsafe function's own.
        let cleanup = env.add_env_cleanup_hook(gate.clone(), |gate| drop(gate.take()))?;
        Ok(Self { gate, ring, cleanup, holds_node: Cell::new(false) })
    }

    pub fn is_polled_by_host(&self) -> bool {
        matches!(*self.gate.borrow(), Some((_, Some(_))))
    }

    /// Has a host that polls the loop take a turn in its next iteration. Returns whether there is such a host.
    pub fn turn_again(&self) -> bool {
        self.gate.borrow().as_ref().and_then(|(_, host)| host.as_ref()).map(HostPoll::turn_again).is_some()
    }

    pub fn hush(&self) {
        if let Some((doorbell, None)) = &*self.gate.borrow() {
            doorbell.hush();
        }
    }

    pub fn arm(&self) -> Result<()> {
        match &*self.gate.borrow() {
            Some((doorbell, None)) => doorbell.arm(),
            Some((doorbell, Some(_))) => doorbell.arm_for_timers(),
            None => Ok(()),
        }
        .map_err(thrown)
    }

    pub fn ring(&self) {
        call(&self.ring);
    }

    pub fn hold_node(&self, env: &Env, hold: bool) -> Result<()> {
        if self.holds_node.replace(hold) == hold || self.ring.aborted() {
            return Ok(());
        }
        let change = if hold { sys::napi_ref_threadsafe_function } else { sys::napi_unref_threadsafe_function };
        // SAFETY: this is the function's own thread, and it has not been finalized.
        check_status!(unsafe { change(env.raw(), self.ring.raw()) })
    }

    pub fn end(self, env: &Env) -> Result<()> {
        self.gate.take();
        self.hold_node(env, false)?;
        env.remove_env_cleanup_hook(self.cleanup)
    }
}
