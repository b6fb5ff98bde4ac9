//! What becomes of work on the pool when its loop or the process ends.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};
use std::{process, thread};

use super::{Entry, Outstanding};
use crate::{Loop, sys};

const PAUSE: Duration = Duration::from_micros(200);

static EXIT_DELAYS: AtomicUsize = AtomicUsize::new(0);
/// The process that has the pool's threads. A forked copy has none to wait for.
static HOME: OnceLock<u32> = OnceLock::new();

extern "C" fn wait() {
    while HOME.get() == Some(&process::id()) && EXIT_DELAYS.load(Ordering::Acquire) > 0 {
        thread::sleep(PAUSE);
    }
}

/// Waits for all lasting work if the exit itself cannot: Windows stops every thread before it tells a DLL of the exit.
/// Call it after [`Loop::prepare_to_end`].
pub fn before_exit() {
    if !sys::threads_run_at_exit() {
        wait();
    }
}

/// The process does not finish exiting while one of these exists.
pub(super) struct ExitDelay(());

impl ExitDelay {
    pub fn new() -> Self {
        HOME.get_or_init(|| {
            if sys::threads_run_at_exit() {
                sys::at_exit(wait);
            }
            process::id()
        });
        EXIT_DELAYS.fetch_add(1, Ordering::Relaxed);
        Self(())
    }
}

impl Drop for ExitDelay {
    fn drop(&mut self) {
        EXIT_DELAYS.fetch_sub(1, Ordering::Release);
    }
}

/// Whether any loop's lasting work is waiting or running.
pub(crate) fn has_lasting_work() -> bool {
    EXIT_DELAYS.load(Ordering::Acquire) > 0
}

/// Lasting work that the loop feeds to the pool bit by bit.
pub(crate) trait Unfinished {
    /// Gives the pool all the rest.
    fn hand_over(self: Rc<Self>);
}

#[derive(Default)]
pub(super) struct Ending {
    is_near: Cell<bool>,
    unfinished: RefCell<Vec<Weak<dyn Unfinished>>>,
}

impl Entry {
    /// Returns whether the work will still be done, or has been.
    fn cancel_unless_lasting(&self) -> bool {
        self.is_lasting || self.request.cancel().is_err()
    }
}

impl Outstanding {
    /// What is lasting or has begun runs to its end, and its result is dropped.
    pub fn abandon(&self) {
        for (_, entry) in self.entries.take() {
            entry.cancel_unless_lasting();
        }
    }
}

impl Loop {
    /// Says that the loop may never run again. From now on, a large file write is copied whole for the pool, which then
    /// needs no help to finish it. Call this before exiting the process.
    pub fn prepare_to_end(&self) {
        let ending = &self.outstanding().ending;
        ending.is_near.set(true);
        ending.unfinished.take().iter().filter_map(Weak::upgrade).for_each(Unfinished::hand_over);
    }

    /// Waits for the lasting work, cancels the other work that waits, and gives what is running up to `patience` to end.
    /// For a host that is about to close descriptors which that work may use.
    pub fn wind_down_work(&self, patience: Duration) {
        self.prepare_to_end();
        let start = Instant::now();
        let entries = self.outstanding().entries.borrow();
        let left: Vec<_> =
            entries.iter().map(|(_, entry)| entry).filter(|entry| entry.cancel_unless_lasting()).collect();
        for entry in left {
            while !entry.request.0.is_over() && (entry.is_lasting || start.elapsed() < patience) {
                thread::sleep(PAUSE);
            }
        }
    }

    pub(crate) fn note_unfinished(&self, work: Rc<dyn Unfinished>) {
        let ending = &self.outstanding().ending;
        if ending.is_near.get() {
            return work.hand_over();
        }
        let mut unfinished = ending.unfinished.borrow_mut();
        unfinished.retain(|other| other.strong_count() > 0);
        unfinished.push(Rc::downgrade(&work));
    }
}
