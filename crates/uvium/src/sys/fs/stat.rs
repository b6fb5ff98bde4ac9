//! File and file system metadata.

use std::os::fd::{BorrowedFd, RawFd};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::fs::{self as sys, AtFlags, CWD, StatxFlags, StatxTimestamp};

use crate::fs::{Stat, StatFs, Time};
use crate::sys::descriptor::borrow;
use crate::sys::retry;
use crate::{Error, Result};

/// Old kernels and some sandboxes refuse `statx`.
static LACKS_STATX: AtomicBool = AtomicBool::new(false);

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
    stat_at(borrow(fd)?, Path::new(""), AtFlags::EMPTY_PATH)
}

pub(super) fn stat_at(folder: BorrowedFd<'_>, path: &Path, flags: AtFlags) -> Result<Stat> {
    if !LACKS_STATX.load(Ordering::Relaxed) {
        match retry(|| sys::statx(folder, path, flags, StatxFlags::BASIC_STATS | StatxFlags::BTIME)) {
            Err(Error::ENOSYS) => LACKS_STATX.store(true, Ordering::Relaxed),
            Err(Error::ENOTSUP) => {}
            result => return result.map(from_statx),
        }
    }
    retry(|| sys::statat(folder, path, flags)).map(from_stat)
}

fn from_statx(raw: sys::Statx) -> Stat {
    let time = |time: StatxTimestamp| Time { sec: time.tv_sec, nsec: time.tv_nsec };
    Stat {
        dev: sys::makedev(raw.stx_dev_major, raw.stx_dev_minor),
        mode: raw.stx_mode.into(),
        nlink: raw.stx_nlink.into(),
        uid: raw.stx_uid,
        gid: raw.stx_gid,
        rdev: sys::makedev(raw.stx_rdev_major, raw.stx_rdev_minor),
        blksize: raw.stx_blksize.into(),
        ino: raw.stx_ino,
        size: raw.stx_size,
        blocks: raw.stx_blocks,
        atime: time(raw.stx_atime),
        mtime: time(raw.stx_mtime),
        ctime: time(raw.stx_ctime),
        birthtime: time(raw.stx_btime),
    }
}

fn from_stat(raw: sys::Stat) -> Stat {
    let ctime = Time { sec: raw.st_ctime as _, nsec: raw.st_ctime_nsec as _ };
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
        ctime,
        birthtime: ctime,
    }
}

/// The metadata of the file system that holds `path`.
pub fn statfs(path: &Path) -> Result<StatFs> {
    let raw = retry(|| sys::statfs(path))?;
    Ok(StatFs {
        kind: raw.f_type as _,
        bsize: raw.f_bsize as _,
        frsize: raw.f_frsize as _,
        blocks: raw.f_blocks,
        bfree: raw.f_bfree,
        bavail: raw.f_bavail,
        files: raw.f_files,
        ffree: raw.f_ffree,
    })
}
