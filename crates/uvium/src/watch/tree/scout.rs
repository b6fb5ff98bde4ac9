//! Watching and listing new folders ahead of the walk, on other cores. The kernel's share is most of a crawl.

use std::path::PathBuf;
use std::sync::{Arc, Condvar, Mutex, PoisonError, Weak};
use std::thread;

use slotmap::{Key, SecondaryMap};

use super::NodeId;
use super::probe::{self, Listing};
use crate::Result;
use crate::lock::lock;
use crate::watch::source::{Reach, Sink, Source, Watch};

/// Fewer folders than this are not worth a thread.
const THRESHOLD: usize = 32;
const MAX_HELPERS: usize = 3;

pub type Notifier = (&'static dyn Source, Arc<dyn Sink>);

pub struct Survey {
    pub watch: Option<Result<Watch>>,
    pub listing: Result<Listing>,
}

/// Whoever gets to it first carries it out.
struct Errand {
    folder: Option<(PathBuf, NodeId, Option<Notifier>)>,
    reach: Reach,
    with_stats: bool,
    survey: Option<Survey>,
}

impl Errand {
    fn carry_out(&mut self) {
        if let Some((path, id, notifier)) = self.folder.take() {
            let watch = notifier.map(|(source, sink)| Watch::new(source, &path, self.reach, &sink, id.data().as_ffi()));
            self.survey = Some(Survey { watch, listing: probe::list(&path, self.with_stats) });
        }
    }
}

/// Errands that nobody has begun. The latest is the one that the walk needs first.
#[derive(Default)]
struct Stack {
    errands: Vec<Weak<Mutex<Errand>>>,
    idle_helpers: usize,
    is_closed: bool,
}

#[derive(Default)]
struct Board {
    stack: Mutex<Stack>,
    posted: Condvar,
}

impl Board {
    /// Carries out the next errand. Returns false if there is none, or with `waits`, when no more will come.
    fn work(&self, waits: bool) -> bool {
        let mut stack = lock(&self.stack);
        while waits && stack.errands.is_empty() && !stack.is_closed {
            stack.idle_helpers += 1;
            stack = self.posted.wait(stack).unwrap_or_else(PoisonError::into_inner);
        }
        let Some(errand) = stack.errands.pop() else { return false };
        drop(stack);
        if let Some(errand) = errand.upgrade()
            && let Ok(mut errand) = errand.try_lock()
        {
            errand.carry_out();
        }
        true
    }
}

/// Its threads end when it is dropped.
#[derive(Default)]
pub struct Scout {
    errands: SecondaryMap<NodeId, Arc<Mutex<Errand>>>,
    count: usize,
    board: Option<Arc<Board>>,
}

impl Scout {
    pub fn send(&mut self, id: NodeId, path: PathBuf, notifier: Option<Notifier>, reach: Reach, with_stats: bool) {
        let errand =
            Arc::new(Mutex::new(Errand { folder: Some((path, id, notifier)), reach, with_stats, survey: None }));
        let board = self.board.get_or_insert_default();
        let mut stack = lock(&board.stack);
        stack.errands.push(Arc::downgrade(&errand));
        let wakes = std::mem::take(&mut stack.idle_helpers) > 0;
        drop(stack);
        if wakes {
            board.posted.notify_all();
        }
        self.errands.insert(id, errand);
        self.count += 1;
        if self.count == THRESHOLD {
            start_helpers(board);
        }
    }

    pub fn collect(&mut self, id: NodeId) -> Option<Survey> {
        let (errand, board) = (self.errands.remove(id)?, self.board.as_ref()?);
        // While a helper is at it, there is other work.
        while errand.try_lock().is_err() && board.work(false) {}
        let mut errand = lock(&errand);
        errand.carry_out();
        errand.survey.take()
    }
}

impl Drop for Scout {
    fn drop(&mut self) {
        if let Some(board) = &self.board {
            *lock(&board.stack) = Stack { is_closed: true, ..Stack::default() };
            board.posted.notify_all();
        }
    }
}

fn start_helpers(board: &Arc<Board>) {
    for _ in 1..thread::available_parallelism().map_or(1, usize::from).min(MAX_HELPERS + 1) {
        let board = board.clone();
        // A helper that cannot start only makes it slower.
        let _ = thread::Builder::new().name("uvium-scout".into()).spawn(move || while board.work(true) {});
    }
}
