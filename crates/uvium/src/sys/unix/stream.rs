//! The calls of a stream, whatever its descriptor is.

use std::io::IoSlice;
use std::os::fd::AsRawFd;

use super::descriptor::{self, Descriptor};
use super::socket;
use crate::sys::types::fs::RawFile;
use crate::sys::types::net::Medium;
use crate::{Error, Result};

pub fn listen(fd: &Descriptor, backlog: i32) -> Result<()> {
    Ok(rustix::net::listen(fd, backlog)?)
}

pub fn accept(fd: &Descriptor) -> Result<Descriptor> {
    // Whoever shares the socket may have made it blocking. Asking is also cheaper than an accept that fails.
    if descriptor::is_readable_now(fd) { socket::accept(fd) } else { Err(Error::EAGAIN) }
}

/// How connecting has ended, once the descriptor is writable.
pub fn connection_result(fd: &Descriptor) -> Result<()> {
    Ok(rustix::net::sockopt::socket_error(fd)??)
}

#[inline]
pub fn read(fd: &Descriptor, medium: Medium, buffer: &mut [u8]) -> Result<usize> {
    match medium {
        Medium::Tcp | Medium::OtherSocket | Medium::Messages => socket::receive(fd, buffer),
        // Whoever shares the descriptor may have taken the input, and made it blocking.
        Medium::NoSocket if !descriptor::is_readable_now(fd) => Err(Error::EAGAIN),
        Medium::NoSocket => descriptor::read(fd, buffer),
    }
}

/// Nothing reads ahead here.
#[inline]
pub fn pause_reading(_fd: &Descriptor) {}

#[inline]
pub fn write(fd: &Descriptor, medium: Medium, buffers: &[IoSlice<'_>]) -> Result<usize> {
    if medium == Medium::NoSocket { descriptor::write(fd, buffers) } else { socket::send(fd, buffers) }
}

/// No write goes on after its call.
#[inline]
pub fn writes_in_background(_fd: &Descriptor) -> bool {
    false
}

pub fn abandon_write(_fd: &Descriptor) {}

pub fn prepare_to_exit() {}

/// The number by which the calls for files can write to the stream.
pub fn as_file(fd: &Descriptor) -> Option<RawFile> {
    Some(fd.as_raw_fd())
}

pub fn set_blocking(fd: &Descriptor, blocking: bool) -> Result<()> {
    descriptor::set_nonblocking(fd, !blocking)
}

/// Returns whether the peer is told.
pub fn shut_down_writes(fd: &Descriptor) -> Result<bool> {
    Ok(rustix::net::shutdown(fd, rustix::net::Shutdown::Write).map(|()| true)?)
}
