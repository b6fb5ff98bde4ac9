//! The loop's counters.

use std::cell::Cell;
use std::time::{Duration, Instant};

/// What a loop has done so far.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Metrics {
    /// Iterations.
    pub loop_count: u64,
    /// Events that the poller has reported, and finished work.
    pub events: u64,
    /// Events that were there already when the loop came to poll.
    pub events_waiting: u64,
    /// Time spent waiting for events, once [`MetricsIdleTime`](crate::LoopOption::MetricsIdleTime) is set.
    pub idle_time: Duration,
    /// Time at work, once [`MetricsPhaseTime`](crate::LoopOption::MetricsPhaseTime) is set.
    pub phase_times: PhaseTimes,
}

/// The time spent in each phase and its callbacks. Waiting is not part of `poll`.
#[derive(Clone, Copy, Debug, Default)]
#[allow(missing_docs)]
pub struct PhaseTimes {
    pub timers: Duration,
    pub pending: Duration,
    pub idle: Duration,
    pub prepare: Duration,
    pub poll: Duration,
    pub check: Duration,
    pub closing: Duration,
}

pub(super) type Account = fn(&mut PhaseTimes) -> &mut Duration;

#[derive(Default)]
pub(super) struct Meter {
    totals: Cell<Metrics>,
    measures_idle_time: Cell<bool>,
    idle_since: Cell<Option<Instant>>,
    measures_phase_time: Cell<bool>,
    phase: Cell<Option<(Account, Instant)>>,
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

    pub fn measure_phase_time(&self) {
        self.measures_phase_time.set(true);
    }

    /// Books the time from now on to `account`, until the next call. So it includes what an embedder does between steps.
    pub fn enter(&self, account: Option<Account>) {
        if self.measures_phase_time.get() {
            let now = Instant::now();
            if let Some((left, since)) = self.phase.replace(account.map(|account| (account, now))) {
                self.add(|totals| *left(&mut totals.phase_times) += now - since);
            }
        }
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
