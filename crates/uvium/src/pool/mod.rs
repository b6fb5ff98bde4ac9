//! Blocking work on other threads, with its result delivered to the loop.

mod lane;

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

pub use lane::Lane;
use slab::Slab;

use crate::event_loop::Mailbox;
use crate::lock::lock;
use crate::{Error, Loop, Result};

/// How many jobs a phase collects before it hands them to the pool.
const BATCH: usize = 16;

trait Job: Send + Sync {
    fn run(&self);
    fn cancel(&self) -> Result<()>;
    fn is_running(&self) -> bool;
}

enum Stage<F, T> {
    Queued(F),
    Taken,
    Over(Result<T>),
}

struct Work<F, T> {
    stage: Mutex<Stage<F, T>>,
    mailbox: Arc<Mailbox>,
    slot: usize,
}

impl<F, T> Work<F, T> {
    /// Either a thread or `cancel` gets the closure, and only one of them.
    fn claim(&self) -> Option<F> {
        let mut stage = lock(&self.stage);
        match std::mem::replace(&mut *stage, Stage::Taken) {
            Stage::Queued(work) => return Some(work),
            other => *stage = other,
        }
        None
    }

    fn finish(&self, result: Result<T>) {
        *lock(&self.stage) = Stage::Over(result);
        self.mailbox.finish(self.slot);
    }

    fn take_result(&self) -> Result<T> {
        match std::mem::replace(&mut *lock(&self.stage), Stage::Taken) {
            Stage::Over(result) => result,
            _ => unreachable!("the loop hears of a job only once it is over"),
        }
    }
}

impl<F: FnOnce() -> T + Send, T: Send> Job for Work<F, T> {
    fn run(&self) {
        if let Some(work) = self.claim() {
            self.finish(catch_unwind(AssertUnwindSafe(work)).map_err(|_| Error::UNKNOWN));
        }
    }

    fn cancel(&self) -> Result<()> {
        self.claim().ok_or(Error::EBUSY)?;
        self.finish(Err(Error::ECANCELED));
        Ok(())
    }

    fn is_running(&self) -> bool {
        matches!(*lock(&self.stage), Stage::Taken)
    }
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

type AfterWork = Box<dyn FnOnce()>;

/// A loop's side of its work in the pool.
#[derive(Default)]
pub(crate) struct Outstanding {
    callbacks: RefCell<Slab<(WorkRequest, AfterWork)>>,
    unsent: RefCell<Vec<Arc<dyn Job>>>,
    /// The first job of a phase leaves at once, so that a lone one never waits for the phase to end.
    batching: Cell<bool>,
}

impl Outstanding {
    fn send(&self) {
        Lane::Files.submit(self.unsent.borrow_mut().drain(..));
    }

    pub fn cancel_all(&self) {
        self.unsent.take();
        for (_, (request, _)) in self.callbacks.take() {
            // What has begun runs to its end, and its result is dropped.
            let _ = request.cancel();
        }
    }
}

impl Loop {
    /// Runs `work` on the pool, and then `after` on the loop. If `work` panics, `after` gets `UNKNOWN`.
    pub fn queue_work<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
        after: impl FnOnce(Result<T>) + 'static,
    ) -> Result<WorkRequest> {
        self.queue_work_on(Lane::Files, work, after)
    }

    /// Like [`queue_work`](Self::queue_work), on the threads of a chosen lane.
    pub fn queue_work_on<T: Send + 'static>(
        &self,
        lane: Lane,
        work: impl FnOnce() -> T + Send + 'static,
        after: impl FnOnce(Result<T>) + 'static,
    ) -> Result<WorkRequest> {
        self.ensure_open()?;
        let outstanding = self.outstanding();
        let mut callbacks = outstanding.callbacks.borrow_mut();
        let (stage, mailbox) = (Mutex::new(Stage::Queued(work)), self.mailbox().clone());
        let job = Arc::new(Work { stage, mailbox, slot: callbacks.vacant_key() });
        let (request, ours) = (WorkRequest(job.clone()), job.clone());
        callbacks.insert((request.clone(), Box::new(move || after(ours.take_result()))));
        self.hold();

        if lane == Lane::Files && self.is_running() && outstanding.batching.replace(true) {
            outstanding.unsent.borrow_mut().push(job);
            if outstanding.unsent.borrow().len() == BATCH {
                outstanding.send();
            }
        } else {
            lane.submit([job as Arc<dyn Job>].into_iter());
        }
        Ok(request)
    }

    /// Cancels the work that waits, and gives what is running up to `patience` to end. For a host that is about to
    /// close descriptors which that work may use.
    pub fn wind_down_work(&self, patience: Duration) {
        let start = Instant::now();
        let requests = self.outstanding().callbacks.borrow();
        let running: Vec<_> =
            requests.iter().map(|(_, entry)| &entry.0).filter(|work| work.cancel().is_err()).collect();
        while running.iter().any(|work| work.0.is_running()) && start.elapsed() < patience {
            thread::sleep(Duration::from_micros(200));
        }
    }

    /// Hands the pool the work that this phase has queued so far.
    pub(crate) fn send_work(&self) {
        if self.outstanding().batching.take() {
            self.outstanding().send();
        }
    }

    pub(crate) fn finish_work(&self, slot: usize) {
        let entry = self.outstanding().callbacks.borrow_mut().try_remove(slot);
        if let Some((_, after)) = entry {
            self.let_go();
            after();
        }
    }
}
