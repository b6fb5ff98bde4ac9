use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::callback::{Callback, shared};
use crate::event_loop::{AsyncSender, Base, Driver, FlushedSource, handle_type};
use crate::fs::{self, EntryType};
use crate::lock::lock;
use crate::watch::source::{Notice, Reach, Sink, Source, Watch};
use crate::watch::{Change, Engine, Message, Options, Problem, Settings, SourceKind};
use crate::{Error, HandleType, Loop, Result};

/// As many as the kernel queues by default.
const QUEUE_LIMIT: usize = 16 * 1024;
const STAT_INTERVAL: Duration = Duration::from_millis(100);

handle_type! {
    /// Reports changes to a file, or to the entries of a folder.
    FsEvent(FsEventState)
}

/// Options of [`FsEvent::start`].
#[derive(Clone, Copy, Debug, Default)]
pub struct FsEventOptions {
    /// Everything below a folder.
    pub recursive: bool,
    /// A folder itself, and not its entries.
    pub watch_entry: bool,
    /// Where notifications come from. [`SourceKind::Poll`] is libuv's `UV_FS_EVENT_STAT`.
    pub source: SourceKind,
}

/// One notification.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FsChange {
    /// Relative to a watched folder, or else the watched path's last part. `None` if notifications have been lost.
    pub name: Option<OsString>,
    /// A name came or went. Otherwise contents or metadata changed.
    pub is_rename: bool,
}

struct Queue {
    /// Each with the notice that it was made of.
    changes: Mutex<VecDeque<(Notice, Result<FsChange>)>>,
    own_name: OsString,
    hides_entries: bool,
    is_verbatim: bool,
    sender: AsyncSender,
}

impl Sink for Queue {
    fn notice(&self, _: u64, name: Option<&OsStr>, notice: Notice) {
        let is_silent = notice == Notice::Suspect || (notice == Notice::Dropped && !self.is_verbatim);
        if is_silent || (name.is_some() && self.hides_entries) {
            return;
        }
        let is_modified = notice.is_modification();
        let mut changes = lock(&self.changes);
        let is_lost = notice == Notice::Overflow || changes.len() >= QUEUE_LIMIT;
        let change = match notice {
            Notice::Ended(Some(error)) => Err(error),
            _ if is_lost => Ok(FsChange { name: None, is_rename: true }),
            _ => Ok(FsChange {
                name: Some(name.unwrap_or(&self.own_name).into()),
                is_rename: !is_modified || (self.is_verbatim && notice == Notice::FolderModified),
            }),
        };
        // The kernel merges a repeat with an event that has not been read, but our thread reads at once.
        let is_repeat = |(last, same): &(Notice, _)| *same == change && (is_lost || (is_modified && *last == notice));
        if !changes.back().is_some_and(is_repeat) {
            changes.push_back((notice, change));
            // Not left to `wake`, which may come after another thread's flush has returned.
            if changes.len() == 1 {
                self.sender.send();
            }
        }
    }

    fn wake(&self) {}
}

enum Feed {
    Direct(Arc<Queue>, &'static dyn Source, #[allow(dead_code, reason = "held for its drop")] Watch),
    Tree(Engine, PathBuf),
}

type OnChange = dyn FnMut(&FsEvent, Result<FsChange>);

pub(crate) struct FsEventState {
    base: Base,
    sender: AsyncSender,
    started: RefCell<Option<(PathBuf, Feed)>>,
    flushed_source: Cell<Option<Rc<FlushedSource>>>,
    failed_path: RefCell<Option<PathBuf>>,
    is_verbatim: Cell<bool>,
    callback: Callback<OnChange>,
}

fn last_part(path: &Path) -> OsString {
    path.components().next_back().map(|part| part.as_os_str().into()).unwrap_or_default()
}

/// Unlike `last_part`, this keeps an empty part or a dot at the end.
fn written_last_part(path: &Path) -> OsString {
    match path.as_os_str().as_encoded_bytes() {
        [.., b'/'] => OsString::new(),
        [.., b'/', b'.'] => ".".into(),
        _ => last_part(path),
    }
}

impl FsEvent {
    /// Makes a stopped handle.
    pub fn new(event_loop: &Loop) -> Result<Self> {
        let make = |base| FsEventState {
            sender: AsyncSender::new(&base),
            base,
            started: RefCell::new(None),
            flushed_source: Cell::new(None),
            failed_path: RefCell::new(None),
            is_verbatim: Cell::new(false),
            callback: Callback::default(),
        };
        event_loop.add_handle(HandleType::FsEvent, make).map(Self::wrap)
    }

