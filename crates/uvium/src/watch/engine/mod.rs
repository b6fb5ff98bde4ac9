//! A watcher's thread, and the state that it shares with the source and the loop.

mod worker;

use std::collections::{HashMap, VecDeque};
use std::ffi::OsStr;
use std::mem;
use std::path::{Component, Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, OnceLock, PoisonError, Weak, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use slotmap::KeyData;
use worker::Worker;

use super::hints::Hints;
use super::source::{Notice, Sink};
use super::spelling::may_stand_for;
use super::tree::{Host, Name, NodeId, Tree};
use super::{Event, Inventory, Polled, Problem, Settings};
use crate::fs::EntryType;
use crate::lock::lock;
use crate::sys::signal_mask::Blocked;
use crate::sys::watch::HOLDS_FOLDERS;
use crate::{AsyncSender, Error};

/// The walk is recursive, and a path can have two thousand levels.
const STACK_SIZE: usize = 16 << 20;
/// The thread may be stuck on a file server, or have been ended by the exit of the process.
const PATIENCE: Duration = Duration::from_secs(2);

/// What a watcher tells its consumer.
pub enum Message {
    /// Changes, in the order in which to replay them.
    Events(Batch),
    /// Something that it could not do. It goes on with the rest.
    Problem(Problem),
    /// The oldest `add`, `unwatch`, `sync` or `stop` that had no answer has been carried out.
    Done,
    /// With [`Options::asks`](super::Options::asks).
    Question(Question),
}

/// No further batch is made until this one is dropped. Meanwhile changes are merged, in bounded memory.
pub struct Batch {
    /// Never empty, unless there is an inventory.
    pub events: Vec<Event>,
    /// With [`Settings::times`], it takes the place of initial events.
    pub inventory: Option<Inventory>,
    /// With [`Settings::times`], the indices of the updates in which another file may have taken the path, in order.
    pub replacements: Vec<usize>,
    /// They tell what was there when roots were added, and not what has changed.
    pub is_initial: bool,
    shared: Arc<Shared>,
}

impl Drop for Batch {
    fn drop(&mut self) {
        self.shared.change(|state| state.batches_out -= 1);
    }
}

/// Asks which new entries of a folder are wanted. The watcher waits; dropping this wants them all.
pub struct Question {
    /// Their paths and types.
    pub entries: Vec<(PathBuf, EntryType)>,
    reply: mpsc::Sender<Vec<bool>>,
}

impl Question {
    /// One answer for each entry. A folder that is not wanted is not entered.
    pub fn answer(self, wanted: Vec<bool>) {
        // The watcher may have been closed meanwhile.
        let _ = self.reply.send(wanted);
    }
}

pub(crate) enum Command {
    Add { paths: Vec<PathBuf>, again: bool },
    Remove(Vec<PathBuf>),
    Release(Vec<PathBuf>),
    Sync,
    Stop,
}

impl Command {
    /// Takes in the commands of its kind that come next, and returns how many. Each would cost a pass of its own, and
    /// an `Add` a tick of the file clock, while the roots behind it are not yet watched.
    fn absorb(&mut self, queue: &mut VecDeque<Self>) -> usize {
        let waiting = queue.len();
        while let Some(next) = queue.front_mut() {
            match (&mut *self, next) {
                (Self::Add { paths, again }, Self::Add { paths: more, again: too }) if again == too => {
                    paths.append(more)
                }
                (Self::Remove(paths), Self::Remove(more)) | (Self::Release(paths), Self::Release(more)) => {
                    paths.append(more);
                }
                _ => break,
            }
            queue.pop_front();
        }
        waiting - queue.len()
    }
}

#[derive(Default)]
struct State {
    hints: Hints,
    /// When the first and the latest of them came.
    hinted: Option<(Instant, Instant)>,
    narrowed: HashMap<NodeId, Vec<Name>>,
    commands: VecDeque<Command>,
    batches_out: usize,
    /// Those that the consumer has yet to hear of.
    polled: Vec<Polled>,
    /// The times that the thread is waiting for are out of date.
    is_rescheduled: bool,
}

struct Shared {
    state: Mutex<State>,
    changed: Condvar,
    cancelled: AtomicBool,
    /// `None` once the consumer has gone.
    outbox: Mutex<Option<VecDeque<Message>>>,
    posted: Condvar,
    consumer: AsyncSender,
    /// Unlocked while its thread waits.
    worker: OnceLock<Weak<Mutex<Worker>>>,
}

impl Shared {
    fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut lock(&self.state));
        self.changed.notify_one();
    }

    fn post(&self, message: Message) {
        if let Some(outbox) = &mut *lock(&self.outbox) {
            outbox.push_back(message);
        }
        self.consumer.send();
        self.posted.notify_one();
    }
}

