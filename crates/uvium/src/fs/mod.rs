//! libuv's file operations. Each blocks: give it to [`Loop::queue_work`](crate::Loop::queue_work) to run it on the pool.
//!
//! Descriptors are numbers, as in libuv: on Windows, the C runtime's. An offset of `None` is the descriptor's current position.

mod aligned;
mod cached;
mod copy;
mod copy_tree;
mod listing;
mod pieces;
mod sendfile;
mod tree;
mod whole_file;

use std::io::IoSlice;
use std::path::{Path, PathBuf};

pub use aligned::write_copy;
pub use cached::read_cached;
pub use copy::copyfile;
pub use copy_tree::copy_tree;
pub use listing::{Listing, scandir, scandir_recursive, scandir_through_cycles};
pub use pieces::{PIECE_SIZE, queue_read, queue_read_in_pieces, queue_write, queue_write_in_pieces};
pub(crate) use sendfile::send_range;
pub use sendfile::sendfile;
pub use tree::{mkdir_all, remove_tree};
pub use whole_file::{Reading, read_file, read_to_end, write_file};

pub use crate::sys::fs::directory::{opendir, readdir};
use crate::sys::fs::flags::{O_CREAT, O_TRUNC};
pub use crate::sys::fs::io::read;
pub use crate::sys::fs::stat::{fstat, lstat, stat, statfs};
pub use crate::sys::fs::{
    OwnedFile, access, chmod, chown, close, descriptor_of, dup, fchmod, fchown, file_of, flock, ftruncate, futime,
    lchown, link, lutime, mkdir, mkdtemp, mkstemp, open, readlink, realpath, rename, rmdir, symlink_as, unlink, utime,
};
pub use crate::sys::types::fs::{
    CopyOptions, EntryType, FileNumber, LinkKind, Lock, RawFile, SetTime, Stat, StatFs, Time,
};
use crate::{Error, Result, sys};

/// Where an operation of several steps failed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    /// The cause.
    pub error: Error,
    /// The step.
    pub syscall: &'static str,
    /// The path of that step, if it had one.
    pub path: Option<PathBuf>,
}

impl Failure {
    fn at(syscall: &'static str, path: &Path) -> impl FnOnce(Error) -> Self {
        move |error| Self { error, syscall, path: Some(path.into()) }
    }

    fn during(syscall: &'static str) -> impl FnOnce(Error) -> Self {
        move |error| Self { error, syscall, path: None }
    }
}

/// Whether a library of `LD_PRELOAD`, such as fakeroot's, stands in for file calls. On Linux those here pass it by.
pub fn has_preloaded_calls() -> bool {
    crate::sys::is_preloaded(&[c"open", c"open64", c"chmod", c"chown", c"fsync", c"mkdir", c"rename", c"unlink"])
}

/// Whether [`open`] with these flags may make or empty a file.
pub fn open_changes_file(flags: i32) -> bool {
    flags & (O_CREAT | O_TRUNC) != 0
}

/// Makes a symlink at `path`. On Windows it is one to a file: see [`symlink_as`].
pub fn symlink(target: &Path, path: &Path) -> Result<()> {
    symlink_as(target, path, LinkKind::File)
}

/// Reads once, up to `length` bytes.
pub fn read_up_to(fd: RawFile, length: usize, offset: Option<u64>) -> Result<Vec<u8>> {
    let mut bytes = buffer_for(length)?;
    crate::prefer_huge_pages(bytes.spare_capacity_mut());
    aligned::read_copy(fd, &mut bytes, offset)?;
    Ok(bytes)
}

/// Writes every buffer, going on after short writes. If a write fails after some progress, returns the progress.
pub fn write(fd: RawFile, buffers: &mut [IoSlice<'_>], offset: Option<u64>) -> Result<usize> {
    match write_until_error(fd, buffers, offset) {
        (0, Err(error)) => Err(error),
        (written, _) => Ok(written),
    }
}

fn write_until_error(fd: RawFile, mut buffers: &mut [IoSlice<'_>], offset: Option<u64>) -> (usize, Result<()>) {
    let mut total = 0;
    loop {
        IoSlice::advance_slices(&mut buffers, 0);
        match sys::fs::io::write(fd, buffers, offset.map(|offset| offset.saturating_add(total as u64))) {
            Ok(0) if !buffers.is_empty() => return (total, Err(Error::EIO)),
            Ok(written) => {
                total += written;
                IoSlice::advance_slices(&mut buffers, written);
            }
            Err(error) => return (total, Err(error)),
        }
        if buffers.is_empty() {
            return (total, Ok(()));
        }
    }
}

/// An empty buffer with room for exactly `size` bytes.
fn buffer_for(size: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(size).map_err(|_| Error::ENOMEM)?;
    Ok(bytes)
}

/// Flushes a file's data and metadata to its device.
pub fn fsync(fd: RawFile) -> Result<()> {
    crate::pool::note_wait();
    crate::sys::fs::fsync(fd)
}

/// Like [`fsync`], without the metadata that reading does not need.
pub fn fdatasync(fd: RawFile) -> Result<()> {
    crate::pool::note_wait();
    crate::sys::fs::fdatasync(fd)
}
