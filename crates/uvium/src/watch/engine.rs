//! A watcher's thread, and the state that it shares with the source and the loop.

use std::collections::{HashMap, VecDeque};
use std::ffi::{OsStr, OsString};
use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, PoisonError, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use slotmap::KeyData;

use super::hints::Hints;
use super::source::{Notice, Sink, SourceKind};
use super::tree::{Host, NodeId, Tree};
use super::{Event, Options, Problem};
use crate::fs::EntryType;
use crate::lock::lock;
use crate::sys::signal_mask::Blocked;
use crate::{AsyncSender, Error};

/// The walk is recursive, and a path can have two thousand levels.
const STACK_SIZE: usize = 16 << 20;
const MAX_DEBOUNCES: u32 = 10;
/// How long the second half of one change is waited for: a move's arrival, or a new file's contents.
const GRACE: Duration = Duration::from_millis(1);

/// What a watcher tells its consumer.
pub enum Message {
    /// Changes, in the order in which to replay them.
    Events(Batch),
    /// Something that it could not do. It goes on with the rest.
    Problem(Problem),
    /// The oldest `add`, `unwatch`, `sync` or `stop` that had no answer has been carried out.
    Done,
    /// With [`Options::asks`].
    Question(Question),
}

/// No further batch is made until this one is dropped. Meanwhile changes are merged, in bounded memory.
pub struct Batch {
    /// Never empty.
    pub events: Vec<Event>,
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
    Add(Vec<PathBuf>),
    Remove(Vec<PathBuf>),
    Sync,
    Stop,
}

#[derive(Default)]
struct State {
    hints: Hints,
    /// When the first and the latest of them came.
    hinted: Option<(Instant, Instant)>,
    narrowed: HashMap<NodeId, Vec<Box<OsStr>>>,
    commands: VecDeque<Command>,
    batches_out: usize,
}

struct Shared {
    state: Mutex<State>,
    changed: Condvar,
    cancelled: AtomicBool,
    /// `None` once the consumer has gone.
    outbox: Mutex<Option<Vec<Message>>>,
    consumer: AsyncSender,
}

impl Shared {
    fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut lock(&self.state));
        self.changed.notify_one();
    }

    fn post(&self, message: Message) {
        if let Some(outbox) = &mut *lock(&self.outbox) {
            outbox.push(message);
        }
        self.consumer.send();
    }
}

impl Sink for Shared {
    fn notice(&self, tag: u64, name: Option<&OsStr>, notice: Notice) {
        let (mut state, node) = (lock(&self.state), KeyData::from_ffi(tag).into());
        let is_wanted = |names: &Vec<Box<OsStr>>| name.is_none_or(|name| names.iter().any(|wanted| **wanted == *name));
        if state.narrowed.get(&node).is_none_or(is_wanted) {
            let now = Instant::now();
            state.hinted = Some((state.hinted.map_or(now, |(first, _)| first), now));
            state.hints.note(node, name, notice);
        }
    }

