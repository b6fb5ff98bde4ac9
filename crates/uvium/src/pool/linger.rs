//! When a thread that has run out of work should look for more, and not sleep.
//!
//! One that looks gives way to whoever else wants its core, and the next job then waits until it has the core again. A
//! sleeper is woken ahead of those others. So on a busy machine the threads sleep.

use std::thread;
use std::time::{Duration, Instant};

/// Waking a thread takes about as long.
const WINDOW: Duration = Duration::from_micros(50);
/// A look that lasts this long has lost its core to another's time slice.
const DISPLACED: Duration = Duration::from_micros(500);
/// Calls whose thread looks for them are several times faster.
const GAIN: u32 = 4;
/// More than the collector or a short job of another process takes.
const MOST_DEBT: Duration = Duration::from_millis(40);
const BREAK: Duration = Duration::from_secs(1);

/// Returns when the look began and ended.
pub fn look_until(has_work: impl Fn() -> bool) -> (Instant, Instant) {
    let start = Instant::now();
    loop {
        let now = Instant::now();
        if has_work() || now - start >= WINDOW {
            return (start, now);
        }
        thread::yield_now();
    }
}

#[derive(Default)]
pub struct Linger {
    /// By how much the time lost lately exceeds what the rest has gained.
    debt: Duration,
    latest_loss: Option<Instant>,
    end_of_break: Option<Instant>,
}

impl Linger {
    pub fn is_worthwhile(&self, now: impl FnOnce() -> Instant) -> bool {
        self.end_of_break.is_none_or(|end| end <= now())
    }

    pub fn note_look(&mut self, start: Instant, end: Instant) {
        if end - start < DISPLACED {
            return;
        }
        let gained = self.latest_loss.replace(end).map_or(Duration::ZERO, |latest| GAIN * (start - latest));
        // A process that was stopped loses much at once.
        self.debt = self.debt.saturating_sub(gained) + (end - start).min(MOST_DEBT / 2);
        if self.debt >= MOST_DEBT {
            self.end_of_break = Some(end + BREAK);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SLICE: Duration = Duration::from_millis(3);

    /// Makes a call every 50 µs for ten seconds, and loses a time slice at one look in `period`. Returns the shares of the
    /// calls that look and of the time that is lost.
    fn shares(linger: &mut Linger, now: &mut Instant, period: u32) -> (f64, f64) {
        let (end, mut calls, mut looks, mut lost) = (*now + Duration::from_secs(10), 0, 0, Duration::ZERO);
        while *now < end {
            calls += 1;
            let is_looking = linger.is_worthwhile(|| *now);
            looks += u32::from(is_looking);
            let length = if is_looking && looks % period == 0 { SLICE } else { WINDOW };
            if is_looking {
                linger.note_look(*now, *now + length);
            }
            (*now, lost) = (*now + length, lost + length - WINDOW);
        }
        (f64::from(looks) / f64::from(calls), lost.as_secs_f64() / 10.0)
    }

    #[test]
    fn a_busy_machine_costs_little_and_looking_comes_back_after_it() {
        let (mut linger, mut now) = (Linger::default(), Instant::now());
        assert!(shares(&mut linger, &mut now, 2).1 < 0.05);
        assert!(shares(&mut linger, &mut now, u32::MAX).0 > 0.89);
    }

    #[test]
    fn losing_half_the_time_makes_no_break() {
        assert_eq!(shares(&mut Linger::default(), &mut Instant::now(), 60).0, 1.0);
    }
}
