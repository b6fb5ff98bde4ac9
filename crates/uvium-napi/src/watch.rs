//! The tree watcher and snapshots.
//!
//! Their messages are bytes that begin with a `WatchMessage`. Events and questions follow as entries: a byte of change,
//! a byte of type, then the path and the old path, each ending in a NUL. An inventory follows as a `u32` count,
//! that many `f64` times, and its entries. A problem follows as its error number, step, path and reason, and a polled file system as its
//! name and a path, with NULs between.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::mem::take;
use std::path::Path;
use std::rc::Rc;
use std::time::Duration;

use napi::bindgen_prelude::*;
use napi_derive::napi;
use uvium::fs::EntryType;
use uvium::os_str::as_bytes;
use uvium::watch::{
    self, Batch, Change, Event, Expression, Inventory, Message, Options, Polled, Problem, Question, Settings,
    SourceKind, Watcher,
};

use crate::bridge::{Bridge, EventKind};
use crate::convert::{PathArg, status, thrown};
use crate::requests::{Answer, request};

#[napi]
pub enum WatchMessage {
    Events,
    Problem,
    Done,
    Question,
    Initial,
    Polled,
    Inventory,
}

#[napi(string_enum = "lowercase")]
#[derive(Clone, Copy)]
pub enum WatchSource {
    Native,
    Notify,
    Poll,
}

impl From<WatchSource> for SourceKind {
    fn from(source: WatchSource) -> Self {
        match source {
            WatchSource::Native => Self::Native,
            WatchSource::Notify => Self::Notify,
            WatchSource::Poll => Self::Poll,
        }
    }
}

#[napi(object)]
pub struct NativeExpression {
    pub source: String,
    pub flags: String,
    pub outline: Option<String>,
    pub is_absolute: bool,
}

/// Times are in milliseconds.
#[napi(object)]
pub struct NativeWatchOptions {
    pub ignore: Vec<String>,
    pub expressions: Vec<NativeExpression>,
    pub gitignore: bool,
    pub asks: bool,
    pub depth: Option<u32>,
    pub roots_only: bool,
    pub follow_symlinks: bool,
    pub hard_links: bool,
    pub initial: bool,
    pub times: bool,
    pub renames: bool,
    pub debounce: u32,
    pub leading: bool,
    pub settle: u32,
    pub settle_empty: u32,
    pub source: WatchSource,
    pub polls_silent: bool,
    pub interval: u32,
}

impl From<NativeWatchOptions> for Settings {
    fn from(options: NativeWatchOptions) -> Self {
        let NativeWatchOptions { ignore, gitignore, asks, depth, follow_symlinks, initial, renames, .. } = options;
        let [debounce, settle, settle_empty, interval] =
            [options.debounce, options.settle, options.settle_empty, options.interval]
                .map(|ms| Duration::from_millis(ms.into()));
        let expression = |NativeExpression { source, flags, outline, is_absolute }| Expression {
            source,
            flags,
            outline,
            is_absolute,
        };
        let mut settings = Self::from(Options {
            ignore,
            gitignore,
            asks,
            depth,
            follow_symlinks,
            initial,
            renames,
            debounce,
            leading: options.leading,
            settle,
            interval,
            source: options.source.into(),
        });
        settings.expressions = options.expressions.into_iter().map(expression).collect();
        (settings.roots_only, settings.times, settings.hard_links) =
            (options.roots_only, options.times, options.hard_links);
        (settings.settle_empty, settings.polls_silent) = (settle_empty, options.polls_silent);
        settings
    }
}

fn encode_entry(bytes: &mut Vec<u8>, change: u8, kind: EntryType, path: &Path, old_path: &Path) {
    for part in [&[change, b'0' + kind as u8], as_bytes(path.as_os_str()), &[0], as_bytes(old_path.as_os_str()), &[0]] {
        bytes.extend_from_slice(part);
    }
}

fn encode_events(events: &[Event], replacements: &[usize], is_initial: bool) -> Vec<u8> {
    let mut bytes = vec![if is_initial { WatchMessage::Initial } else { WatchMessage::Events } as u8];
    for (index, event) in events.iter().enumerate() {
        let (change, old_path) = match &event.change {
            Change::Create => (b'c', Path::new("")),
            Change::Update if replacements.binary_search(&index).is_ok() => (b'o', Path::new("")),
            Change::Update => (b'u', Path::new("")),
            Change::Delete => (b'd', Path::new("")),
            Change::Rename(from) => (b'r', from.as_path()),
        };
        encode_entry(&mut bytes, change, event.kind, &event.path, old_path);
    }
    bytes
}

fn encode_inventory(Inventory { times, entries, .. }: &Inventory) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(5 + size_of_val(&**times) + entries.len());
    bytes.push(WatchMessage::Inventory as u8);
    bytes.extend((times.len() as u32).to_le_bytes());
    bytes.extend(times.iter().flat_map(|time| time.to_le_bytes()));
    bytes.extend_from_slice(entries);
    bytes
}

fn encode_problem(Problem { error, syscall, path, reason }: Problem) -> Vec<u8> {
    let (head, reason) = (format!("{}\0{syscall}\0", error.errno()), reason.unwrap_or_default());
    [&[WatchMessage::Problem as u8], head.as_bytes(), as_bytes(path.as_os_str()), &[0], reason.as_bytes()].concat()
}

