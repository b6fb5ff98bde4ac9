use std::cell::{Cell, RefCell};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::callback::{Callback, shared};
use crate::event_loop::{Base, Deadline, Driver, handle_type};
use crate::fs::{self, Stat};
use crate::{HandleType, Loop, Result};

handle_type! {
    /// Reports changes to a path's metadata by looking at it from time to time, which works on any file system.
    FsPoll(FsPollState)
}

type OnChange = dyn FnMut(&FsPoll, &Stat, Result<Stat>);

pub(crate) struct FsPollState {
    base: Base,
    started: RefCell<Option<(PathBuf, u64)>>,
    /// The last metadata that could be read, and whether the last look failed.
    previous: Cell<Stat>,
    last_look: Cell<Option<Result<()>>>,
    deadline: Cell<Option<Deadline>>,
    callback: Callback<OnChange>,
}

/// Reading a file changes none of these.
fn essence(stat: &Stat) -> impl PartialEq {
    (stat.ctime, stat.mtime, stat.birthtime, stat.size, stat.mode, stat.uid, stat.gid, stat.ino, stat.dev)
}

impl FsPoll {
    /// Makes a stopped handle.
    pub fn new(event_loop: &Loop) -> Result<Self> {
        let make = |base| FsPollState {
            base,
            started: RefCell::new(None),
            previous: Cell::default(),
            last_look: Cell::new(None),
            deadline: Cell::new(None),
            callback: Callback::default(),
        };
        event_loop.add_handle(HandleType::FsPoll, make).map(Self::wrap)
    }

    /// Looks every `interval` milliseconds, and calls back with the previous and the current metadata. An error is
    /// reported once, until something changes. A handle that is started already stays as it is.
    pub fn start(
        &self,
        path: &Path,
        interval: u64,
        callback: impl FnMut(&FsPoll, &Stat, Result<Stat>) + 'static,
    ) -> Result<()> {
        let state = &self.state;
        state.base.ensure_open()?;
        if !self.is_active() {
            state.started.replace(Some((path.into(), interval.max(1))));
            state.callback.set(shared(callback));
            state.base.set_active(true);
            self.look();
        }
        Ok(())
    }

    /// Stops. Idempotent.
    pub fn stop(&self) {
        self.state.release();
    }

    /// The path that it was started with.
    pub fn path(&self) -> Option<PathBuf> {
        self.state.started.borrow().as_ref().map(|(path, _)| path.clone())
    }

    fn look(&self) {
        let Some((path, interval)) = self.state.started.borrow().clone() else { return };
        let (poll, started_with, since) = (self.clone(), self.state.callback.identity(), self.event_loop().now());
        let after = move |current: Result<Result<Stat>>| {
            let (state, now) = (&poll.state, poll.event_loop().now());
            if state.callback.is(&started_with) {
                state
                    .deadline
                    .set(Some(poll.event_loop().schedule(state.base.key, now + interval - (now - since) % interval)));
                poll.compare(current.and_then(|current| current));
            }
        };
        // It fails only on a closed loop, which has no open handles.
        let _ = self.event_loop().queue_work(move || fs::stat(&path), after);
    }

    fn compare(&self, current: Result<Stat>) {
        let state = &self.state;
        let previous = state.previous.get();
        let is_news = match (state.last_look.replace(Some(current.map(drop))), current) {
            (last, Err(error)) => last != Some(Err(error)),
            (None, Ok(_)) => false,
            (Some(last), Ok(stat)) => last.is_err() || essence(&stat) != essence(&previous),
        };
        state.previous.set(current.unwrap_or(previous));
        if is_news {
            state.callback.call(|callback| callback(self, &previous, current));
        }
    }
}

impl Driver for FsPollState {
    fn base(&self) -> &Base {
        &self.base
    }

    fn release(&self) {
        self.base.event_loop.unschedule(self.deadline.take());
        self.started.take();
        self.previous.take();
        self.last_look.take();
        self.callback.clear();
        self.base.set_active(false);
    }

    fn on_due(self: Rc<Self>) {
        self.deadline.set(None);
        FsPoll::wrap(self).look();
    }
}
