//! The queues of the pool, shared by all loops.
//!
//! tokio provides the threads. Its own queue cannot cancel, and wakes a thread for every job, so each thread that it starts drains
//! one of these instead.

use std::cell::Cell;
use std::collections::VecDeque;
use std::panic::catch_unwind;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{env, mem, thread};

use tokio::runtime::{Builder, Runtime};

use super::head_start::{CROWD, HEAD_START, Leader, Progress};
use super::linger::{Linger, Lookout};
use crate::event_loop::Job;
use crate::lock::lock;
use crate::sys::signal_mask::Blocked;

const DEFAULT_SIZE: usize = 4;
const MAX_SIZE: usize = 1024;
const LOCK_THREADS: usize = 256;
const STACK_SIZE: usize = 8 << 20;
/// A job that ends this soon has not waited for a device, so more threads than cores would only slow its like.
const BRIEF: Duration = Duration::from_micros(100);
/// How long waiting jobs are left to the threads at work, before those count as blocked.
const PATIENCE: Duration = Duration::from_millis(1);
/// How long a thread sleeps on its queue before it goes back to tokio, which wakes a thread while holding the lock that
/// this needs first, and so often has to wake it twice.
const STANDBY: Duration = Duration::from_secs(1);

/// A group of the pool's threads. Work in one lane never waits for work in another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lane {
    /// File and general work: `UV_THREADPOOL_SIZE` threads, 4 by default.
    Files,
    /// Name lookups: as many threads again.
    Dns,
    /// Waiting for file locks: 256 threads.
    Locks,
}

struct Pool {
    runtime: Runtime,
    queues: [Queue; 3],
    cores: usize,
    lingers: bool,
}

static POOL: LazyLock<Pool> = LazyLock::new(|| {
    let size = pool_size(env::var("UV_THREADPOOL_SIZE").ok().as_deref());
    let limits = [size, size, LOCK_THREADS];
    let runtime = Builder::new_current_thread()
        .max_blocking_threads(limits.iter().map(|workers| workers + 1).sum())
        .thread_name("uvium-pool")
        .thread_stack_size(STACK_SIZE)
        .on_thread_start(|| Blocked::all_but_those_of_io().for_good())
        .build()
        .expect("a runtime without drivers needs no resources");
    let cores = thread::available_parallelism().map_or(1, usize::from);
    Pool {
        runtime,
        queues: limits.map(Queue::new),
        cores,
        lingers: cores > 1 && env::var("UVIUM_LINGER").as_deref() != Ok("0"),
    }
});

thread_local! {
    static HAS_WAITED: Cell<bool> = const { Cell::new(false) };
}

/// Tells the pool that the job under way waits for a device, however briefly, so that its like get more threads than cores.
pub(crate) fn note_wait() {
    HAS_WAITED.set(true);
}

/// As libuv reads it: leading digits count, nothing is 1, and a negative number is the maximum.
fn pool_size(setting: Option<&str>) -> usize {
    let Some(setting) = setting.map(str::trim_start) else { return DEFAULT_SIZE };
    let digits: String = setting.trim_start_matches(['+', '-']).chars().take_while(char::is_ascii_digit).collect();
    match digits.parse::<usize>() {
        Ok(0) => 1,
        Ok(size) if !setting.starts_with('-') => size.min(MAX_SIZE),
        _ if digits.is_empty() => 1,
        _ => MAX_SIZE,
    }
}

#[derive(Default)]
struct State {
    /// Each with whether it changes something.
    jobs: VecDeque<(Arc<dyn Job>, bool)>,
    threads: usize,
    /// The threads that are starting or lingering, and so will each take a job.
    seekers: usize,
    /// Those on standby, which `threads` does not count, and how many of those have been called back and are yet to wake.
    sleepers: usize,
    calls: usize,
    /// Whether the job that ended last was brief, and did not wait.
    is_brisk: bool,
    has_overseer: bool,
    jobs_taken: usize,
    leader: Option<Leader>,
    linger: Linger,
}

struct Queue {
    state: Mutex<State>,
    /// Lets a lingering thread look without the lock.
    has_jobs: AtomicBool,
    lookout: Lookout,
    called: Condvar,
    progress: Progress,
    limit: usize,
}

impl Lane {
    /// A thread that wakes the next can lose its core to it, and so be overtaken. That would often turn a write and a
    /// close round, so a job that `changes` something gets a thread of its own from here.
    pub(super) fn submit(self, job: Arc<dyn Job>, changes: bool) {
        let queue = &POOL.queues[self as usize];
        let mut state = lock(&queue.state);
        state.jobs.push_back((job, changes));
        let wanted = if changes { state.jobs.len() } else { 1 };
        queue.publish(state, wanted);
    }

