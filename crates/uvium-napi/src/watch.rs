//! The tree watcher and snapshots.
//!
//! Their messages are bytes that begin with a `WatchMessage`. Events and questions follow as entries: a byte of change,
//! a byte of type, then the path and the old path, each ending in a NUL. A problem follows as its error number, step,
//! path and reason, with NULs between.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::rc::Rc;
use std::time::Duration;

use napi::bindgen_prelude::*;
use napi_derive::napi;
use uvium::fs::EntryType;
use uvium::watch::{self, Batch, Change, Event, Message, Options, Problem, Question, SourceKind, Watcher};

use crate::bridge::{Bridge, EventKind};
use crate::convert::{PathArg, status, thrown};
use crate::requests::{Answer, request};

#[napi]
pub enum WatchMessage {
    Events,
    Problem,
    Done,
    Question,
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

/// Times are in milliseconds.
#[napi(object)]
pub struct NativeWatchOptions {
    pub ignore: Vec<String>,
    pub gitignore: bool,
    pub asks: bool,
    pub depth: Option<u32>,
    pub follow_symlinks: bool,
    pub initial: bool,
    pub renames: bool,
    pub debounce: u32,
    pub leading: bool,
    pub settle: u32,
    pub source: WatchSource,
    pub interval: u32,
}

impl From<NativeWatchOptions> for Options {
    fn from(options: NativeWatchOptions) -> Self {
        let NativeWatchOptions { ignore, gitignore, asks, depth, follow_symlinks, initial, renames, .. } = options;
        let [debounce, settle, interval] =
            [options.debounce, options.settle, options.interval].map(|ms| Duration::from_millis(ms.into()));
        Self {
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
        }
    }
}

fn encode_entries<'a>(
    message: WatchMessage,
    entries: impl Iterator<Item = (&'a Change, &'a Path, EntryType)>,
) -> Vec<u8> {
    let mut bytes = vec![message as u8];
    for (change, path, kind) in entries {
        let (change, old_path) = match change {
            Change::Create => (b'c', Path::new("")),
            Change::Update => (b'u', Path::new("")),
            Change::Delete => (b'd', Path::new("")),
            Change::Rename(from) => (b'r', from.as_path()),
        };
        for part in
            [&[change, b'0' + kind as u8], path.as_os_str().as_bytes(), &[0], old_path.as_os_str().as_bytes(), &[0]]
        {
            bytes.extend_from_slice(part);
        }
    }
    bytes
}

fn encode_events(events: &[Event]) -> Vec<u8> {
    encode_entries(WatchMessage::Events, events.iter().map(|event| (&event.change, &*event.path, event.kind)))
}

fn encode_problem(Problem { error, syscall, path, reason }: Problem) -> Vec<u8> {
    let text = format!("{}\0{syscall}\0{}\0{}", error.errno(), path.display(), reason.unwrap_or_default());
    [&[WatchMessage::Problem as u8], text.as_bytes()].concat()
}

/// What JavaScript has been told of and has yet to answer.
#[derive(Default)]
struct Unanswered {
    batches: RefCell<VecDeque<Batch>>,
    question: Cell<Option<Question>>,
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
    let record = move |_: &Watcher, message| {
        let bytes = match message {
            Message::Events(mut batch) => {
                let bytes = encode_events(&std::mem::take(&mut batch.events));
                held.batches.borrow_mut().push_back(batch);
                bytes
            }
            Message::Question(question) => {
                let entries = question.entries.iter().map(|(path, kind)| (&Change::Create, &**path, *kind));
                let bytes = encode_entries(WatchMessage::Question, entries);
                held.question.set(Some(question));
                bytes
            }
            Message::Problem(problem) => encode_problem(problem),
            Message::Done => vec![WatchMessage::Done as u8],
        };
        inbox.push_parts(EventKind::Read, id, &[&bytes]);
    };
    Ok(match Watcher::new(&bridge.event_loop, options.into(), record) {
        Ok(watcher) => {
            bridge.register(id, &watcher);
            Either::A(NativeWatcher { watcher, unanswered })
        }
        Err(problem) => Either::B(encode_problem(problem).into()),
    })
}

#[napi]
impl NativeWatcher {
    #[napi(catch_unwind)]
    pub fn add(&self, paths: Vec<PathArg>) -> i32 {
        status(self.watcher.add(&paths.iter().map(|path| &path.0).collect::<Vec<_>>()))
    }

    #[napi(catch_unwind)]
    pub fn unwatch(&self, paths: Vec<PathArg>) -> i32 {
        status(self.watcher.unwatch(&paths.iter().map(|path| &path.0).collect::<Vec<_>>()))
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
        watch::write_snapshot(&root, &file, &options.into()).map_or_else(encode_problem, |()| encode_events(&[]))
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
        watch::changes_since(&root, &file, &options.into()).map_or_else(encode_problem, |events| encode_events(&events))
    })
}
