//! What a source of file notifications is, and what it says.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notice {
    Modified,
    /// Like `Modified`, from a system that says that it was a folder.
    FolderModified,
    /// Like `Modified`, from a system that says that it was a file's mode, times or the like.
    #[allow(dead_code, reason = "only inotify says so")]
    MetadataModified,
    Created,
    Removed,
    /// The system has given up the watch, for a removal that has been told.
    #[allow(dead_code, reason = "only inotify says so")]
    Dropped,
    /// The two halves of a move share a number.
    MovedFrom(u32),
    MovedTo(u32),
    /// Notices have been lost.
    Overflow,
    /// Nothing is known to have changed, but a change could have passed unannounced.
    Suspect,
    /// The watch has ended: with this error, or else because its folder is gone.
    Ended(Option<Error>),
    /// The mount table has changed.
    Remounted,
}

impl Notice {
    /// Whether contents or metadata have changed.
    pub fn is_modification(self) -> bool {
        matches!(self, Self::Modified | Self::FolderModified | Self::MetadataModified)
    }
}

/// How much of a folder a subscriber cares about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// None of its entries. It may be told of them all the same.
    Itself,
    Entries,
    /// Its entries, and it is going to watch the folders among them too.
    Tree,
}

/// Called on a source's thread, so it must be quick and must not call the source.
pub trait Sink: Send + Sync {
    /// `name` is an entry of the watched folder, or `None` for the watched thing itself.
    fn notice(&self, tag: u64, name: Option<&OsStr>, notice: Notice);

    /// Follows a run of notices.
    fn wake(&self);
}

#[derive(Clone)]
pub struct Subscriber {
    pub id: u64,
    pub sink: Arc<dyn Sink>,
    pub tag: u64,
}

/// The sinks that have had notices since they were last woken.
#[derive(Default)]
pub struct Noticed(Vec<Arc<dyn Sink>>);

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

pub trait Source: Send + Sync {
    /// Watches one file, or one folder and its entries, following symlinks. Returns what `unwatch` takes.
    fn watch(&self, path: &Path, reach: Reach, sink: &Arc<dyn Sink>, tag: u64) -> Result<u64>;

    fn unwatch(&self, id: u64);

    /// Delivers the notices that the system has queued.
    fn flush(&self);

    /// Whether `flush` asks the system itself, and no other thread.
    fn flushes_quickly(&self) -> bool {
        false
    }

    /// Whether a watch says nothing of its folder while that is at another path.
    fn goes_by_path(&self) -> bool {
        false
    }
}

/// Takes notices with the paths that they are about. Those of a stream as a whole have the path of its folder.
pub type Deliver = Box<dyn Fn(&[(PathBuf, Notice)]) + Send>;

/// The notifications of a system that tells of paths, and can tell of a whole tree at once. A folder has one stream.
pub trait Streams: Send {
    /// It takes the place of the one that `folder` has, even if it fails.
    fn open(&mut self, folder: &Path, is_recursive: bool) -> Result<()>;

    fn close(&mut self, folder: &Path);

    /// Delivers the notices that the system has queued.
    fn flush(&mut self);
}

/// How a system's watches work.
#[allow(dead_code, reason = "a system has only one kind")]
pub enum Watches {
    /// Each is of one file or folder, wherever that goes.
    ByFile,
    /// They are [`Streams`].
    ByPath { can_recurse: bool },
}

/// For a system whose mount table is not read.
#[allow(dead_code, reason = "Linux's is read")]
pub enum NoMountTable {}

#[allow(dead_code, reason = "Linux's is read")]
impl NoMountTable {
    pub fn open() -> Result<Self> {
        Err(Error::ENOSYS)
    }

    pub fn read(&mut self) -> Result<Vec<(PathBuf, Vec<u8>)>> {
        match *self {}
    }

    pub fn has_changed(&self, _waits: bool) -> Result<bool> {
        match *self {}
    }
}
