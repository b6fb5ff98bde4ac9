//! A loop's side of its work on the pool, and what becomes of that when the loop or the process ends.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};
use std::sync::{self, Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use slab::Slab;

use super::Loop;
use crate::lock::lock;
use crate::{Result, sys};

const PAUSE: Duration = Duration::from_micros(200);

/// The lasting work of loops that have been disposed of.
static ORPHANS: Mutex<Vec<sync::Weak<dyn Job>>> = Mutex::new(Vec::new());

pub(crate) trait Job: Send + Sync {
    fn run(&self);
    fn cancel(&self) -> Result<()>;
    fn is_over(&self) -> bool;
}

/// Work that has been given to the pool. Dropping this does not cancel it.
#[derive(Clone)]
pub struct WorkRequest(Arc<dyn Job>);

impl WorkRequest {
    /// Has the callback get `ECANCELED` instead. `EBUSY` once the work has begun.
    pub fn cancel(&self) -> Result<()> {
        self.0.cancel()
    }
}

/// Lasting work that the loop feeds to the pool bit by bit.
pub(crate) trait Unfinished {
    /// Gives the pool all the rest.
    fn hand_over(self: Rc<Self>);
}

struct Entry {
    job: Arc<dyn Job>,
    after: Box<dyn FnOnce()>,
    /// Whether it is carried out even if the loop ends.
    is_lasting: bool,
    /// The count of the host's polls when it was queued.
    host_polls: u64,
}

impl Entry {
    /// Returns whether the work will still be done, or has been.
    fn cancel_unless_lasting(&self) -> bool {
        self.is_lasting || self.job.cancel().is_err()
    }
}

#[derive(Default)]
pub(super) struct Outstanding {
    entries: RefCell<Slab<Entry>>,
    unfinished: RefCell<Vec<Weak<dyn Unfinished>>>,
    is_ending: Cell<bool>,
    /// The process is about to exit, and will not wait for lasting work then.
    waits_at_once: Cell<bool>,
    host_polls: Cell<u64>,
    /// Whether any has been queued since the host's latest poll.
    has_early: Cell<bool>,
}

impl Outstanding {
    /// Tells by its slot whether work has been queued since the host's latest poll, unless none has.
    pub fn early_work(&self) -> Option<impl Fn(usize) -> bool> {
        let is_early =
            |slot| self.entries.borrow().get(slot).is_some_and(|one| one.host_polls == self.host_polls.get());
        self.has_early.get().then_some(is_early)
    }

    pub fn note_host_poll(&self) {
        self.host_polls.update(|count| count + 1);
        self.has_early.set(false);
    }

    /// What is lasting or has begun runs to its end, and its result is dropped.
    pub fn abandon(&self) {
        let entries = self.entries.take();
        let left = entries.iter().filter(|(_, entry)| entry.cancel_unless_lasting() && entry.is_lasting);
        let left: Vec<_> = left.map(|(_, entry)| Arc::downgrade(&entry.job)).collect();
        let mut orphans = lock(&ORPHANS);
        orphans.retain(|job| job.strong_count() > 0);
        orphans.extend(left);
    }
}

fn wait_for(job: &dyn Job, is_patient: impl Fn() -> bool) {
    while !job.is_over() && is_patient() {
        thread::sleep(PAUSE);
    }
}

impl Loop {
    /// Says that the loop may never run again. From now on, a large file write is copied whole for the pool, which then
    /// needs no help to finish it. Call this before exiting the process.
    pub fn prepare_to_end(&self) {
        let outstanding = &self.0.outstanding;
        outstanding.is_ending.set(true);
        outstanding.unfinished.take().iter().filter_map(Weak::upgrade).for_each(Unfinished::hand_over);
    }

    /// [`prepare_to_end`](Self::prepare_to_end) for a library, which on Windows hears of the exit only after every
    /// thread has been stopped. There it waits for lasting work now, and from now on as that is queued.
    pub fn prepare_to_exit(&self) {
        self.prepare_to_end();
        sys::stream::prepare_to_exit();
        self.walk(|handle| handle.0.clone().before_exit());
        if !sys::threads_run_at_exit() {
            self.0.outstanding.waits_at_once.set(true);
            self.after_submitting_lasting_work();
            let orphans = lock(&ORPHANS).clone();
            orphans.iter().filter_map(sync::Weak::upgrade).for_each(|job| wait_for(&*job, || true));
        }
    }

    /// Waits for the lasting work, cancels the other work that waits, and gives what is running up to `patience` to end.
    /// For a host that is about to close descriptors which that work may use.
    pub fn wind_down_work(&self, patience: Duration) {
        self.prepare_to_end();
        let start = Instant::now();
        let entries = self.0.outstanding.entries.borrow();
        let left: Vec<_> =
            entries.iter().map(|(_, entry)| entry).filter(|entry| entry.cancel_unless_lasting()).collect();
        for entry in left {
            wait_for(&*entry.job, || entry.is_lasting || start.elapsed() < patience);
        }
    }

    pub(crate) fn after_submitting_lasting_work(&self) {
        if self.0.outstanding.waits_at_once.get() {
            let entries = self.0.outstanding.entries.borrow();
            entries.iter().for_each(|(_, entry)| wait_for(&*entry.job, || entry.is_lasting));
        }
    }

    pub(crate) fn note_unfinished(&self, work: Rc<dyn Unfinished>) {
        if self.0.outstanding.is_ending.get() {
            return work.hand_over();
        }
        let mut unfinished = self.0.outstanding.unfinished.borrow_mut();
        unfinished.retain(|other| other.strong_count() > 0);
        unfinished.push(Rc::downgrade(&work));
    }

    /// The slot that the next `add_work` fills, which its job names to the mailbox.
    pub(crate) fn next_work_slot(&self) -> usize {
        self.0.outstanding.entries.borrow().vacant_key()
    }

    pub(crate) fn add_work(&self, job: Arc<dyn Job>, is_lasting: bool, after: Box<dyn FnOnce()>) -> WorkRequest {
        let (outstanding, host_polls) = (&self.0.outstanding, self.0.outstanding.host_polls.get());
        outstanding.entries.borrow_mut().insert(Entry { job: job.clone(), after, is_lasting, host_polls });
        outstanding.has_early.set(host_polls > 0);
        self.hold();
        WorkRequest(job)
    }

    pub(super) fn finish_work(&self, slot: usize) {
        let entry = self.0.outstanding.entries.borrow_mut().try_remove(slot);
        if let Some(Entry { after, .. }) = entry {
            self.let_go();
            after();
        }
    }
}
