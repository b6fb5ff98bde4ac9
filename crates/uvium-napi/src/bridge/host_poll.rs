//! Has Node's own poll wait on our poller. An event then wakes the JavaScript thread itself, in the very iteration in
//! which Node would have seen it. Through the doorbell's thread it comes some tens of microseconds later.
//!
//! A lingering loop takes a turn in each of Node's iterations, unasked. If Node's poll has found our poller
//! ready, it comes there, and so ahead of any signal. Otherwise it comes right after that phase, if Node would sleep or
//! the loop had work before. Anywhere else, what a callback has sent could be received ahead of an immediate that it set.
//!
//! Deferred callbacks also run just before and just after Node's poll, as its own do.

use std::cell::Cell;
use std::ffi::c_int;
use std::rc::Rc;

use napi::bindgen_prelude::*;
use napi_derive::napi;
use uvium::Loop;

use super::host_callback::HostCallback;
use super::host_handle::{HostHandle, Kind};

/// Why the host calls for a turn.
#[napi]
pub enum HostCall {
    /// Its poll has found our poller ready.
    Ready,
    /// The turn that a lingering loop has asked for.
    Lingering,
    /// It has work of its own that must come before that turn, and will not call again unasked.
    Busy,
    /// It runs its deferred callbacks about now, and the loop has some.
    Pending,
}

pub struct HostPoll {
    idle: Rc<HostHandle>,
    _others: [HostHandle; 3],
}

impl HostPoll {
    /// `None` if the host has no libuv. It must be dropped before `fd` is closed, and by a cleanup hook at the latest.
    pub fn new(env: &Env, fd: c_int, event_loop: &Loop, turn: &Unknown) -> Result<Option<Self>> {
        let (turn, is_due) = (Rc::new(HostCallback::new(env, turn)?), Rc::new(Cell::new(false)));
        // What was left from before Node's poll, that poll would have found.
        let had_work = Rc::new(Cell::new(false));
        let on_idle = {
            let (is_due, had_work, event_loop) = (is_due.clone(), had_work.clone(), event_loop.clone());
            move || {
                is_due.set(true);
                had_work.set(event_loop.has_work());
            }
        };
        let Some(idle) = HostHandle::open(env, Kind::Idle, on_idle)?.map(Rc::new) else { return Ok(None) };
        let on_readable = {
            let (turn, is_due, idling) = (turn.clone(), is_due.clone(), Rc::downgrade(&idle));
            move || {
                let was_asked_for = is_due.take();
                idling.upgrade().filter(|_| was_asked_for).inspect(|idle| idle.set_idling(false));
                turn.call(if was_asked_for { HostCall::Lingering } else { HostCall::Ready } as u32);
            }
        };
        let run_pending = {
            let (event_loop, turn) = (event_loop.clone(), turn.clone());
            move || {
                if event_loop.has_pending() && !event_loop.is_running() {
                    turn.call(HostCall::Pending as u32);
                }
            }
        };
        let on_prepare = {
            let (event_loop, run_pending) = (event_loop.clone(), run_pending.clone());
            move || {
                run_pending();
                event_loop.note_host_poll();
            }
        };
        let (event_loop, idling) = (event_loop.clone(), Rc::downgrade(&idle));
        let holds_checks_up = Cell::new(false);
        let on_check = move || {
            let Some(idle) = idling.upgrade() else { return };
            // A callback of the turn below is running Node's loop, as deasync does, and may wait for an immediate.
            if holds_checks_up.take() {
                idle.requeue_checks();
            }
            holds_checks_up.set(true);
            run_pending();
            if is_due.take() {
                idle.set_idling(false);
                match idle.poller_if_drowsy() {
                    Some(poller) => event_loop.lingering(poller as _, || turn.call(HostCall::Lingering as u32)),
                    None if had_work.get() => turn.call(HostCall::Lingering as u32),
                    None => turn.call(HostCall::Busy as u32),
                }
            }
            holds_checks_up.set(false);
        };
        let poll = HostHandle::open(env, Kind::Poll(fd), on_readable)?;
        let check = HostHandle::open(env, Kind::Check, on_check)?;
        let prepare = HostHandle::open(env, Kind::Prepare, on_prepare)?;
        Ok(poll.zip(check).zip(prepare).map(|((poll, check), prepare)| Self { idle, _others: [poll, check, prepare] }))
    }

    /// Asks for a turn in Node's next iteration.
    pub fn turn_again(&self) {
        self.idle.set_idling(true);
    }
}