    /// Waits a moment for the latest job to end, if that changes something and few others wait. Call it before starting
    /// work elsewhere that should not overtake it.
    pub fn let_change_lead(self) {
        let queue = &POOL.queues[self as usize];
        let state = lock(&queue.state);
        let changes = state.jobs.back().map(|&(_, changes)| changes).or(state.leader.map(|leader| leader.changes));
        if changes == Some(true) && state.jobs.len() <= CROWD {
            let number = state.jobs_taken + state.jobs.len();
            // Its thread may have yet to wake.
            let start = state.leader.filter(|_| state.jobs.is_empty()).map_or_else(Instant::now, |leader| leader.start);
            drop(state);
            queue.progress.wait_for(number, start + 2 * HEAD_START);
        }
    }
}

impl Queue {
    fn new(limit: usize) -> Self {
        Self {
            state: Mutex::default(),
            has_jobs: AtomicBool::new(false),
            lookout: Lookout::default(),
            called: Condvar::new(),
            progress: Progress::default(),
            limit,
        }
    }

    /// Any job may block, so while one waits a thread must be on its way to it, or watch over it. Each wakes the next.
    fn publish(&'static self, mut state: MutexGuard<'_, State>, seekers_wanted: usize) {
        self.has_jobs.store(!state.jobs.is_empty(), Ordering::Relaxed);
        let has_seekers = || state.seekers >= seekers_wanted + usize::from(self.lookout.has_lost_its_core());
        if state.jobs.is_empty() || state.threads == self.limit || has_seekers() {
            return;
        }
        if state.is_brisk && state.threads >= POOL.cores {
            if !mem::replace(&mut state.has_overseer, true) {
                drop(state);
                POOL.runtime.spawn_blocking(|| self.oversee());
            }
            return;
        }
        state.threads += 1;
        state.seekers += 1;
        if state.sleepers > state.calls {
            state.calls += 1;
            drop(state);
            return self.called.notify_one();
        }
        drop(state);
        // tokio panics when it has no thread and the system refuses one. Doing the work here is better than never.
        if catch_unwind(|| drop(POOL.runtime.spawn_blocking(|| while self.stand_by(self.drain()) {}))).is_err() {
            drop(self.drain());
        }
    }

    /// Returns whether the thread has been called back, as a seeker.
    fn stand_by(&self, mut state: MutexGuard<'_, State>) -> bool {
        state.sleepers += 1;
        let woken = self.called.wait_timeout_while(state, STANDBY, |state| state.calls == 0);
        let (mut state, _) = woken.unwrap_or_else(PoisonError::into_inner);
        let is_called = state.calls > 0;
        state.calls -= usize::from(is_called);
        state.sleepers -= 1;
        is_called
    }

    /// Lets more threads start once the queue moves too slowly for its jobs to be brief.
    fn oversee(&'static self) {
        let mut state = lock(&self.state);
        while state.is_brisk {
            let before = state.jobs_taken;
            drop(state);
            thread::sleep(PATIENCE);
            state = lock(&self.state);
            state.is_brisk &= BRIEF * (state.jobs_taken - before) as u32 >= PATIENCE;
        }
        state.has_overseer = false;
        self.publish(state, 1);
    }

    /// Returns the lock under which it has found the queue empty.
    fn drain(&'static self) -> MutexGuard<'static, State> {
        let (mut is_seeker, mut was_brief, mut look) = (true, None::<bool>, None);
        loop {
            let mut state = lock(&self.state);
            // After a long job its loop is asleep, and a look would only be in the way of its waking.
            let expects_more = was_brief != Some(false);
            state.is_brisk = was_brief.take().map_or(state.is_brisk, |was_brief| !HAS_WAITED.take() && was_brief);
            if let Some((start, end)) = look.take() {
                state.linger.note_look(start, end);
            }
            let was_seeker = mem::take(&mut is_seeker);
            state.seekers -= usize::from(was_seeker);
            if let Some((job, changes)) = state.jobs.pop_front() {
                state.jobs_taken += 1;
                let (number, is_crowded) = (state.jobs_taken, state.jobs.len() >= CROWD);
                let now = Instant::now();
                let before = state.leader.replace(Leader { number, changes, start: now });
                state.linger.note_job(before.map(|before| now - before.start));
                self.publish(state, 1);
                if let Some(before) = before.filter(|before| !is_crowded && (changes || before.changes)) {
                    self.progress.wait_for(before.number, before.start + HEAD_START);
                }
                let start = Instant::now();
                job.run();
                self.progress.note_end(number);
                was_brief = Some(start.elapsed() < BRIEF);
            } else if POOL.lingers
                && expects_more
                && !was_seeker
                && state.seekers == 0
                && state.linger.is_worthwhile(Instant::now)
            {
                (state.seekers, is_seeker) = (1, true);
                drop(state);
                look = Some(self.lookout.look_until(|| self.has_jobs.load(Ordering::Relaxed)));
            } else {
                state.threads = state.threads.saturating_sub(1);
                return state;
            }
        }
    }
}

#[test]
fn the_size_is_read_as_libuv_reads_it() {
    let settings = [None, Some("7"), Some(" 12x"), Some("0"), Some(""), Some("many"), Some("5000"), Some("-1")];
    assert_eq!(settings.map(pool_size), [4, 7, 12, 1, 1, 1, 1024, 1024]);
}
