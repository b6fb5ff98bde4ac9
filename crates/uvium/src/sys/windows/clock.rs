use std::sync::LazyLock;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use windows_sys::Win32::System::Performance::{QueryPerformanceCounter, QueryPerformanceFrequency};

use crate::sys::types::fs::Time;

/// File times come from a clock that moves at least 64 times a second.
const LONGEST_TICK: Duration = Duration::from_millis(16);

/// Nanoseconds on the monotonic clock, from an arbitrary start.
pub fn hrtime() -> u64 {
    static FREQUENCY: LazyLock<u128> = LazyLock::new(|| ask(QueryPerformanceFrequency));
    (ask(QueryPerformanceCounter) * 1_000_000_000 / *FREQUENCY) as u64
}

fn ask(query: unsafe extern "system" fn(*mut i64) -> i32) -> u128 {
    let mut value = 0;
    // SAFETY: both queries write one number, and neither can fail.
    unsafe { query(&mut value) };
    value as u128
}

/// How long this thread has run on a CPU.
pub fn thread_time() -> Duration {
    super::system::getrusage(true).map_or(Duration::ZERO, |used| used.utime + used.stime)
}

fn ago(span: Duration) -> Time {
    let time = SystemTime::now().duration_since(UNIX_EPOCH + span).unwrap_or_default();
    Time { sec: time.as_secs() as i64, nsec: time.subsec_nanos() }
}

pub fn now() -> Time {
    ago(Duration::ZERO)
}

/// Whether a file that is changed now could get `time` again.
pub fn is_current_tick(time: Time) -> bool {
    (ago(LONGEST_TICK)..=now()).contains(&time)
}

/// Waits for the next tick, if `time` is in this one.
pub fn wait_until_files_are_newer_than(time: Time) {
    while is_current_tick(time) {
        std::thread::sleep(Duration::from_millis(1));
    }
}
