//! Keeps a job from overtaking the one just before it, where either changes something.
//!
//! libuv promises no order, but its threads take so long to wake that a `rename` is over before the `stat` behind it
//! begins, and programs rely on that without knowing. Ours are awake, or take each other's core.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::{Duration, Instant};

/// About what waking a thread and a call on a path take.
pub const HEAD_START: Duration = Duration::from_micros(100);
/// With this many jobs waiting, the program means them to run side by side.
pub const CROWD: usize = 2;

/// The job that a thread has taken last.
#[derive(Clone, Copy)]
pub struct Leader {
    /// Jobs are counted from 1, in the order of their queue.
    pub number: usize,
    pub changes: bool,
    pub start: Instant,
}

/// The number of the latest job that has ended.
#[derive(Default)]
pub struct Progress(AtomicUsize);

impl Progress {
    pub fn note_end(&self, number: usize) {
        self.0.fetch_max(number, Ordering::Release);
    }

    /// Gives way to other threads until that job has ended, or it is `deadline`.
    pub fn wait_for(&self, number: usize, deadline: Instant) {
        while self.0.load(Ordering::Acquire) < number && Instant::now() < deadline {
            thread::yield_now();
        }
    }
}

#[test]
fn a_wait_ends_with_the_job_or_at_the_deadline() {
    let (progress, deadline) = (Progress::default(), Instant::now() + HEAD_START);
    progress.note_end(1);
    progress.wait_for(2, deadline);
    assert!(Instant::now() >= deadline);

    let deadline = Instant::now() + Duration::from_secs(60);
    thread::scope(|scope| {
        scope.spawn(|| [3, 2].map(|number| progress.note_end(number)));
        progress.wait_for(3, deadline);
    });
    progress.wait_for(3, deadline);
    assert!(Instant::now() < deadline);
}
