//! statx, getdents, reading from the cache, and copying inside the kernel.

use std::ffi::CStr;
use std::io::IoSliceMut;
use std::mem::MaybeUninit;
use std::os::fd::{BorrowedFd, RawFd};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

pub use libc::mkostemp;
use rustix::fs::{self as sys, AtFlags, FileType, OFlags, RawDir, StatxFlags, StatxTimestamp};
pub use rustix::fs::{fdatasync, fsync};
use rustix::io::ReadWriteFlags;
use rustix::time::ClockId;

use crate::sys::types::fs::{Stat, Time};
use crate::sys::unix::descriptor::borrow;
use crate::sys::unix::fs::directory::Extent;
use crate::sys::unix::fs::on_fd;
use crate::sys::unix::fs::stat::posix_stat_at;
use crate::sys::unix::{check, retry};
use crate::{Error, Result};

/// The clock that file times come from.
pub const CLOCK: ClockId = ClockId::RealtimeCoarse;
const LISTING_SIZE: usize = 32 * 1024;
/// The position that ext4 gives after a folder's last entry, and the highest there is. It spares the read that finds nothing.
const END_OF_FOLDER: u64 = i64::MAX as u64;

/// Old kernels and some sandboxes refuse `statx`.
static LACKS_STATX: AtomicBool = AtomicBool::new(false);

pub fn stat_at(folder: BorrowedFd<'_>, path: &Path, flags: AtFlags) -> Result<Stat> {
    if !LACKS_STATX.load(Ordering::Relaxed) {
        match retry(|| sys::statx(folder, path, flags, StatxFlags::BASIC_STATS | StatxFlags::BTIME)) {
            Err(Error::ENOSYS) => LACKS_STATX.store(true, Ordering::Relaxed),
            Err(Error::ENOTSUP | Error::EPERM) => {}
            result => return result.map(from_statx),
        }
    }
    posix_stat_at(folder, path, flags)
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

/// Only `statx` knows it, so as in libuv the change time stands in.
pub fn birthtime(raw: &sys::Stat) -> Time {
    Time { sec: raw.st_ctime as _, nsec: raw.st_ctime_nsec as _ }
}

pub fn fragment_size(raw: &sys::StatFs) -> u64 {
    raw.f_frsize as _
}

pub fn read_folder(
    fd: BorrowedFd<'_>,
    extent: Extent,
    mut visit: impl FnMut(&CStr, FileType, u64) -> bool,
) -> Result<()> {
    let mut buffer = [MaybeUninit::uninit(); LISTING_SIZE];
    let mut entries = RawDir::new(fd, &mut buffer);
    let (mut has_any, mut is_last) = (false, false);
    while !entries.is_buffer_empty() || !(is_last || (has_any && extent == Extent::Batch)) {
        match entries.next().transpose().map_err(Error::from) {
            Ok(Some(entry)) => {
                has_any |= visit(entry.file_name(), entry.file_type(), entry.ino());
                is_last = entry.next_entry_cookie() == END_OF_FOLDER;
            }
            Ok(None) => break,
            Err(Error::EINTR) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

pub fn size_if_cacheable(fd: RawFd) -> Option<u64> {
    // A network file system would otherwise ask its server.
    let how = AtFlags::EMPTY_PATH | AtFlags::STATX_DONT_SYNC;
    let raw = on_fd(fd, |fd| sys::statx(fd, c"", how, StatxFlags::TYPE | StatxFlags::SIZE)).ok()?;
    let is_file = FileType::from_raw_mode(raw.stx_mode.into()).is_file();
    // A direct read waits for the device in spite of the flag.
    (is_file && !on_fd(fd, sys::fcntl_getfl).ok()?.contains(OFlags::DIRECT)).then_some(raw.stx_size)
}

pub fn read_without_waiting(fd: RawFd, buffer: &mut [u8], offset: u64) -> Result<usize> {
    on_fd(fd, |fd| rustix::io::preadv2(fd, &mut [IoSliceMut::new(buffer)], offset, ReadWriteFlags::NOWAIT))
}

pub fn copy_range(to: RawFd, from: RawFd, mut offset: u64, length: usize) -> Result<Option<usize>> {
    let to = borrow(to)?;
    match on_fd(from, |from| rustix::fs::copy_file_range(from, Some(&mut offset), to, None, length)) {
        // Files that report no size, such as those of /proc, look empty to this call.
        Ok(0) | Err(Error::EXDEV | Error::EINVAL | Error::ENOSYS | Error::ENOTSUP | Error::EPERM | Error::EBADF) => {
            Ok(None)
        }
        result => result.map(Some),
    }
}

pub fn splice_file(to: RawFd, from: RawFd, mut offset: u64, length: usize) -> Result<Option<usize>> {
    let to = borrow(to)?;
    match on_fd(from, |from| rustix::fs::sendfile(to, from, Some(&mut offset), length)) {
        Err(Error::EINVAL | Error::ENOSYS | Error::EPERM) => Ok(None),
        result => result.map(Some),
    }
}

pub fn clone_file(to: RawFd, from: RawFd) -> Result<()> {
    let (destination, source) = (borrow(to)?, borrow(from)?);
    let clone = || retry(|| sys::ioctl_ficlone(destination, source));
    match clone() {
        // A last block that is partly filled cannot go into the middle of a longer file. Cloning past the end shows whether
        // that is the only obstacle, before the old contents are given up.
        Err(Error::EINVAL) => {
            let old = retry(|| sys::fstat(destination))?;
            let dest_offset = (old.st_size as u64).next_multiple_of((old.st_blksize as u64).max(1));
            let range = libc::file_clone_range { src_fd: from.into(), src_offset: 0, src_length: 0, dest_offset };
            // SAFETY: the request takes a pointer to this structure, and only reads it.
            retry(|| check(unsafe { libc::ioctl(to, libc::FICLONERANGE, &range) }))?;
            retry(|| sys::ftruncate(destination, 0))?;
            clone()
        }
        result => result,
    }
}
