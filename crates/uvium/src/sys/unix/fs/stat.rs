//! File and file system metadata.

use std::os::fd::{BorrowedFd, RawFd};
use std::path::Path;

use rustix::fs::{self as sys, AtFlags, CWD};

use super::on_fd;
use crate::Result;
use crate::sys::types::fs::{Stat, StatFs, Time};
use crate::sys::unix::{platform, retry};

/// A file's metadata.
pub fn stat(path: &Path) -> Result<Stat> {
    stat_at(CWD, path, AtFlags::empty())
}

/// Like [`stat`], for a symlink itself.
pub fn lstat(path: &Path) -> Result<Stat> {
    stat_at(CWD, path, AtFlags::SYMLINK_NOFOLLOW)
}

/// An open file's metadata.
pub fn fstat(fd: RawFd) -> Result<Stat> {
    on_linux!(linux::fs::stat_at(crate::sys::unix::descriptor::borrow(fd)?, Path::new(""), AtFlags::EMPTY_PATH));
    on_fd(fd, sys::fstat).map(from_stat)
}

/// The size of an open file, if it is a regular one. Cheaper than all that [`fstat`] gives.
pub fn regular_size(fd: RawFd) -> Result<Option<u64>> {
    on_fd(fd, sys::fstat).map(|raw| sys::FileType::from_raw_mode(raw.st_mode).is_file().then_some(raw.st_size as u64))
}

pub(super) fn stat_at(folder: BorrowedFd<'_>, path: &Path, flags: AtFlags) -> Result<Stat> {
    on_linux!(linux::fs::stat_at(folder, path, flags));
    posix_stat_at(folder, path, flags)
}

pub fn posix_stat_at(folder: BorrowedFd<'_>, path: &Path, flags: AtFlags) -> Result<Stat> {
    retry(|| sys::statat(folder, path, flags)).map(from_stat)
}

fn from_stat(raw: sys::Stat) -> Stat {
    Stat {
        dev: raw.st_dev as _,
        mode: raw.st_mode as _,
        nlink: raw.st_nlink as _,
        uid: raw.st_uid,
        gid: raw.st_gid,
        rdev: raw.st_rdev as _,
        blksize: raw.st_blksize as _,
        ino: raw.st_ino as _,
        size: raw.st_size as _,
        blocks: raw.st_blocks as _,
        atime: Time { sec: raw.st_atime as _, nsec: raw.st_atime_nsec as _ },
        mtime: Time { sec: raw.st_mtime as _, nsec: raw.st_mtime_nsec as _ },
        ctime: Time { sec: raw.st_ctime as _, nsec: raw.st_ctime_nsec as _ },
        birthtime: platform::fs::birthtime(&raw),
    }
}

/// The metadata of the file system that holds `path`.
pub fn statfs(path: &Path) -> Result<StatFs> {
    let raw = retry(|| sys::statfs(path))?;
    Ok(StatFs {
        kind: raw.f_type as _,
        bsize: raw.f_bsize as _,
        frsize: platform::fs::fragment_size(&raw),
        blocks: raw.f_blocks,
        bfree: raw.f_bfree,
        bavail: raw.f_bavail,
        files: raw.f_files,
        ffree: raw.f_ffree,
    })
}
