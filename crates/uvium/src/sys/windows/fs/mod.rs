//! File operations, with the behaviour that libuv gives them on Windows.

mod attributes;
pub mod directory;
mod entries;
pub(super) mod handle;
pub mod io;
mod link;
mod lock;
mod names;
mod opening;
pub mod path;
mod reparse;
pub mod stat;

use std::os::windows::io::{BorrowedHandle, FromRawHandle, OwnedHandle};

pub use attributes::{access, chmod, chown, fchmod, fchown, futime, lchown, lutime, utime};
pub use link::{link, readlink, realpath, symlink_as};
pub use lock::flock;
pub use names::{copy_by_system, mkdir, mkdtemp, mkstemp, rename, rmdir, unlink};
pub use opening::{flags, open};
use windows_sys::Win32::Storage::FileSystem::{FILE_END_OF_FILE_INFO, FileEndOfFileInfo, FlushFileBuffers};

use super::crt::{self, handle_of};
pub use super::crt::{OwnedFile, close};
use super::errno::{check, translate};
use super::{IntoRawDescriptor, OwnedDescriptor, RawDescriptor};
use crate::sys::types::fs::RawFile;
use crate::{Error, Result};

/// What the system knows an open file by: its `HANDLE`, or on Unix the same number.
pub fn descriptor_of(file: RawFile) -> Result<RawDescriptor> {
    handle_of(file).map(|handle| handle as RawDescriptor)
}

/// Gives a descriptor a file's number. It must not be a `SOCKET`.
pub fn file_of(descriptor: OwnedDescriptor) -> Result<OwnedFile> {
    // SAFETY: the descriptor has given the handle up.
    crt::adopt(unsafe { OwnedHandle::from_raw_handle(descriptor.into_raw_fd() as _) })
}

/// Another descriptor for the same open file.
pub fn dup(fd: RawFile) -> Result<OwnedFile> {
    // SAFETY: the handle is only passed to the kernel, which checks it.
    crt::adopt(unsafe { BorrowedHandle::borrow_raw(handle_of(fd)?) }.try_clone_to_owned()?)
}

/// Flushes a file's data and metadata to its device.
pub fn fsync(fd: RawFile) -> Result<()> {
    // SAFETY: it takes no pointer.
    check(unsafe { FlushFileBuffers(handle_of(fd)?) })
}

pub use fsync as fdatasync;

/// Cuts or extends a file.
pub fn ftruncate(fd: RawFile, length: u64) -> Result<()> {
    let end = FILE_END_OF_FILE_INFO { EndOfFile: length.try_into().map_err(|_| Error::EINVAL)? };
    handle::set(handle_of(fd)?, FileEndOfFileInfo, &end).map_err(translate)
}

/// Removes a folder with all that is in it, or a link.
pub fn remove_all(path: &std::path::Path) -> Result<()> {
    Ok(std::fs::remove_dir_all(path)?)
}
