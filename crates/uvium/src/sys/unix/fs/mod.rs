//! File operations that are one system call each.

pub mod directory;
pub mod io;
mod removal;
pub mod stat;

use std::ffi::{CString, OsString};
use std::os::fd::{AsRawFd, BorrowedFd, FromRawFd, IntoRawFd, OwnedFd, RawFd};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use rustix::fs::{self as sys, Access, AtFlags, CWD, FlockOperation, Gid, Mode, OFlags, Timespec, Timestamps, Uid};

use super::descriptor::borrow;
use super::{last_error, platform, retry};
use crate::sys::types::fs::{CopyOptions, FileNumber, LinkKind, Lock, RawFile, SetTime};
use crate::{Error, Result};

pub use removal::remove_all;

pub mod flags {
    pub use libc::{O_CREAT, O_EXCL, O_NONBLOCK, O_RDONLY, O_TRUNC, O_WRONLY};
}

/// An open file, which is closed when dropped.
pub type OwnedFile = OwnedFd;

impl FileNumber for OwnedFile {
    fn number(&self) -> RawFile {
        self.as_raw_fd()
    }

    fn into_number(self) -> RawFile {
        self.into_raw_fd()
    }
}

/// What the system knows an open file by: the same number, or on Windows its `HANDLE`.
pub fn descriptor_of(file: RawFile) -> Result<RawFd> {
    Ok(file)
}

/// Gives a descriptor a file's number. On Windows it must not be a `SOCKET`.
pub fn file_of(descriptor: OwnedFd) -> Result<OwnedFile> {
    Ok(descriptor)
}

