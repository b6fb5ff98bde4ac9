//! Moving a file's bytes. An `offset` of `None` is the descriptor's current position.

use std::io::{IoSlice, IoSliceMut};
use std::os::fd::RawFd;

use rustix::buffer::spare_capacity;

use super::on_fd;
use crate::sys::IOV_MAX;
use crate::sys::descriptor::borrow;
use crate::{Error, Result};

/// Reads once, into as many of `buffers` as one call takes.
pub fn read(fd: RawFd, buffers: &mut [IoSliceMut<'_>], offset: Option<u64>) -> Result<usize> {
    let count = buffers.len().min(IOV_MAX);
    on_fd(fd, |fd| match offset {
        Some(offset) => rustix::io::preadv(fd, &mut buffers[..count], offset),
        None => rustix::io::readv(fd, &mut buffers[..count]),
    })
}

/// Reads once into the spare capacity of `bytes`.
pub fn read_appending(fd: RawFd, bytes: &mut Vec<u8>, offset: Option<u64>) -> Result<usize> {
    on_fd(fd, |fd| match offset {
        Some(offset) => rustix::io::pread(fd, spare_capacity(bytes), offset),
        None => rustix::io::read(fd, spare_capacity(bytes)),
    })
}

pub fn write(fd: RawFd, buffers: &[IoSlice<'_>], offset: Option<u64>) -> Result<usize> {
    let buffers = &buffers[..buffers.len().min(IOV_MAX)];
    on_fd(fd, |fd| match offset {
        Some(offset) => rustix::io::pwritev(fd, buffers, offset),
        None => rustix::io::writev(fd, buffers),
    })
}

/// Copies between files inside the kernel, which may share their blocks. `None` where these two do not allow it.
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

/// Copies from a file to any descriptor inside the kernel. `None` where these two do not allow it.
pub fn splice_file(to: RawFd, from: RawFd, mut offset: u64, length: usize) -> Result<Option<usize>> {
    let to = borrow(to)?;
    match on_fd(from, |from| rustix::fs::sendfile(to, from, Some(&mut offset), length)) {
        Err(Error::EINVAL | Error::ENOSYS) => Ok(None),
        result => result.map(Some),
    }
}

/// Makes `to` share the blocks of `from`.
pub fn clone_file(to: RawFd, from: RawFd) -> Result<()> {
    let from = borrow(from)?;
    on_fd(to, |to| rustix::fs::ioctl_ficlone(to, from))
}
