//! Has Node's own poll wait on our poller. An event then wakes the JavaScript thread itself, in the very iteration in
//! which Node would have seen it. Through the doorbell's thread it comes some tens of microseconds later.
//!
//! A lingering loop takes a turn in each of Node's iterations, unasked. That comes right after Node's poll phase, and
//! before its immediates. Before the poll, what a callback has sent could be received ahead of an immediate that it set.

use std::cell::Cell;
use std::ffi::c_int;
use std::ptr;
use std::rc::Rc;

use napi::bindgen_prelude::*;
use napi::{check_status, sys};
use uvium::Loop;

use super::host_handle::{HostHandle, Kind};

pub struct HostPoll {
    idle: Rc<HostHandle>,
    _others: [HostHandle; 2],
}

impl HostPoll {
    /// `None` if the host has no libuv. It must be dropped before `fd` is closed, and by a cleanup hook at the latest.
    pub fn new(env: &Env, fd: c_int, event_loop: &Loop, turn: &Unknown) -> Result<Option<Self>> {
        let (turn, is_due) = (Rc::new(Turn::new(env, turn)?), Rc::new(Cell::new(false)));
        let on_idle = {
            let is_due = is_due.clone();
            move || is_due.set(true)
        };
        let Some(idle) = HostHandle::open(env, Kind::Idle, on_idle)?.map(Rc::new) else { return Ok(None) };
        let on_readable = {
            let (turn, is_due) = (turn.clone(), is_due.clone());
            move || _ = (!is_due.get()).then(|| turn.take(false))
        };
        let (event_loop, idling) = (event_loop.clone(), Rc::downgrade(&idle));
        let holds_checks_up = Cell::new(false);
        let on_check = move || {
            let Some(idle) = idling.upgrade() else { return };
            // A callback of the turn below is running Node's loop, as deasync does, and may wait for an immediate.
            if holds_checks_up.take() {
                idle.requeue_checks();
            }
            if !is_due.take() {
                return;
            }
            idle.set_idling(false);
            holds_checks_up.set(true);
            match idle.poller_if_drowsy() {
                Some(poller) => event_loop.lingering(poller as _, || turn.take(true)),
                None => turn.take(true),
            }
            holds_checks_up.set(false);
        };
        let poll = HostHandle::open(env, Kind::Poll(fd), on_readable)?;
        let check = HostHandle::open(env, Kind::Check, on_check)?;
        Ok(poll.zip(check).map(|others| Self { idle, _others: others.into() }))
    }

    /// Asks for a turn in Node's next iteration.
    pub fn turn_again(&self) {
        self.idle.set_idling(true);
    }
}

/// The bridge's function. Only the callbacks of host handles keep this, so it goes before its environment.
struct Turn {
    env: sys::napi_env,
    function: sys::napi_ref,
}

impl Turn {
    fn new(env: &Env, function: &Unknown) -> Result<Self> {
        let mut reference = ptr::null_mut();
        // SAFETY: the values belong to the call under way.
        check_status!(unsafe { sys::napi_create_reference(env.raw(), function.raw(), 1, &mut reference) })?;
        Ok(Self { env: env.raw(), function: reference })
    }

    fn take(&self, was_asked_for: bool) {
        let env = self.env;
        // SAFETY: the environment lives, this is its thread, and the values stay within their scope.
        unsafe {
            let (mut scope, [mut turn, mut argument, mut result]) = (ptr::null_mut(), [ptr::null_mut(); 3]);
            if sys::napi_open_handle_scope(env, &mut scope) != sys::Status::napi_ok {
                return;
            }
            sys::napi_get_reference_value(env, self.function, &mut turn);
            sys::napi_get_boolean(env, was_asked_for, &mut argument);
            let mut has_thrown = false;
            if sys::napi_make_callback(env, ptr::null_mut(), turn, turn, 1, &argument, &mut result)
                != sys::Status::napi_ok
            {
                sys::napi_is_exception_pending(env, &mut has_thrown);
            }
            if has_thrown && sys::napi_get_and_clear_last_exception(env, &mut result) == sys::Status::napi_ok {
                sys::napi_fatal_exception(env, result);
            }
            sys::napi_close_handle_scope(env, scope);
        }
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        // SAFETY: the environment lives, and this is its thread.
        unsafe { sys::napi_delete_reference(self.env, self.function) };
    }
}
