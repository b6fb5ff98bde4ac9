//! When to poll next.

use std::time::{Duration, Instant};

use super::{Options, SourceKind};
use crate::sys::clock::thread_time;

/// A poll that nobody asked for is followed by a pause of this many times its time on a CPU.
const PAUSES_PER_CPU_TIME: u32 = 40;
/// And of this many times its whole time, which includes the work of a server or a FUSE daemon.
const PAUSES_PER_DURATION: u32 = 10;

pub struct Pace {
    interval: Duration,
    is_asked_for: bool,
    due: Instant,
    last_duration: Duration,
}

impl Pace {
    pub fn new(options: &Options) -> Self {
        let Options { interval, source, .. } = *options;
        Self {
            interval,
            is_asked_for: source == SourceKind::Poll,
            due: Instant::now() + interval,
            last_duration: Duration::ZERO,
        }
    }

    pub fn due(&self) -> Instant {
        self.due
    }

    pub fn poll(&mut self, look: impl FnOnce()) {
        let (began, cpu_before) = (Instant::now(), thread_time());
        look();
        // One poll that a server's outage has held up must not be followed by a far longer silence.
        let duration = began.elapsed();
        let usual = duration.min(std::mem::replace(&mut self.last_duration, duration));
        let rest = (usual * PAUSES_PER_DURATION).max((thread_time() - cpu_before) * PAUSES_PER_CPU_TIME);
        self.due = Instant::now() + if self.is_asked_for { self.interval } else { self.interval.max(rest) };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_second_slow_poll_lengthens_the_pause() {
        let slow = Duration::from_millis(50);
        let mut pace = Pace::new(&Options { interval: Duration::from_millis(1), ..Options::default() });
        let mut pause = || {
            pace.poll(|| std::thread::sleep(slow));
            pace.due().saturating_duration_since(Instant::now())
        };
        assert!(pause() < slow * PAUSES_PER_DURATION / 2);
        assert!(pause() > slow * PAUSES_PER_DURATION / 2);
    }
}
