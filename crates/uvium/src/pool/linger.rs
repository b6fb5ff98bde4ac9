//! When a thread that has run out of work should look for more, and not sleep.
//!
//! One that looks gives way to whoever else wants its core, and the next job then waits until it has the core again. A
//! sleeper is woken ahead of those others. So a thread looks only amid a run of jobs, a job counts on it only while it is
//! seen to run, and on a busy machine the threads sleep.

use std::mem;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use crate::sys::clock::hrtime;

/// Waking a thread takes about as long.
const WINDOW: Duration = Duration::from_micros(50);
/// So many jobs, each this soon after the last, are a run.
const RUN: u32 = 8;
const LONGEST_GAP: Duration = Duration::from_micros(250);
/// A look that lasts this long has lost its core to another's time slice.
const DISPLACED: Duration = Duration::from_micros(500);
/// Calls whose thread looks for them are several times faster.
const GAIN: u32 = 4;
/// More than the collector or a short job of another process takes.
const MOST_DEBT: Duration = Duration::from_millis(40);
const BREAK: Duration = Duration::from_secs(1);

/// Several times what a round of a look takes while nobody else wants the core.
const PULSE_NS: u64 = 10_000;

/// The one thread of a queue that is looking for work.
#[derive(Default)]
pub struct Lookout {
    /// When it last ran, by `hrtime`, or 0 if there is none.
    seen_at: AtomicU64,
}

impl Lookout {
    /// Returns when the look began and ended.
    pub fn look_until(&self, has_work: impl Fn() -> bool) -> (Instant, Instant) {
        let start = Instant::now();
        loop {
            self.seen_at.store(hrtime(), Ordering::Relaxed);
            let now = Instant::now();
            if has_work() || now - start >= WINDOW {
                self.seen_at.store(0, Ordering::Relaxed);
                return (start, now);
            }
            thread::yield_now();
        }
    }

    pub fn has_lost_its_core(&self) -> bool {
        let seen_at = self.seen_at.load(Ordering::Relaxed);
        seen_at != 0 && hrtime().saturating_sub(seen_at) > PULSE_NS
    }
}

#[derive(Default)]
pub struct Linger {
    jobs_in_run: u32,
    /// By how much the time lost lately exceeds what the rest has gained.
    debt: Duration,
    latest_loss: Option<Instant>,
    /// The looks that have found work since then.
    finds: u32,
    end_of_break: Option<Instant>,
}

impl Linger {
    pub fn is_worthwhile(&self, now: impl FnOnce() -> Instant) -> bool {
        self.jobs_in_run >= RUN && self.end_of_break.is_none_or(|end| end <= now())
    }

    /// `gap` is the time since the job before it began.
    pub fn note_job(&mut self, gap: Option<Duration>) {
        self.jobs_in_run = if gap.is_some_and(|gap| gap < LONGEST_GAP) { RUN.min(self.jobs_in_run + 1) } else { 0 };
    }

    pub fn note_look(&mut self, start: Instant, end: Instant) {
        if end - start < DISPLACED {
            self.finds = self.finds.saturating_add((end - start < WINDOW).into());
            return;
        }
        // The time between sparse calls gains nothing.
        let busy = WINDOW * mem::take(&mut self.finds);
        let gained = self.latest_loss.replace(end).map_or(Duration::ZERO, |latest| GAIN * busy.min(start - latest));
        // A process that was stopped loses much at once.
        self.debt = self.debt.min(MOST_DEBT).saturating_sub(gained) + (end - start).min(MOST_DEBT / 2);
        if self.debt >= MOST_DEBT {
            self.end_of_break = Some(end + BREAK);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SLICE: Duration = Duration::from_millis(3);
    const CALL: Duration = Duration::from_micros(40);

    fn amid_run() -> Linger {
        Linger { jobs_in_run: RUN, ..Linger::default() }
    }

    /// Makes one call after another for ten seconds, and loses a time slice at one look in `period`. Returns the shares of the
    /// calls that look and of the time that is lost.
    fn shares(linger: &mut Linger, now: &mut Instant, period: u32) -> (f64, f64) {
        let (end, mut calls, mut looks, mut lost) = (*now + Duration::from_secs(10), 0, 0, Duration::ZERO);
        while *now < end {
            calls += 1;
            let is_looking = linger.is_worthwhile(|| *now);
            looks += u32::from(is_looking);
            let length = if is_looking && looks % period == 0 { SLICE } else { CALL };
            if is_looking {
                linger.note_look(*now, *now + length);
            }
            (*now, lost) = (*now + length, lost + length - CALL);
        }
        (f64::from(looks) / f64::from(calls), lost.as_secs_f64() / 10.0)
    }

    #[test]
    fn a_busy_machine_costs_little_and_looking_comes_back_after_it() {
        let (mut linger, mut now) = (amid_run(), Instant::now());
        assert!(shares(&mut linger, &mut now, 2).1 < 0.05);
        assert!(shares(&mut linger, &mut now, u32::MAX).0 > 0.89);
    }

    #[test]
    fn a_lookout_that_is_held_up_is_not_counted_on() {
        let lookout = Lookout::default();
        lookout.look_until(|| {
            thread::sleep(WINDOW);
            assert!(lookout.has_lost_its_core());
            true
        });
        thread::sleep(WINDOW);
        assert!(!lookout.has_lost_its_core());
    }

    #[test]
    fn sparse_runs_on_a_busy_machine_stop_looking() {
        let (mut linger, start) = (amid_run(), Instant::now());
        let calls = (0..1000).map(|count| start + 10 * count * SLICE);
        let looks = calls.filter(|&at| linger.is_worthwhile(|| at).then(|| linger.note_look(at, at + SLICE)).is_some());
        assert!(looks.count() < 50);
    }

    #[test]
    fn looking_begins_with_a_run_of_jobs_and_ends_with_it() {
        let mut linger = Linger::default();
        let mut after = |gap| (linger.note_job(Some(gap)), linger.is_worthwhile(Instant::now)).1;
        assert_eq!((0..20).position(|_| after(CALL)), Some(RUN as usize - 1));
        assert!(!after(SLICE) && !after(CALL));
    }

    #[test]
    fn losing_half_the_time_makes_no_break() {
        assert_eq!(shares(&mut amid_run(), &mut Instant::now(), 75).0, 1.0);
    }
}