pub(super) fn on_fd<T>(fd: RawFd, mut call: impl FnMut(BorrowedFd<'static>) -> rustix::io::Result<T>) -> Result<T> {
    let fd = borrow(fd)?;
    retry(|| call(fd))
}

fn mode_of(bits: u32) -> Mode {
    Mode::from_raw_mode(bits as _)
}

/// Opens a file with `O_*` flags. The descriptor is close-on-exec.
pub fn open(path: &Path, flags: i32, mode: u32) -> Result<OwnedFd> {
    retry(|| sys::open(path, OFlags::from_bits_retain(flags as _) | OFlags::CLOEXEC, mode_of(mode)))
}

/// Closes a descriptor that the caller owns, and reports a delayed write error.
pub fn close(fd: RawFd) -> Result<()> {
    // SAFETY: `close` takes no pointer.
    match unsafe { libc::close(fd) } {
        0 => Ok(()),
        // The descriptor is gone even so.
        _ if last_error() == Error::EINTR => Ok(()),
        _ => Err(last_error()),
    }
}

/// Another descriptor for the same open file. It is close-on-exec, and never 0, 1 or 2.
pub fn dup(fd: RawFd) -> Result<OwnedFd> {
    on_fd(fd, |fd| rustix::io::fcntl_dupfd_cloexec(fd, libc::STDERR_FILENO + 1))
}

/// Removes a name that is not a folder's.
pub fn unlink(path: &Path) -> Result<()> {
    retry(|| sys::unlink(path))
}

/// Makes a folder.
pub fn mkdir(path: &Path, mode: u32) -> Result<()> {
    retry(|| sys::mkdir(path, mode_of(mode)))
}

/// Removes an empty folder.
pub fn rmdir(path: &Path) -> Result<()> {
    retry(|| sys::rmdir(path))
}

/// Renames, replacing what is at `to`.
pub fn rename(from: &Path, to: &Path) -> Result<()> {
    retry(|| sys::rename(from, to))
}

/// POSIX has no call that copies a file by its name.
pub fn copy_by_system(_from: &Path, _to: &Path, _options: CopyOptions) -> Option<Result<()>> {
    None
}

fn fill_template<T>(template: &Path, make: impl FnOnce(*mut libc::c_char) -> Option<T>) -> Result<(T, PathBuf)> {
    let mut name = CString::new(template.as_os_str().as_bytes()).map_err(|_| Error::EINVAL)?.into_bytes_with_nul();
    let made = make(name.as_mut_ptr().cast()).ok_or_else(last_error)?;
    name.pop();
    Ok((made, OsString::from_vec(name).into()))
}

/// Makes a folder with a new name. `template` ends in `XXXXXX`.
pub fn mkdtemp(template: &Path) -> Result<PathBuf> {
    // SAFETY: the name ends in a NUL, and may be written to.
    fill_template(template, |name| (!unsafe { libc::mkdtemp(name) }.is_null()).then_some(())).map(|((), path)| path)
}

/// Makes and opens a file with a new name. `template` ends in `XXXXXX`.
pub fn mkstemp(template: &Path) -> Result<(OwnedFd, PathBuf)> {
    // SAFETY: the name ends in a NUL and may be written to, and a descriptor that the call returns is new.
    fill_template(template, |name| unsafe {
        let fd = platform::fs::mkostemp(name, libc::O_CLOEXEC);
        (fd >= 0).then(|| OwnedFd::from_raw_fd(fd))
    })
}

/// Flushes a file's data and metadata to its device.
pub fn fsync(fd: RawFd) -> Result<()> {
    on_fd(fd, platform::fs::fsync)
}

/// Flushes a file's data, and what metadata is needed to read it.
pub fn fdatasync(fd: RawFd) -> Result<()> {
    on_fd(fd, platform::fs::fdatasync)
}

/// Cuts or extends a file.
pub fn ftruncate(fd: RawFd, length: u64) -> Result<()> {
    on_fd(fd, |fd| sys::ftruncate(fd, length))
}

/// Checks `R_OK`, `W_OK` and `X_OK` for the real user; with 0, only that the path exists.
pub fn access(path: &Path, mode: u32) -> Result<()> {
    retry(|| sys::access(path, Access::from_bits_retain(mode as _)))
}

/// Sets permissions.
pub fn chmod(path: &Path, mode: u32) -> Result<()> {
    retry(|| sys::chmod(path, mode_of(mode)))
}

/// Sets an open file's permissions.
pub fn fchmod(fd: RawFd, mode: u32) -> Result<()> {
    on_fd(fd, |fd| sys::fchmod(fd, mode_of(mode)))
}

fn timestamps(access: SetTime, modification: SetTime) -> Timestamps {
    let convert = |time| match time {
        SetTime::At(time) => Timespec { tv_sec: time.sec, tv_nsec: time.nsec.into() },
        SetTime::Now => Timespec { tv_sec: 0, tv_nsec: sys::UTIME_NOW },
        SetTime::Omit => Timespec { tv_sec: 0, tv_nsec: sys::UTIME_OMIT },
    };
    Timestamps { last_access: convert(access), last_modification: convert(modification) }
}

/// Sets the access and modification times.
pub fn utime(path: &Path, access: SetTime, modification: SetTime) -> Result<()> {
    retry(|| sys::utimensat(CWD, path, &timestamps(access, modification), AtFlags::empty()))
}

/// Sets an open file's times.
pub fn futime(fd: RawFd, access: SetTime, modification: SetTime) -> Result<()> {
    on_fd(fd, |fd| sys::futimens(fd, &timestamps(access, modification)))
}

/// Sets the times of a symlink itself.
pub fn lutime(path: &Path, access: SetTime, modification: SetTime) -> Result<()> {
    retry(|| sys::utimensat(CWD, path, &timestamps(access, modification), AtFlags::SYMLINK_NOFOLLOW))
}

/// Makes a hard link at `path`.
pub fn link(existing: &Path, path: &Path) -> Result<()> {
    retry(|| sys::link(existing, path))
}

/// Makes a symlink at `path`. Its kind matters only on Windows.
pub fn symlink_as(target: &Path, path: &Path, _kind: LinkKind) -> Result<()> {
    retry(|| sys::symlink(target, path))
}

/// A symlink's target.
pub fn readlink(path: &Path) -> Result<PathBuf> {
    retry(|| std::fs::read_link(path))
}

/// The absolute path, with every symlink resolved.
pub fn realpath(path: &Path) -> Result<PathBuf> {
    retry(|| std::fs::canonicalize(path))
}

fn owner(uid: u32, gid: u32) -> (Option<Uid>, Option<Gid>) {
    ((uid != u32::MAX).then(|| Uid::from_raw(uid)), (gid != u32::MAX).then(|| Gid::from_raw(gid)))
}

/// Sets the owner and group. `u32::MAX` leaves one as it is.
pub fn chown(path: &Path, uid: u32, gid: u32) -> Result<()> {
    let (uid, gid) = owner(uid, gid);
    retry(|| sys::chown(path, uid, gid))
}

/// Sets an open file's owner and group.
pub fn fchown(fd: RawFd, uid: u32, gid: u32) -> Result<()> {
    let (uid, gid) = owner(uid, gid);
    on_fd(fd, |fd| sys::fchown(fd, uid, gid))
}

/// Sets the owner and group of a symlink itself.
pub fn lchown(path: &Path, uid: u32, gid: u32) -> Result<()> {
    let (uid, gid) = owner(uid, gid);
    retry(|| sys::chownat(CWD, path, uid, gid, AtFlags::SYMLINK_NOFOLLOW))
}

/// Takes or gives up an advisory lock on a whole file. Without `wait`, a lock that another holds is `EAGAIN`.
pub fn flock(fd: RawFd, lock: Lock, wait: bool) -> Result<()> {
    let operation = match (lock, wait) {
        (Lock::Shared, true) => FlockOperation::LockShared,
        (Lock::Shared, false) => FlockOperation::NonBlockingLockShared,
        (Lock::Exclusive, true) => FlockOperation::LockExclusive,
        (Lock::Exclusive, false) => FlockOperation::NonBlockingLockExclusive,
        (Lock::Unlock, _) => FlockOperation::Unlock,
    };
    on_fd(fd, |fd| sys::flock(fd, operation))
}
