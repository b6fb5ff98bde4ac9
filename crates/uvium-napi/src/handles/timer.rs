//! A loop's JavaScript timers are the members of one `TimerSet`, changed by commands that arrive in batches.

use napi_derive::napi;

use crate::bridge::{Bridge, EventKind};
use crate::convert::status;

/// A command is five numbers: one of these, the timer's id, its epoch, its timeout and its repeat.
#[napi]
#[derive(Clone, Copy)]
pub enum TimerCommand {
    Start,
    Stop,
    SetRepeat,
    Ref,
    Unref,
    Close,
}

#[napi(catch_unwind)]
pub fn timer_apply(key: u32, commands: &[f64], count: u32) -> i32 {
    use TimerCommand::*;
    status(Bridge::of(key).and_then(|bridge| {
        let timers = bridge.timers()?;
        for &[command, id, epoch, timeout, repeat] in commands.as_chunks().0.iter().take(count as usize) {
            let id = id as u32;
            match [Start, Stop, SetRepeat, Ref, Unref, Close][command as usize] {
                Start => timers.start(id, epoch as i32, timeout as u64, repeat as u64),
                Stop => timers.stop(id),
                SetRepeat => timers.set_repeat(id, repeat as u64),
                Ref => timers.set_member_ref(id, true),
                Unref => timers.set_member_ref(id, false),
                Close => {
                    timers.stop(id);
                    timers.set_member_ref(id, true);
                    let inbox = bridge.inbox.clone();
                    bridge.event_loop.defer_to_closing(move || inbox.push(EventKind::Closed, id, 0, 0));
                }
            }
        }
        Ok(())
    }))
}

#[napi(catch_unwind)]
pub fn timer_due_in(key: u32, id: u32) -> f64 {
    Bridge::of(key).and_then(|bridge| bridge.timers()).map_or(0, |timers| timers.due_in(id)) as f64
}
