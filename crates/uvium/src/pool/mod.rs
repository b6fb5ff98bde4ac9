//! Blocking work on other threads, with its result delivered to the loop.

mod ending;
mod head_start;
mod lane;
mod linger;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};

pub(crate) use ending::has_lasting_work;
pub use lane::Lane;
pub(crate) use lane::note_wait;

use crate::event_loop::{Job, Mailbox, WorkRequest};
use crate::lock::lock;
use crate::{Error, Loop, Result};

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

    fn is_over(&self) -> bool {
        matches!(*lock(&self.stage), Stage::Over(_))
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
        self.submit(Some(lane), false, work, after)
    }

    /// Like [`queue_work`](Self::queue_work), for work that must not be lost, such as a write. It is carried out even if
    /// the loop is disposed of, and the process waits for it when it exits. So `work` must not call `exit` itself.
    pub fn queue_lasting_work<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
        after: impl FnOnce(Result<T>) + 'static,
    ) -> Result<WorkRequest> {
        let delay = ending::ExitDelay::new();
        self.submit(Some(Lane::Files), true, move || (work(), drop(delay)).0, after)
    }

    /// Calls `after` on the loop, as for work that the pool has just finished.
    pub fn queue_finished_work(&self, after: impl FnOnce() + 'static) -> Result<WorkRequest> {
        self.submit(None, false, || (), |_| after())
    }

    /// Without a lane, the work runs at once.
    fn submit<T: Send + 'static>(
        &self,
        lane: Option<Lane>,
        is_lasting: bool,
        work: impl FnOnce() -> T + Send + 'static,
        after: impl FnOnce(Result<T>) + 'static,
    ) -> Result<WorkRequest> {
        self.ensure_open()?;
        let (stage, mailbox) = (Mutex::new(Stage::Queued(work)), self.mailbox().clone());
        let job = Arc::new(Work { stage, mailbox, slot: self.next_work_slot() });
        let ours = job.clone();
        let request = self.add_work(job.clone(), is_lasting, Box::new(move || after(ours.take_result())));
        match lane {
            Some(lane) => lane.submit(job, is_lasting),
            None => job.run(),
        }
        if is_lasting {
            self.after_submitting_lasting_work();
        }
        Ok(request)
    }
}
