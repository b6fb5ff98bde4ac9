//! Moving a file's bytes. An `offset` of `None` is the descriptor's current position.

use std::io::{IoSlice, IoSliceMut};
use std::os::fd::RawFd;

use rustix::buffer::spare_capacity;

use super::on_fd;
use crate::sys::unix::{IOV_MAX, descriptor};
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
    if bytes.len() == bytes.capacity() {
        // The call still says whether the file can be read.
        return on_fd(fd, |fd| match offset {
            Some(offset) => rustix::io::pread(fd, &mut [0u8; 0], offset),
            None => rustix::io::read(fd, &mut [0u8; 0]),
        });
    }
    on_fd(fd, |fd| match offset {
        Some(offset) => rustix::io::pread(fd, spare_capacity(bytes), offset),
        None => rustix::io::read(fd, spare_capacity(bytes)),
    })
}

/// The size of a file that is worth a [`read_without_waiting`].
pub fn size_if_cacheable(fd: RawFd) -> Option<u64> {
    on_linux!(linux::fs::size_if_cacheable(fd));
    None
}

/// Reads once, but only what is in memory. Fails where the system cannot promise that.
pub fn read_without_waiting(fd: RawFd, buffer: &mut [u8], offset: u64) -> Result<usize> {
    on_linux!(linux::fs::read_without_waiting(fd, buffer, offset));
    Err(Error::ENOTSUP)
}

/// Adds to the descriptor's current position in one step, and returns the new one.
pub fn move_position(fd: RawFd, by: i64) -> Result<u64> {
    on_fd(fd, |fd| rustix::fs::seek(fd, rustix::fs::SeekFrom::Current(by)))
}

pub fn write(fd: RawFd, buffers: &[IoSlice<'_>], offset: Option<u64>) -> Result<usize> {
    let buffers = &buffers[..buffers.len().min(IOV_MAX)];
    on_fd(fd, |fd| match offset {
        Some(offset) => rustix::io::pwritev(fd, buffers, offset),
        None => rustix::io::writev(fd, buffers),
    })
}

/// Waits until a write would not be `EAGAIN`.
pub fn wait_for_room(fd: RawFd) -> Result<()> {
    descriptor::wait_for_room(descriptor::borrow(fd)?)
}

/// Copies between files inside the kernel, which may share their blocks. `None` where that cannot be done.
pub fn copy_range(to: RawFd, from: RawFd, offset: u64, length: usize) -> Result<Option<usize>> {
    on_linux!(linux::fs::copy_range(to, from, offset, length));
    Ok(None)
}

/// Copies from a file to any descriptor inside the kernel. `None` where that cannot be done.
pub fn splice_file(to: RawFd, from: RawFd, offset: u64, length: usize) -> Result<Option<usize>> {
    on_linux!(linux::fs::splice_file(to, from, offset, length));
    Ok(None)
}

/// Makes `to` share the blocks of `from`.
pub fn clone_file(to: RawFd, from: RawFd) -> Result<()> {
    on_linux!(linux::fs::clone_file(to, from));
    Err(Error::ENOTSUP)
}
