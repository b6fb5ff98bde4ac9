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
}

/// How a run ended. `runAdvance` returns the complement of these bits.
#[napi]
pub enum Outcome {
    Alive = 1,
    HasWork = 2,
    SawEvents = 4,
}

fn bit(outcome: Outcome, holds: bool) -> i32 {
    if holds { outcome as i32 } else { 0 }
}

#[derive(Default)]
pub(super) struct Run {
    patience: Cell<Option<Duration>>,
    events_before: Cell<u64>,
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
        })
    }))
}

/// Runs until a phase has events, and returns the number of records. Negative when the run is over.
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
            Step::Finished { alive } => {
                let events = event_loop.metrics().events;
                let saw_events = run.events_before.replace(events) != events;
                return Ok(!(bit(Outcome::Alive, alive) | bit(Outcome::SawEvents, saw_events)));
            }
        }
    }
}

/// Between turns: the `Alive` and `HasWork` bits. Without `polls`, it goes by the events that are known already.
#[napi(catch_unwind)]
pub fn run_look(key: u32, polls: bool) -> Result<i32> {
    let bridge = Bridge::of(key).map_err(thrown)?;
    let event_loop = &bridge.event_loop;
    let polls = polls && !bridge.attachment.borrow().as_ref().is_some_and(Attachment::is_polled_by_host);
    let has_work = event_loop.has_work() || polls && event_loop.look_for_work().map_err(thrown)?;
    Ok(bit(Outcome::Alive, bridge.alive()) | bit(Outcome::HasWork, has_work))
}

#[napi(catch_unwind)]
pub fn run_flush_writes(key: u32, commands: u32) -> i32 {
    status(Bridge::of(key).map(|bridge| bridge.stage.flush(&bridge, commands as usize)))
}

/// Has the doorbell ring when there is work, and keeps Node alive meanwhile if the loop is.
#[napi(catch_unwind)]
pub fn run_sleep(env: Env, key: u32) -> Result<()> {
    let bridge = Bridge::of(key).map_err(thrown)?;
    bridge.attachment.borrow().as_ref().map_or(Ok(()), |attachment| {
        attachment.hold_node(&env, bridge.alive())?;
        attachment.arm()
    })
}

#[napi(catch_unwind)]
pub fn take_overflow(env: &Env, key: u32) -> Result<BufferSlice<'_>> {
    BufferSlice::copy_from(env, Bridge::of(key).map_err(thrown)?.inbox.take_overflow())
}
