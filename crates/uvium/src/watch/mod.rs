//! A watcher for whole trees, with one promise: once changes stop, replaying its events over the starting tree gives
//! the tree on disk.
//!
//! The system's notifications are only hints of where to look. An engine keeps the tree as it has been reported, and
//! when the consumer is ready, compares the hinted names with the disk. A lost hint is repaired by looking everywhere.

mod engine;
mod git;
mod hints;
mod inventory;
mod mounts;
mod options;
mod pace;
mod rules;
mod sieve;
mod snapshot;
pub(crate) mod source;
mod spelling;
mod stamp;
mod tree;
mod watcher;

use std::path::PathBuf;

pub(crate) use engine::Engine;
pub use engine::{Batch, Message, Question};
pub use inventory::Inventory;
pub use options::{Expression, Options, Settings};
pub use snapshot::{SNAPSHOT_VERSION, changes_since, changes_since_with, write_snapshot, write_snapshot_with};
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

/// A file system that is polled as well as watched, because it does not announce what others change.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Polled {
    /// The first watched path that was found on it.
    pub path: PathBuf,
    /// Such as "NFS".
    pub file_system: &'static str,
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
