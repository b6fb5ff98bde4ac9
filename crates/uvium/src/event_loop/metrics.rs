//! The loop's counters.

use std::cell::Cell;
use std::time::{Duration, Instant};

/// What a loop has done so far.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Metrics {
    /// Iterations.
    pub loop_count: u64,
    /// Events that the poller has reported.
    pub events: u64,
    /// Events that were there already when the loop came to poll.
    pub events_waiting: u64,
    /// Time spent waiting for events, once [`MetricsIdleTime`](crate::LoopOption::MetricsIdleTime) is set.
    pub idle_time: Duration,
}

#[derive(Default)]
pub(super) struct Meter {
    totals: Cell<Metrics>,
    measures_idle_time: Cell<bool>,
    idle_since: Cell<Option<Instant>>,
}

impl Meter {
    pub fn read(&self) -> Metrics {
        let mut totals = self.totals.get();
        totals.idle_time += self.idle_since.get().map_or(Duration::ZERO, |since| since.elapsed());
        totals
    }

    pub fn measure_idle_time(&self) {
        self.measures_idle_time.set(true);
    }

    pub fn measures_idle_time(&self) -> bool {
        self.measures_idle_time.get()
    }

    pub fn count_iteration(&self) {
        self.add(|totals| totals.loop_count += 1);
    }

    pub fn count_events(&self, count: u64, were_waiting: bool) {
        self.add(|totals| {
            totals.events += count;
            totals.events_waiting += if were_waiting { count } else { 0 };
        });
    }

    pub fn begin_idle(&self) {
        if self.measures_idle_time() && self.idle_since.get().is_none() {
            self.idle_since.set(Some(Instant::now()));
        }
    }

    pub fn end_idle(&self) {
        if let Some(since) = self.idle_since.take() {
            self.add(|totals| totals.idle_time += since.elapsed());
        }
    }

    fn add(&self, change: impl FnOnce(&mut Metrics)) {
        let mut totals = self.totals.get();
        change(&mut totals);
        self.totals.set(totals);
    }
}