    /// Reports every change after this call, which crawls the tree first if it is recursive. `EINVAL` if it is started.
    pub fn start(
        &self,
        path: &Path,
        options: FsEventOptions,
        callback: impl FnMut(&FsEvent, Result<FsChange>) + 'static,
    ) -> Result<()> {
        let state = &self.state;
        state.failed_path.take();
        state.base.ensure_open()?;
        if self.is_active() {
            return Err(Error::EINVAL);
        }
        let is_folder = fs::stat(path)?.kind() == EntryType::Dir;
        let descends = options.recursive && is_folder && !options.watch_entry;
        let feed = match options.source.open()?.filter(|_| !descends) {
            Some(source) => {
                // What the system still holds happened before the start.
                source.flush();
                let (hides_entries, is_verbatim) = (options.watch_entry, state.is_verbatim.get());
                let own_name = if is_verbatim { written_last_part(path) } else { last_part(path) };
                let sender = state.sender.clone();
                let queue = Arc::new(Queue { changes: Mutex::default(), own_name, hides_entries, is_verbatim, sender });
                let reach = if options.watch_entry { Reach::Itself } else { Reach::Entries };
                Feed::Direct(queue.clone(), source, Watch::new(source, path, reach, &(queue as Arc<dyn Sink>), 0)?)
            }
            None => {
                let root = fs::realpath(path)?;
                let ignore = if options.watch_entry { vec!["*".into()] } else { Vec::new() };
                let (depth, source) = ((!descends).then_some(0), options.source);
                let tree =
                    Options { ignore, depth, source, renames: false, interval: STAT_INTERVAL, ..Options::default() };
                let tree = Settings { polls_silent: false, ..tree.into() };
                let engine = Engine::start(tree, std::slice::from_ref(&root), state.sender.clone());
                Feed::Tree(engine.map_err(|problem| state.note(problem))?, root)
            }
        };
        if let Feed::Direct(_, source, _) = feed
            && source.flushes_quickly()
        {
            state.flushed_source.set(Some(self.event_loop().commons().flush_before_host_polls(source)));
        }
        state.started.replace(Some((path.into(), feed)));
        state.callback.set(shared(callback));
        state.base.set_active(true);
        Ok(())
    }

    /// From the next start, events are libuv's to the letter: a change of a folder's metadata is a rename, the watched
    /// path's removal is two, and its name is whatever follows the last slash.
    pub fn report_verbatim(&self) {
        self.state.is_verbatim.set(true);
    }

    /// Stops. Idempotent.
    pub fn stop(&self) {
        self.state.release();
    }

    /// The path that it was started with.
    pub fn path(&self) -> Option<PathBuf> {
        self.state.started.borrow().as_ref().map(|(path, _)| path.clone())
    }

    /// The folder that the latest error is about, if that came from below a recursive handle's path.
    pub fn failed_path(&self) -> Option<PathBuf> {
        self.state.failed_path.borrow().clone()
    }
}

impl FsEventState {
    fn note(&self, problem: Problem) -> Error {
        self.failed_path.replace(Some(problem.path).filter(|path| path.is_absolute()));
        problem.error
    }
}

fn unplaced(error: Error) -> Problem {
    Problem { error, syscall: "watch", path: PathBuf::new(), reason: None }
}

fn changes_of(message: Message, root: &Path) -> Vec<Result<FsChange, Problem>> {
    match message {
        Message::Events(batch) => (batch.events.iter())
            .map(|event| {
                let relative = event.path.strip_prefix(root).ok().filter(|relative| !relative.as_os_str().is_empty());
                let name = relative.map_or_else(|| last_part(root), OsString::from);
                Ok(FsChange { name: Some(name), is_rename: event.change != Change::Update })
            })
            .collect(),
        Message::Problem(problem) => vec![Err(problem)],
        Message::Done | Message::Question(_) => Vec::new(),
    }
}

impl Driver for FsEventState {
    fn base(&self) -> &Base {
        &self.base
    }

    fn release(&self) {
        self.started.take();
        self.flushed_source.take();
        self.callback.clear();
        self.base.set_active(false);
    }

    fn on_ready(self: Rc<Self>) {
        self.sender.acknowledge();
        let changes: Vec<_> = match &*self.started.borrow() {
            Some((_, Feed::Direct(queue, source, _))) => {
                source.flush();
                lock(&queue.changes).drain(..).map(|(_, one)| one.map_err(unplaced)).collect()
            }
            Some((_, Feed::Tree(engine, root))) => {
                engine.take_messages().into_iter().flat_map(|one| changes_of(one, root)).collect()
            }
            None => return,
        };
        let handle = FsEvent::wrap(self);
        // A callback that starts the handle afresh must not get the rest.
        let started_with = handle.state.callback.identity();
        for change in changes.into_iter().take_while(|_| handle.state.callback.is(&started_with)) {
            let change = change.map_err(|problem| handle.state.note(problem));
            handle.state.callback.call(|callback| callback(&handle, change));
        }
    }
}
