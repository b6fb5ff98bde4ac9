use std::ffi::OsStr;
use std::mem::MaybeUninit;
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use rustix::event::{PollFd, PollFlags, poll};
use rustix::fs::inotify::{self, CreateFlags, ReadFlags, Reader, WatchFlags};

use crate::Result;
use crate::sys::types::watch::Notice;
use crate::sys::unix::retry;

/// Twice the kernel's default queue. A writer that never stops must not keep the reader here.
const EVENTS_PER_DRAIN: usize = 32 * 1024;

pub struct Inotify(OwnedFd);

impl Inotify {
    pub fn new() -> Result<Self> {
        Ok(Self(inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK)?))
    }

    /// Opening and reading are left out, so they cannot fill the queue.
    pub fn add(&self, path: &Path) -> Result<i32> {
        use WatchFlags as On;
        let changes = On::ATTRIB | On::MODIFY | On::CREATE | On::DELETE | On::MOVE | On::DELETE_SELF | On::MOVE_SELF;
        Ok(inotify::add_watch(&self.0, path, changes)?)
    }

    pub fn remove(&self, descriptor: i32) {
        // The kernel has removed it already if the file is gone.
        let _ = inotify::remove_watch(&self.0, descriptor);
    }

    pub fn wait(&self) -> Result<()> {
        let mut fds = [PollFd::new(&self.0, PollFlags::IN)];
        retry(|| poll(&mut fds, None))?;
        if fds[0].revents().contains(PollFlags::NVAL) { Err(crate::Error::EBADF) } else { Ok(()) }
    }

    pub fn drain(&self, mut visit: impl FnMut(i32, Option<&OsStr>, Notice)) {
        let mut buffer = [MaybeUninit::uninit(); 32 * 1024];
        let (mut reader, mut count) = (Reader::new(&self.0, &mut buffer), 0);
        while (count < EVENTS_PER_DRAIN || !reader.is_buffer_empty())
            && let Ok(event) = reader.next()
        {
            count += 1;
            let has = |flags| event.events().intersects(flags);
            let notice = match () {
                () if has(ReadFlags::QUEUE_OVERFLOW) => Notice::Overflow,
                () if has(ReadFlags::MODIFY | ReadFlags::ATTRIB) && has(ReadFlags::ISDIR) => Notice::FolderModified,
                () if has(ReadFlags::MODIFY) => Notice::Modified,
                () if has(ReadFlags::ATTRIB) => Notice::MetadataModified,
                () if has(ReadFlags::CREATE) => Notice::Created,
                () if has(ReadFlags::MOVED_FROM) => Notice::MovedFrom(event.cookie()),
                () if has(ReadFlags::MOVED_TO) => Notice::MovedTo(event.cookie()),
                () if has(ReadFlags::IGNORED) => Notice::Dropped,
                () => Notice::Removed,
            };
            visit(event.wd(), event.file_name().map(|name| OsStr::from_bytes(name.to_bytes())), notice);
        }
    }
}
