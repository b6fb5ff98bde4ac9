//! The queues of the pool, shared by all loops.
//!
//! tokio provides the threads. Its own queue can neither cancel nor take a batch, so each thread that it starts drains
//! one of these instead.

use std::collections::VecDeque;
use std::panic::catch_unwind;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard};
use std::time::{Duration, Instant};
use std::{env, mem, thread};

use tokio::runtime::{Builder, Runtime};

use super::{Job, lock};
use crate::sys::signal_mask::Blocked;

const DEFAULT_SIZE: usize = 4;
const MAX_SIZE: usize = 1024;
const LOCK_THREADS: usize = 256;
const STACK_SIZE: usize = 8 << 20;
/// How long a thread that has run out of work looks for more. Waking one takes about as long.
const LINGER: Duration = Duration::from_micros(50);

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
    lingers: bool,
}

static POOL: LazyLock<Pool> = LazyLock::new(|| {
    let size = pool_size(env::var("UV_THREADPOOL_SIZE").ok().as_deref());
    let limits = [size, size, LOCK_THREADS];
    let runtime = Builder::new_current_thread()
        .max_blocking_threads(limits.iter().sum())
        .thread_name("uvium-pool")
        .thread_stack_size(STACK_SIZE)
        .on_thread_start(|| mem::forget(Blocked::all()))
        .build()
        .expect("a runtime without drivers needs no resources");
    let has_cores = thread::available_parallelism().is_ok_and(|cores| cores.get() > 1);
    Pool {
        runtime,
        queues: limits.map(Queue::new),
        lingers: has_cores && env::var("UVIUM_LINGER").as_deref() != Ok("0"),
    }
});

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
    jobs: VecDeque<Arc<dyn Job>>,
    threads: usize,
    /// Whether a thread is starting or lingering, and so will take the next job.
    has_seeker: bool,
}

struct Queue {
    state: Mutex<State>,
    /// Lets a lingering thread look without the lock.
    has_jobs: AtomicBool,
    limit: usize,
}

impl Lane {
    pub(super) fn submit(self, jobs: impl ExactSizeIterator<Item = Arc<dyn Job>>) {
        if jobs.len() > 0 {
            let queue = &POOL.queues[self as usize];
            let mut state = lock(&queue.state);
            state.jobs.extend(jobs);
            queue.publish(state);
        }
    }
}

impl Queue {
    fn new(limit: usize) -> Self {
        Self { state: Mutex::default(), has_jobs: AtomicBool::new(false), limit }
    }

    /// Any job may block, so while one waits a thread must be on its way to it. Each wakes the next.
    fn publish(&'static self, mut state: MutexGuard<'_, State>) {
        self.has_jobs.store(!state.jobs.is_empty(), Ordering::Relaxed);
        if state.jobs.is_empty() || state.has_seeker || state.threads == self.limit {
            return;
        }
        state.threads += 1;
        state.has_seeker = true;
        drop(state);
        // tokio panics when it has no thread and the system refuses one. Doing the work here is better than never.
        if catch_unwind(|| drop(POOL.runtime.spawn_blocking(|| self.drain()))).is_err() {
            self.drain();
        }
    }

    fn drain(&'static self) {
        let mut is_seeker = true;
        loop {
            let mut state = lock(&self.state);
            let was_seeker = mem::take(&mut is_seeker);
            state.has_seeker &= !was_seeker;
            if let Some(job) = state.jobs.pop_front() {
                self.publish(state);
                job.run();
            } else if POOL.lingers && !was_seeker && !state.has_seeker {
                (state.has_seeker, is_seeker) = (true, true);
                drop(state);
                self.linger();
            } else {
                state.threads = state.threads.saturating_sub(1);
                return;
            }
        }
    }

    fn linger(&self) {
        let start = Instant::now();
        while !self.has_jobs.load(Ordering::Relaxed) && start.elapsed() < LINGER {
            thread::yield_now();
        }
    }
}

#[test]
fn the_size_is_read_as_libuv_reads_it() {
    let settings = [None, Some("7"), Some(" 12x"), Some("0"), Some(""), Some("many"), Some("5000"), Some("-1")];
    assert_eq!(settings.map(pool_size), [4, 7, 12, 1, 1, 1, 1024, 1024]);
}
