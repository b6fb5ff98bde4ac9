//! A watcher for whole trees, with one promise: once changes stop, replaying its events over the starting tree gives
//! the tree on disk.
//!
//! The system's notifications are only hints of where to look. An engine keeps the tree as it has been reported, and
//! when the consumer is ready, compares the hinted names with the disk. A lost hint is repaired by looking everywhere.

mod engine;
mod hints;
mod rules;
mod snapshot;
pub(crate) mod source;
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
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Event {
    /// What happened.
    pub change: Change,
    /// Absolute.
    pub path: PathBuf,
    /// What the path is, or was.
    pub kind: EntryType,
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
    /// Also leave out `.git`, and what git would ignore.
    pub gitignore: bool,
    /// Ask the consumer about each new name, with [`Message::Question`].
    pub asks: bool,
    /// How many levels of folders to enter below a root. 0 is the root's own entries.
    pub depth: Option<u32>,
    /// Treat a symlink as what it points to. A root is always followed.
    pub follow_symlinks: bool,
    /// Report what is there when a root is added, as created.
    pub initial: bool,
    /// Report a move as one event rather than as deletions and creations.
    pub renames: bool,
    /// Wait until nothing has changed for this long, or for at most ten times as long.
    pub debounce: Duration,
    /// Report the first change after a pause of ten times `debounce` after a millisecond.
    pub leading: bool,
    /// Hold back a file's event until it has not changed for this long.
    pub settle: Duration,
    /// Where hints come from.
    pub source: SourceKind,
    /// The pause between polls, and between looks at what cannot be watched.
    pub interval: Duration,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            ignore: Vec::new(),
            gitignore: false,
            asks: false,
            depth: None,
            follow_symlinks: false,
            initial: false,
            renames: true,
            debounce: Duration::ZERO,
            leading: false,
            settle: Duration::ZERO,
            source: SourceKind::Native,
            interval: Duration::from_millis(500),
        }
    }
}
