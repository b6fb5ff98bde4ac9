//! Where notifications come from. Each source is shared by the whole process, since the system allows few instances.

mod notify;
mod notify_streams;
mod router;

use std::path::Path;
use std::sync::{Arc, Mutex};

use router::Router;

use crate::lock::lock;
use crate::sys::types::watch::Watches;
pub(crate) use crate::sys::types::watch::{Notice, Reach, Sink, Source};
use crate::{Error, Result, sys};

/// A source of notifications.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SourceKind {
    /// The best that the system has: inotify on Linux, `ReadDirectoryChangesW` on Windows, and notify on macOS.
    #[default]
    Native,
    /// The notify crate.
    Notify,
    /// None: the tree is scanned again and again. For network and container mounts.
    Poll,
}

/// Watches for as long as it lives.
pub(crate) struct Watch(&'static dyn Source, u64);

impl Watch {
    pub fn new(source: &'static dyn Source, path: &Path, reach: Reach, sink: &Arc<dyn Sink>, tag: u64) -> Result<Self> {
        Ok(Self(source, source.watch(path, reach, sink, tag)?))
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.0.unwatch(self.1);
    }
}

fn start_direct() -> Option<Result<&'static dyn Source>> {
    match sys::watch::watches() {
        Watches::ByFile => sys::watch::start_source(),
        Watches::ByPath { can_recurse } => Router::start(can_recurse, sys::watch::start_streams),
    }
}

fn start_notify() -> Option<Result<&'static dyn Source>> {
    match sys::watch::watches() {
        Watches::ByFile => Some(notify::start()),
        Watches::ByPath { can_recurse } => Router::start(can_recurse, |deliver| Some(notify_streams::start(deliver))),
    }
}

impl SourceKind {
    /// Starts the source on first use. It then stays for the life of the process.
    pub(crate) fn open(self) -> Result<Option<&'static dyn Source>> {
        static STARTED: Mutex<[Option<&'static dyn Source>; 2]> = Mutex::new([None; 2]);
        let [direct, notify] = &mut *lock(&STARTED);
        if self == Self::Native && direct.is_none() {
            *direct = start_direct().transpose()?;
        }
        let chosen = match self {
            Self::Poll => return Ok(None),
            Self::Native if direct.is_some() => direct,
            _ => notify,
        };
        if chosen.is_none() {
            *chosen = start_notify().transpose()?;
        }
        Ok(*chosen)
    }
}

/// The limit that was hit, where the system's message for the error says nothing of it.
pub fn explain_limit(error: Error) -> Option<&'static str> {
    sys::watch::explain_limit(error)
}