impl Sink for Shared {
    fn notice(&self, tag: u64, name: Option<&OsStr>, notice: Notice) {
        let (mut state, node) = (lock(&self.state), KeyData::from_ffi(tag).into());
        let is_wanted = |(names, name): (&Vec<Name>, &OsStr)| {
            names.binary_search_by(|one| (**one).cmp(name)).is_ok() || names.iter().any(|one| may_stand_for(one, name))
        };
        if notice != Notice::Dropped && state.narrowed.get(&node).zip(name).is_none_or(is_wanted) {
            let now = Instant::now();
            state.hinted = Some((state.hinted.map_or(now, |(first, _)| first), now));
            state.hints.note(node, name, notice);
        }
    }

    fn wake(&self) {
        if lock(&self.state).hinted.is_some() {
            if let Some(worker) = self.worker.get().and_then(Weak::upgrade)
                && let Ok(mut worker) = worker.try_lock()
                && worker.glance()
            {
                // The thread is woken when the consumer is done with the batch.
                return;
            }
            self.changed.notify_one();
        }
    }
}

impl Host for Shared {
    fn is_cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }

    fn ask(&self, folder: &Path, entries: &[(&OsStr, EntryType)]) -> Vec<bool> {
        let (reply, answer) = mpsc::channel();
        self.post(Message::Question(Question {
            entries: entries.iter().map(|&(name, kind)| (folder.join(name), kind)).collect(),
            reply,
        }));
        let mut wanted = answer.recv().unwrap_or_default();
        wanted.resize(entries.len(), true);
        wanted
    }

    fn is_hinted(&self, node: NodeId, name: &OsStr) -> bool {
        lock(&self.state).hints.names.get(&node).is_some_and(|names| names.contains_key(name))
    }

    fn narrow(&self, node: NodeId, names: Option<Vec<Name>>) {
        let narrowed = &mut lock(&self.state).narrowed;
        drop(names.map(|names| narrowed.insert(node, names)).unwrap_or_else(|| narrowed.remove(&node)));
    }
}

/// The loop's end. Dropping it ends the thread.
pub(crate) struct Engine {
    shared: Arc<Shared>,
    /// Hears that the roots have been crawled, and is cut off once the watches have been given up.
    progress: mpsc::Receiver<Option<Problem>>,
}

impl Engine {
    /// `roots` are crawled before this returns.
    pub fn start(settings: Settings, roots: &[PathBuf], consumer: AsyncSender) -> Result<Self, Problem> {
        let shared = Arc::new(Shared {
            state: Mutex::default(),
            changed: Condvar::new(),
            cancelled: AtomicBool::new(false),
            outbox: Mutex::new(Some(VecDeque::new())),
            posted: Condvar::new(),
            consumer,
            worker: OnceLock::new(),
        });
        let mut tree = Tree::new(settings.clone(), Some(shared.clone()), shared.clone())?;
        let (roots, (crawled, progress)) = (roots.to_vec(), mpsc::channel());
        let (theirs, waits) = (shared.clone(), !roots.is_empty());
        let run = move || {
            if waits {
                tree.add_roots(roots, &Default::default(), false);
                let _ = crawled.send(tree.problems.iter().find(|problem| problem.error == Error::ENOSPC).cloned());
            }
            Worker::run(tree, settings.options, &theirs);
        };
        let _blocked = Blocked::all();
        let spawned = thread::Builder::new().name("uvium-watch".into()).stack_size(STACK_SIZE).spawn(run);
        spawned.map_err(|error| Problem::new(error.into(), "thread", ""))?;
        let engine = Self { shared, progress };
        waits.then(|| engine.progress.recv().ok()?).flatten().map_or(Ok(engine), Err)
    }

    pub fn send(&self, command: Command) {
        self.shared.cancelled.fetch_or(matches!(command, Command::Stop), Ordering::Relaxed);
        self.shared.change(|state| state.commands.push_back(command));
    }

    pub fn take_messages(&self) -> VecDeque<Message> {
        lock(&self.shared.outbox).as_mut().map(mem::take).unwrap_or_default()
    }

    pub fn take_polled(&self) -> Vec<Polled> {
        mem::take(&mut lock(&self.shared.state).polled)
    }

    /// Blocks until there is one.
    pub fn next_message(&self) -> Option<Message> {
        let is_empty = |outbox: &mut Option<VecDeque<_>>| outbox.as_ref().is_some_and(VecDeque::is_empty);
        let outbox = self.shared.posted.wait_while(lock(&self.shared.outbox), is_empty);
        outbox.unwrap_or_else(PoisonError::into_inner).as_mut()?.pop_front()
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        let unread = lock(&self.shared.outbox).take();
        self.send(Command::Stop);
        drop(unread);
        if HOLDS_FOLDERS {
            // The program may remove or move them next.
            let _ = self.progress.recv_timeout(PATIENCE);
        }
    }
}

/// An absolute path without dots, which are resolved as text.
pub(crate) fn normalize(path: &Path) -> crate::Result<PathBuf> {
    let mut normal = PathBuf::new();
    for part in std::path::absolute(path)?.components() {
        match part {
            Component::ParentDir => _ = normal.pop(),
            Component::CurDir => {}
            _ => normal.push(part),
        }
    }
    Ok(normal)
}
