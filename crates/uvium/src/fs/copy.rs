use std::io::IoSlice;
use std::os::fd::{AsRawFd, IntoRawFd, OwnedFd, RawFd};
use std::path::Path;

use super::{EntryType, Stat, close, fchmod, fchown, fstat, ftruncate, open, read_up_to, unlink, write};
use crate::sys::fs::io;
use crate::{Error, Result};

/// The most that Linux moves in one call.
const MAX_TRANSFER: usize = 0x7fff_f000;
const BUFFER_SIZE: usize = 64 * 1024;

/// Options of [`copyfile`].
#[derive(Clone, Copy, Debug, Default)]
pub struct CopyOptions {
    /// Fail with `EEXIST` if the destination exists.
    pub excl: bool,
    /// Share the source's blocks where the file system can.
    pub ficlone: bool,
    /// Share the source's blocks, or fail.
    pub ficlone_force: bool,
}

/// Copies up to `length` bytes at `offset` of a file to the current position of `to`, and returns how many. 0 is the
/// end of the file.
pub fn sendfile(to: RawFd, from: RawFd, offset: u64, length: usize) -> Result<usize> {
    let length = length.min(MAX_TRANSFER);
    if let Some(sent) = io::splice_file(to, from, offset, length)? {
        return Ok(sent);
    }
    let bytes = read_up_to(from, length.min(BUFFER_SIZE), Some(offset))?;
    write(to, &mut [IoSlice::new(&bytes)], None)
}

/// Copies a file's contents and permissions. A failure removes the destination only if this call made it, and a file
/// that is copied onto itself stays as it is.
pub fn copyfile(from: &Path, to: &Path, options: CopyOptions) -> Result<()> {
    let source = open(from, libc::O_RDONLY, 0)?;
    let stat = fstat(source.as_raw_fd())?;
    let (destination, is_new) = match open(to, libc::O_WRONLY | libc::O_CREAT | libc::O_EXCL, stat.mode) {
        Err(Error::EEXIST) if !options.excl => (open(to, libc::O_WRONLY | libc::O_CREAT, stat.mode)?, false),
        result => (result?, true),
    };
    let copied = fill(&destination, &source, &stat, options);
    let result = copied.and(close(destination.into_raw_fd()));
    if result.is_err() && is_new {
        let _ = unlink(to);
    }
    result
}

fn fill(destination: &OwnedFd, source: &OwnedFd, stat: &Stat, options: CopyOptions) -> Result<()> {
    let (to, from) = (destination.as_raw_fd(), source.as_raw_fd());
    let old = fstat(to)?;
    if (old.dev, old.ino) == (stat.dev, stat.ino) {
        return Ok(());
    }
    // What can be refused comes first, while an existing destination still has its contents.
    if stat.kind() == EntryType::Dir {
        return Err(Error::EISDIR);
    }
    let is_file = old.kind() == EntryType::File;
    if is_file {
        // Only a privileged process may give a file away.
        let _ = fchown(to, stat.uid, stat.gid);
        if fstat(to)?.mode != stat.mode {
            // Some network mounts refuse this even to a file's creator.
            fchmod(to, stat.mode)
                .or_else(|error| if error == Error::EPERM && old.size == 0 { Ok(()) } else { Err(error) })?;
        }
    }
    if options.ficlone || options.ficlone_force {
        match io::clone_file(to, from) {
            Ok(()) => return ftruncate(to, stat.size),
            Err(error) if options.ficlone_force => return Err(error),
            Err(_) => {}
        }
    }
    if is_file && old.size > 0 {
        ftruncate(to, 0)?;
    }
    // A device may never end, so as in libuv only a regular file has contents.
    if stat.kind() == EntryType::File { copy_to_end(to, from) } else { Ok(()) }
}

fn copy_to_end(to: RawFd, from: RawFd) -> Result<()> {
    let mut offset = 0;
    while let Some(copied) = io::copy_range(to, from, offset, MAX_TRANSFER)? {
        offset += copied as u64;
    }
    while let copied @ 1.. = sendfile(to, from, offset, MAX_TRANSFER)? {
        offset += copied as u64;
    }
    Ok(())
}
