//! The calls that make up a run or a turn.

use std::cell::Cell;
use std::time::Duration;

use napi::bindgen_prelude::BufferSlice;
use napi::{Env, Result};
use napi_derive::napi;
use uvium::{RunMode, Step};

use super::{Attachment, Bridge};
use crate::convert::{status, thrown};

#[napi]
pub enum NativeRunMode {
    Default,
    Once,
    NoWait,
    Turn,
    /// Only the deferred callbacks.
    Pending,
}

/// What `runAdvance` returns when the run is over.
#[napi]
pub enum Outcome {
    Alive = -1,
    Ended = -2,
}

/// What JavaScript does after `runLook`.
#[napi]
pub enum NextStep {
    Ring,
    LookAgain,
    Sleep,
}

#[derive(Default)]
pub(super) struct Run {
    patience: Cell<Option<Duration>>,
}

/// Begins a run, in which `runAdvance` waits for at most `patience` milliseconds at a time.
#[napi(catch_unwind)]
pub fn run_begin(key: u32, mode: NativeRunMode, patience: Option<u32>) -> i32 {
    status(Bridge::of(key).and_then(|bridge| {
        bridge.run.patience.set(patience.map(|patience| Duration::from_millis(patience.into())));
        if let (NativeRunMode::Turn, Some(attachment)) = (&mode, &*bridge.attachment.borrow()) {
            attachment.hush();
        }
        bridge.event_loop.begin(match mode {
            NativeRunMode::Default => RunMode::Default,
            NativeRunMode::Once => RunMode::Once,
            NativeRunMode::NoWait => RunMode::NoWait,
            NativeRunMode::Turn => RunMode::Turn,
            NativeRunMode::Pending => return bridge.event_loop.begin_pending(),
        })
    }))
}

/// Runs until a phase has events, and returns the number of records. An `Outcome` when the run is over.
#[napi(catch_unwind)]
pub fn run_advance(key: u32) -> Result<i32> {
    let Bridge { event_loop, inbox, run, .. } = &*Bridge::of(key).map_err(thrown)?;
    loop {
        match inbox.deliver() {
            0 => {}
            count => return Ok(count as i32),
        }
        match event_loop.step(run.patience.get()).map_err(thrown)? {
            Step::Ran => {}
            Step::Waited => return Ok(0),
            Step::Finished { alive } => return Ok(if alive { Outcome::Alive } else { Outcome::Ended } as i32),
        }
    }
}

/// After a turn. Returns whether the loop lingers, and the host will call for the next turn, so that no look is needed.
#[napi(catch_unwind)]
pub fn run_linger(key: u32) -> bool {
    Bridge::of(key).is_ok_and(|bridge| {
        bridge.event_loop.is_lingering() && bridge.attachment.borrow().as_ref().is_some_and(Attachment::turn_again)
    })
}

/// Between turns. With `Sleep`, the doorbell rings when there is work, and Node is kept alive meanwhile if the loop is.
#[napi(catch_unwind)]
pub fn run_look(env: Env, key: u32) -> Result<NextStep> {
    let bridge = Bridge::of(key).map_err(thrown)?;
    let Bridge { event_loop, attachment, .. } = &*bridge;
    let Some(attachment) = &*attachment.borrow() else { return Ok(NextStep::Sleep) };
    let is_alive = bridge.alive();
    // A host that polls the loop also does the lingering.
    let lingers = !attachment.is_polled_by_host() && event_loop.is_lingering();
    if is_alive && (event_loop.has_work() || lingers && event_loop.look_for_work().map_err(thrown)?) {
        return Ok(NextStep::Ring);
    }
    if lingers {
        return Ok(NextStep::LookAgain);
    }
    attachment.hold_node(&env, is_alive)?;
    attachment.arm().map(|()| NextStep::Sleep)
}

#[napi(catch_unwind)]
pub fn run_flush_writes(key: u32, commands: u32) -> i32 {
    status(Bridge::of(key).map(|bridge| bridge.stage.flush(&bridge, commands as usize)))
}

#[napi(catch_unwind)]
pub fn take_overflow(env: &Env, key: u32) -> Result<BufferSlice<'_>> {
    BufferSlice::copy_from(env, Bridge::of(key).map_err(thrown)?.inbox.take_overflow())
}
