//! Reading folders.

use std::ffi::{CStr, OsStr};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd, RawFd};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use rustix::fs::{AtFlags, Dir, FileType};

use super::stat::{posix_stat_at, stat_at};
use crate::sys::types::fs::{EntryType, Stat};
use crate::sys::unix::descriptor::borrow;
use crate::{Error, Result};

/// Whether libuv's `scandir` sorts.
pub const SORTS_SCANS: bool = true;

/// Opens a folder for [`readdir`]. Close it like any descriptor.
pub fn opendir(path: &Path) -> Result<OwnedFd> {
    super::open(path, libc::O_RDONLY | libc::O_DIRECTORY, 0)
}

/// Visits the next entries of an open folder, at least one unless it is at its end, without `.` and `..`. Returns how
/// many there were.
pub fn readdir(fd: RawFd, mut visit: impl FnMut(&OsStr, EntryType)) -> Result<usize> {
    read_entries(fd, Extent::Batch, |name, kind, _| visit(name, kind))
}

/// Like [`readdir`], for all that are left.
pub fn read_rest(fd: RawFd, mut visit: impl FnMut(&OsStr, EntryType)) -> Result<()> {
    read_entries(fd, Extent::Rest, |name, kind, _| visit(name, kind)).map(drop)
}

#[derive(Clone, Copy, PartialEq)]
pub enum Extent {
    Batch,
    Rest,
}

/// A folder that is being listed.
pub struct Folder(OwnedFd);

impl Folder {
    pub fn open(path: &Path) -> Result<Self> {
        opendir(path).map(Self)
    }

    /// Like [`read_rest`], with each entry's inode number.
    pub fn read(&self, visit: impl FnMut(&OsStr, EntryType, u64)) -> Result<()> {
        read_entries(self.0.as_raw_fd(), Extent::Rest, visit).map(drop)
    }

    pub fn lstat(&self, name: &OsStr) -> Result<Stat> {
        stat_at(self.0.as_fd(), name.as_ref(), AtFlags::SYMLINK_NOFOLLOW)
    }

    /// Cheaper than [`lstat`](Self::lstat), but the birth time may be wrong.
    pub fn lstat_briefly(&self, name: &OsStr) -> Result<Stat> {
        posix_stat_at(self.0.as_fd(), name.as_ref(), AtFlags::SYMLINK_NOFOLLOW)
    }
}

fn read_entries(fd: RawFd, extent: Extent, mut visit: impl FnMut(&OsStr, EntryType, u64)) -> Result<usize> {
    let fd = borrow(fd)?;
    let mut count = 0;
    let mut visit = |name: &CStr, kind, inode| {
        let name = OsStr::from_bytes(name.to_bytes());
        if name == "." || name == ".." {
            return false;
        }
        // Some file systems keep no types in their folders.
        let kind = match kind {
            FileType::Unknown => {
                stat_at(fd, name.as_ref(), AtFlags::SYMLINK_NOFOLLOW).map_or(EntryType::Unknown, |stat| stat.kind())
            }
            known => EntryType::from_mode(known.as_raw_mode() as _),
        };
        visit(name, kind, inode);
        count += 1;
        true
    };
    match read_raw(fd, extent, &mut visit) {
        // A folder that has been removed is empty.
        Ok(()) | Err(Error::ENOENT) => Ok(count),
        Err(error) => Err(error),
    }
}

/// `visit` says whether the entry counts. A POSIX stream reads ahead, so it cannot be left before its end.
#[cfg_attr(not(target_os = "linux"), allow(unused_variables, reason = "only Linux can stop early"))]
fn read_raw(fd: BorrowedFd<'_>, extent: Extent, mut visit: impl FnMut(&CStr, FileType, u64) -> bool) -> Result<()> {
    on_linux!(linux::fs::read_folder(fd, extent, visit));
    for entry in Dir::new(super::dup(fd.as_raw_fd())?)? {
        let entry = entry?;
        visit(entry.file_name(), entry.file_type(), entry.ino());
    }
    Ok(())
}
