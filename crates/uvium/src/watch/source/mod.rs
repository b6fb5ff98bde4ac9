//! Where notifications come from. Each source is shared by the whole process, since the system allows few instances.

mod notify;

use std::ffi::OsStr;
use std::path::Path;
use std::sync::{Arc, Mutex};

use crate::lock::lock;
use crate::{Error, Result, sys};

/// A source of notifications.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SourceKind {
    /// The fastest that the system has: on Linux, inotify directly, and elsewhere notify.
    #[default]
    Native,
    /// The notify crate.
    Notify,
    /// None: the tree is scanned again and again. For network and container mounts.
    Poll,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Notice {
    Modified,
    Created,
    Removed,
    /// The two halves of a move share a number.
    MovedFrom(u32),
    MovedTo(u32),
    /// Notices have been lost.
    Overflow,
    /// Something that the name depends on has changed. No source sends this or the next.
    Suspect,
    /// The mount table has changed.
    Remounted,
}

/// Called on a source's thread, so it must be quick and must not call the source.
pub(crate) trait Sink: Send + Sync {
    /// `name` is an entry of the watched folder, or `None` for the watched thing itself.
    fn notice(&self, tag: u64, name: Option<&OsStr>, notice: Notice);

    /// Follows a run of notices.
    fn wake(&self);
}

#[derive(Clone)]
pub(crate) struct Subscriber {
    pub id: u64,
    pub sink: Arc<dyn Sink>,
    pub tag: u64,
}

/// The sinks that have had notices since they were last woken.
#[derive(Default)]
pub(crate) struct Noticed(Vec<Arc<dyn Sink>>);

impl Noticed {
    pub fn tell<'a>(
        &mut self,
        subscribers: impl IntoIterator<Item = &'a Subscriber>,
        name: Option<&OsStr>,
        notice: Notice,
    ) {
        for Subscriber { sink, tag, .. } in subscribers {
            sink.notice(*tag, name, notice);
            if !self.0.last().is_some_and(|last| Arc::ptr_eq(last, sink)) {
                self.0.push(sink.clone());
            }
        }
    }
}

impl Drop for Noticed {
    fn drop(&mut self) {
        self.0.iter().for_each(|sink| sink.wake());
    }
}

pub(crate) trait Source: Send + Sync {
    /// Watches one file, or one folder and its entries, following symlinks. Returns what `unwatch` takes.
    fn watch(&self, path: &Path, sink: &Arc<dyn Sink>, tag: u64) -> Result<u64>;

    fn unwatch(&self, id: u64);

    /// Delivers the notices that the system has queued.
    fn flush(&self);
}

/// Watches for as long as it lives.
pub(crate) struct Watch(&'static dyn Source, u64);

impl Watch {
    pub fn new(source: &'static dyn Source, path: &Path, sink: &Arc<dyn Sink>, tag: u64) -> Result<Self> {
        Ok(Self(source, source.watch(path, sink, tag)?))
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.0.unwatch(self.1);
    }
}

impl SourceKind {
    /// Starts the source on first use. It then stays for the life of the process.
    pub(crate) fn open(self) -> Result<Option<&'static dyn Source>> {
        static STARTED: Mutex<[Option<&'static dyn Source>; 2]> = Mutex::new([None; 2]);
        let [direct, notify] = &mut *lock(&STARTED);
        if self == Self::Native && direct.is_none() {
            *direct = sys::start_direct_watch_source().transpose()?;
        }
        Ok(match self {
            Self::Poll => None,
            Self::Native if direct.is_some() => *direct,
            _ => Some(*notify.insert(notify.map_or_else(notify::start, Ok)?)),
        })
    }
}

/// The system's messages for these two say nothing of the limit that was hit.
pub fn explain_limit(error: Error) -> Option<&'static str> {
    match error {
        Error::ENOSPC => Some("out of inotify watches: raise the sysctl fs.inotify.max_user_watches"),
        Error::EMFILE => {
            Some("out of descriptors, or of inotify instances: raise the sysctl fs.inotify.max_user_instances")
        }
        _ => None,
    }
}