/// What JavaScript has been told of and has yet to answer.
#[derive(Default)]
struct Unanswered {
    batches: RefCell<VecDeque<Batch>>,
    question: Cell<Option<Question>>,
}

impl Unanswered {
    fn encode(&self, message: Message) -> Vec<u8> {
        match message {
            Message::Events(mut batch) => {
                let bytes = match batch.inventory.take() {
                    Some(inventory) => encode_inventory(&inventory),
                    None => encode_events(&take(&mut batch.events), &batch.replacements, batch.is_initial),
                };
                self.batches.borrow_mut().push_back(batch);
                bytes
            }
            Message::Question(question) => {
                let mut bytes = vec![WatchMessage::Question as u8];
                question
                    .entries
                    .iter()
                    .for_each(|(path, kind)| encode_entry(&mut bytes, b'c', *kind, path, Path::new("")));
                self.question.set(Some(question));
                bytes
            }
            Message::Problem(problem) => encode_problem(problem),
            Message::Done => vec![WatchMessage::Done as u8],
        }
    }
}

#[napi]
pub struct NativeWatcher {
    watcher: Watcher,
    /// Owned by the handle's callback, so that closing frees a thread that waits for an answer.
    unanswered: std::rc::Weak<Unanswered>,
}

/// Returns a problem if the watcher cannot be made.
#[napi(catch_unwind)]
pub fn watcher_init(key: u32, id: u32, options: NativeWatchOptions) -> Result<Either<NativeWatcher, Buffer>> {
    let bridge = Bridge::of(key).map_err(thrown)?;
    let (inbox, held) = (bridge.inbox.clone(), Rc::new(Unanswered::default()));
    let unanswered = Rc::downgrade(&held);
    let record = move |_: &Watcher, message| inbox.push_parts(EventKind::Read, id, &[&held.encode(message)]);
    Ok(match Watcher::with_settings(&bridge.event_loop, options.into(), record) {
        Ok(watcher) => {
            let inbox = bridge.inbox.clone();
            watcher.on_polled(move |_, Polled { path, file_system }| {
                let parts = [&[WatchMessage::Polled as u8], file_system.as_bytes(), &[0], as_bytes(path.as_os_str())];
                inbox.push_parts(EventKind::Read, id, &parts);
            });
            bridge.register(id, &watcher);
            Either::A(NativeWatcher { watcher, unanswered })
        }
        Err(problem) => Either::B(encode_problem(problem).into()),
    })
}

fn paths_of(paths: &[PathArg]) -> Vec<&Path> {
    paths.iter().map(|path| &*path.0).collect()
}

#[napi]
impl NativeWatcher {
    #[napi(catch_unwind)]
    pub fn add(&self, paths: Vec<PathArg>) -> i32 {
        status(self.watcher.add(&paths_of(&paths)))
    }

    #[napi(catch_unwind)]
    pub fn add_again(&self, paths: Vec<PathArg>) -> i32 {
        status(self.watcher.add_again(&paths_of(&paths)))
    }

    #[napi(catch_unwind)]
    pub fn unwatch(&self, paths: Vec<PathArg>) -> i32 {
        status(self.watcher.unwatch(&paths_of(&paths)))
    }

    #[napi(catch_unwind)]
    pub fn release(&self, paths: Vec<PathArg>) -> i32 {
        status(self.watcher.release(&paths_of(&paths)))
    }

    /// Blocks. Call it only while a command has no answer.
    #[napi(catch_unwind)]
    pub fn next_message(&self) -> Option<Buffer> {
        Some(self.unanswered.upgrade()?.encode(self.watcher.next_message()?).into())
    }

    #[napi(catch_unwind)]
    pub fn sync(&self) -> i32 {
        status(self.watcher.sync())
    }

    #[napi(catch_unwind)]
    pub fn stop(&self) -> i32 {
        status(self.watcher.stop())
    }

    /// The consumer is done with its oldest batch.
    #[napi(catch_unwind)]
    pub fn acknowledge(&self) {
        self.unanswered.upgrade().map(|unanswered| unanswered.batches.borrow_mut().pop_front());
    }

    #[napi(catch_unwind)]
    pub fn answer(&self, wanted: Vec<bool>) {
        if let Some(question) = self.unanswered.upgrade().and_then(|unanswered| unanswered.question.take()) {
            question.answer(wanted);
        }
    }
}

#[napi(catch_unwind)]
pub fn watch_limit_reason(errno: i32) -> Option<&'static str> {
    watch::explain_limit(uvium::Error::from_errno(errno))
}

#[napi(catch_unwind)]
pub fn snapshot_write(
    env: Env,
    key: u32,
    id: i32,
    root: PathArg,
    file: PathArg,
    options: NativeWatchOptions,
) -> Result<Answer> {
    request(&env, key, id, move || {
        watch::write_snapshot_with(&root, &file, &options.into())
            .map_or_else(encode_problem, |()| encode_events(&[], &[], false))
    })
}

#[napi(catch_unwind)]
pub fn snapshot_changes(
    env: Env,
    key: u32,
    id: i32,
    root: PathArg,
    file: PathArg,
    options: NativeWatchOptions,
) -> Result<Answer> {
    request(&env, key, id, move || {
        watch::changes_since_with(&root, &file, &options.into())
            .map_or_else(encode_problem, |events| encode_events(&events, &[], false))
    })
}
