//! A watcher for whole trees, with one promise: once changes stop, replaying its events over the starting tree gives
//! the tree on disk.
//!
//! The system's notifications are only hints of where to look. An engine keeps the tree as it has been reported, and
//! when the consumer is ready, compares the hinted names with the disk. A lost hint is repaired by looking everywhere.

mod engine;
mod git;
mod hints;
mod mounts;
mod pace;
mod rules;
mod snapshot;
pub(crate) mod source;
mod spelling;
mod stamp;
mod tree;
mod watcher;

use std::path::PathBuf;
use std::time::Duration;

pub(crate) use engine::Engine;
pub use engine::{Batch, Message, Question};
pub use snapshot::{SNAPSHOT_VERSION, changes_since, write_snapshot};
pub use source::{SourceKind, explain_limit};
pub use watcher::Watcher;

use crate::Error;
use crate::fs::EntryType;

/// What happened to a path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Change {
    /// It is new. A folder comes before its contents.
    Create,
    /// Its contents or metadata changed, or another of its kind took its place. Never said of a folder.
    Update,
    /// It is gone. A folder comes after its contents.
    Delete,
    /// It was moved here from this path, with its contents if it is a folder.
    Rename(PathBuf),
}

/// One change.
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    /// What happened.
    pub change: Change,
    /// Absolute.
    pub path: PathBuf,
    /// What the path is, or was.
    pub kind: EntryType,
    /// In an initial event with [`Options::times`], when a file was modified or a folder was made, in milliseconds
    /// since the epoch.
    pub time: f64,
    /// In an update with [`Options::times`], whether another file may have taken the path.
    pub is_replacement: bool,
}

impl Event {
    fn new(change: Change, path: PathBuf, kind: EntryType) -> Self {
        Self { change, path, kind, time: 0.0, is_replacement: false }
    }
}

// The time is always a number.
impl Eq for Event {}

/// A file system that is polled as well as watched, because it does not announce what others change.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Polled {
    /// The first watched path that was found on it.
    pub path: PathBuf,
    /// Such as "NFS".
    pub file_system: &'static str,
}

/// A regular expression in JavaScript's syntax.
#[derive(Clone, Debug, Default)]
pub struct Expression {
    /// Without the slashes.
    pub source: String,
    /// Such as "i".
    pub flags: String,
    /// It has no flags and means the same to the regex crate, which is faster.
    pub is_plain: bool,
    /// It is matched against the absolute path, and not the part below the root.
    pub is_absolute: bool,
}

/// Something that the watcher could not do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    /// The cause.
    pub error: Error,
    /// The step.
    pub syscall: &'static str,
    /// Where.
    pub path: PathBuf,
    /// The cause in words, where the error's own message would mislead.
    pub reason: Option<String>,
}

impl Problem {
    fn new(error: Error, syscall: &'static str, path: impl Into<PathBuf>) -> Self {
        Self { error, syscall, path: path.into(), reason: None }
    }

    fn because(self, reason: impl Into<String>) -> Self {
        Self { reason: Some(reason.into()), ..self }
    }
}

/// What to watch, and how.
#[derive(Clone, Debug)]
pub struct Options {
    /// Patterns in the syntax of `.gitignore`, plus `{a,b}`, relative to each root. The last that matches decides.
    pub ignore: Vec<String>,
    /// Also leave out what these match.
    pub expressions: Vec<Expression>,
    /// Also leave out `.git`, and what git would ignore.
    pub gitignore: bool,
    /// Ask the consumer about each new name, with [`Message::Question`].
    pub asks: bool,
    /// How many levels of folders to enter below a root. 0 is the root's own entries.
    pub depth: Option<u32>,
    /// Report the roots and nothing below them. Then a root is followed only with `follow_symlinks`.
    pub roots_only: bool,
    /// Treat a symlink as what it points to. A root is always followed.
    pub follow_symlinks: bool,
    /// Report what is there when a root is added, as created.
    pub initial: bool,
    /// Give initial events their [`Event::time`], which takes a `stat` for each.
    pub times: bool,
    /// Report a move as one event rather than as deletions and creations.
    pub renames: bool,
    /// Wait until nothing has changed for this long, or for at most ten times as long.
    pub debounce: Duration,
    /// Report the first change after a pause of ten times `debounce` within a millisecond.
    pub leading: bool,
    /// Hold back a file's event until it has not changed for this long.
    pub settle: Duration,
    /// The same for an empty file, which is usually about to be written.
    pub settle_empty: Duration,
    /// Where hints come from.
    pub source: SourceKind,
    /// Also poll what is on a file system that does not announce others' changes, and say so with [`Message::Polled`].
    pub polls_silent: bool,
    /// The pause between polls, and between looks at what cannot be watched.
    pub interval: Duration,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            ignore: Vec::new(),
            expressions: Vec::new(),
            gitignore: false,
            asks: false,
            depth: None,
            roots_only: false,
            follow_symlinks: false,
            initial: false,
            times: false,
            renames: true,
            debounce: Duration::ZERO,
            leading: false,
            settle: Duration::ZERO,
            settle_empty: Duration::ZERO,
            source: SourceKind::Native,
            polls_silent: true,
            interval: Duration::from_millis(500),
        }
    }
}