    fn wake(&self) {
        if !lock(&self.state).hints.is_empty() {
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

    fn narrow(&self, node: NodeId, names: Option<Vec<Box<OsStr>>>) {
        let narrowed = &mut lock(&self.state).narrowed;
        drop(names.map(|names| narrowed.insert(node, names)).unwrap_or_else(|| narrowed.remove(&node)));
    }
}

/// The loop's end. Dropping it ends the thread.
pub(crate) struct Engine(Arc<Shared>);

impl Engine {
    /// `roots` are crawled before this returns.
    pub fn start(options: Options, roots: &[PathBuf], consumer: AsyncSender) -> Result<Self, Problem> {
        let shared = Arc::new(Shared {
            state: Mutex::default(),
            changed: Condvar::new(),
            cancelled: AtomicBool::new(false),
            outbox: Mutex::new(Some(Vec::new())),
            consumer,
        });
        let mut tree = Tree::new(options.clone(), Some(shared.clone()), shared.clone())?;
        let (roots, (crawled, await_crawl)) = (roots.to_vec(), mpsc::channel());
        let theirs = shared.clone();
        let run = move || {
            let waits = !roots.is_empty();
            roots.into_iter().for_each(|root| tree.add_root(root));
            let _ = crawled.send(tree.problems.iter().find(|problem| waits && problem.error == Error::ENOSPC).cloned());
            let last_poll = Instant::now();
            Worker { tree: Some(tree), options, shared: theirs, last_poll, last_batch: None }.run();
        };
        let _blocked = Blocked::all();
        let spawned = thread::Builder::new().name("uvium-watch".into()).stack_size(STACK_SIZE).spawn(run);
        spawned.map_err(|error| Problem::new(error.into(), "thread", ""))?;
        let engine = Self(shared);
        await_crawl.recv().ok().flatten().map_or(Ok(engine), Err)
    }

    pub fn send(&self, command: Command) {
        self.0.cancelled.fetch_or(matches!(command, Command::Stop), Ordering::Relaxed);
        self.0.change(|state| state.commands.push_back(command));
    }

    pub fn take_messages(&self) -> Vec<Message> {
        lock(&self.0.outbox).as_mut().map(mem::take).unwrap_or_default()
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        let unread = lock(&self.0.outbox).take();
        self.send(Command::Stop);
        drop(unread);
    }
}

struct Worker {
    /// `None` after a panic.
    tree: Option<Tree>,
    options: Options,
    shared: Arc<Shared>,
    last_poll: Instant,
    last_batch: Option<Instant>,
}

impl Worker {
    fn run(mut self) {
        loop {
            self.publish();
            let command = self.next_command();
            let (is_command, stops) = (command.is_some(), matches!(command, Some(Command::Stop)));
            if catch_unwind(AssertUnwindSafe(|| self.carry_out(command))).is_err() {
                self.tree = None;
                self.shared.post(Message::Problem(
                    Problem::new(Error::UNKNOWN, "watch", "").because("the watcher has failed"),
                ));
            }
            if is_command {
                self.publish();
                self.shared.post(Message::Done);
            }
            if stops {
                return;
            }
        }
    }

    fn carry_out(&mut self, command: Option<Command>) {
        let Some(tree) = &mut self.tree else { return };
        match command {
            Some(Command::Add(paths)) => paths.into_iter().for_each(|path| tree.add_root(path)),
            Some(Command::Remove(paths)) => paths.iter().for_each(|path| tree.remove_path(path)),
            Some(Command::Stop) => self.tree = None,
            Some(Command::Sync) => self.look(true),
            None => self.look(self.last_poll + self.options.interval <= Instant::now()),
        }
    }

    fn look(&mut self, may_poll: bool) {
        let flush = || self.options.source.open().into_iter().flatten().for_each(|source| source.flush());
        flush();
        if lock(&self.shared.state).hints.has_open_move() {
            thread::sleep(GRACE);
            flush();
        }
        let mut hints = {
            let mut state = lock(&self.shared.state);
            state.hinted = None;
            mem::take(&mut state.hints)
        };
        let polls = may_poll && self.options.source == SourceKind::Poll;
        hints.everywhere |= polls;
        if let Some(tree) = &mut self.tree {
            tree.reconcile(hints);
        }
        if polls {
            self.last_poll = Instant::now();
        }
    }

    fn publish(&mut self) {
        let Some(tree) = &mut self.tree else { return };
        tree.problems.drain(..).for_each(|problem| self.shared.post(Message::Problem(problem)));
        if !tree.events.is_empty() {
            self.last_batch = Some(Instant::now());
            lock(&self.shared.state).batches_out += 1;
            self.shared
                .post(Message::Events(Batch { events: mem::take(&mut tree.events), shared: self.shared.clone() }));
        }
    }

    /// Waits for a command, or returns `None` when it is time to look at the disk.
    fn next_command(&self) -> Option<Command> {
        let Options { debounce, leading, interval, source, .. } = self.options;
        let next_poll = (source == SourceKind::Poll).then(|| self.last_poll + interval);
        let unprompted = self.tree.as_ref().map(|tree| [tree.next_revisit(), next_poll]);
        let mut state = lock(&self.shared.state);
        loop {
            if let Some(command) = state.commands.pop_front() {
                return Some(command);
            }
            let hinted = state.hinted.map(|(first, latest)| {
                let leads = leading && self.last_batch.is_none_or(|last| last + debounce * MAX_DEBOUNCES <= first);
                let quiet = if leads { GRACE.min(debounce) } else { debounce };
                (latest + quiet).min(first + quiet * MAX_DEBOUNCES)
            });
            let due = unprompted
                .filter(|_| state.batches_out == 0)
                .and_then(|times| hinted.or(times.into_iter().flatten().min()));
            state = match due.map(|due| due.saturating_duration_since(Instant::now())) {
                Some(Duration::ZERO) => return None,
                Some(rest) => self.shared.changed.wait_timeout(state, rest).unwrap_or_else(PoisonError::into_inner).0,
                None => self.shared.changed.wait(state).unwrap_or_else(PoisonError::into_inner),
            };
        }
    }
}

/// An absolute path without dots, which are resolved as text.
pub(crate) fn normalize(path: &Path) -> crate::Result<PathBuf> {
    let mut names: Vec<OsString> = Vec::new();
    for part in std::path::absolute(path)?.components() {
        match part {
            std::path::Component::Normal(name) => names.push(name.into()),
            std::path::Component::ParentDir => drop(names.pop()),
            _ => {}
        }
    }
    Ok([OsString::from("/")].into_iter().chain(names).collect())
}
