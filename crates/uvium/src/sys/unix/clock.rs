use rustix::time::{ClockId, clock_gettime};

use crate::sys::types::fs::Time;

/// Nanoseconds on the monotonic clock, from an arbitrary start.
pub fn hrtime() -> u64 {
    let time = clock_gettime(ClockId::Monotonic);
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}

/// How long this thread has run on a CPU.
pub fn thread_time() -> std::time::Duration {
    let time = time_on(ClockId::ThreadCPUTime);
    std::time::Duration::new(time.sec as u64, time.nsec)
}

fn time_on(clock: ClockId) -> Time {
    let time = clock_gettime(clock);
    Time { sec: time.tv_sec, nsec: time.tv_nsec as u32 }
}

pub fn now() -> Time {
    time_on(ClockId::Realtime)
}

/// Whether a file that is changed now could get `time` again. File times come from a clock that moves in ticks.
pub fn is_current_tick(time: Time) -> bool {
    (time_on(super::platform::fs::CLOCK)..=now()).contains(&time)
}

/// Waits for the next tick, if `time` is in this one.
pub fn wait_until_files_are_newer_than(time: Time) {
    while is_current_tick(time) {
        std::thread::sleep(std::time::Duration::from_micros(500));
    }
}
