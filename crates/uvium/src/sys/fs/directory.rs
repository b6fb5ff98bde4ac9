//! Reading folders.

use std::ffi::OsStr;
use std::mem::MaybeUninit;
use std::os::fd::{OwnedFd, RawFd};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use rustix::fs::{AtFlags, FileType, RawDir};

use super::stat::stat_at;
use crate::fs::EntryType;
use crate::sys::descriptor::borrow;
use crate::{Error, Result};

const BUFFER_SIZE: usize = 32 * 1024;

/// Opens a folder for [`readdir`]. Close it like any descriptor.
pub fn opendir(path: &Path) -> Result<OwnedFd> {
    super::open(path, libc::O_RDONLY | libc::O_DIRECTORY, 0)
}

/// Visits the next entries of an open folder, at least one unless it is at its end, without `.` and `..`. Returns how
/// many there were.
pub fn readdir(fd: RawFd, mut visit: impl FnMut(&OsStr, EntryType)) -> Result<usize> {
    read_entries(fd, |name, kind, _| visit(name, kind))
}

/// Like `readdir`, with each entry's inode number.
pub fn read_entries(fd: RawFd, mut visit: impl FnMut(&OsStr, EntryType, u64)) -> Result<usize> {
    let fd = borrow(fd)?;
    let mut buffer = [MaybeUninit::uninit(); BUFFER_SIZE];
    let mut entries = RawDir::new(fd, &mut buffer);
    let mut count = 0;
    while count == 0 || !entries.is_buffer_empty() {
        let entry = match entries.next().map(|entry| entry.map_err(Error::from)) {
            Some(Err(Error::EINTR)) => continue,
            // A folder that has been removed is empty.
            None | Some(Err(Error::ENOENT)) => break,
            Some(entry) => entry?,
        };
        let name = OsStr::from_bytes(entry.file_name().to_bytes());
        if name == "." || name == ".." {
            continue;
        }
        // Some file systems keep no types in their folders.
        let kind = match entry.file_type() {
            FileType::Unknown => {
                stat_at(fd, name.as_ref(), AtFlags::SYMLINK_NOFOLLOW).map_or(EntryType::Unknown, |stat| stat.kind())
            }
            known => EntryType::from_mode(known.as_raw_mode() as _),
        };
        visit(name, kind, entry.ino());
        count += 1;
    }
    Ok(count)
}
