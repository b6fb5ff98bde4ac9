//! The calls of a stream, whatever its descriptor is.

use std::io::IoSlice;
use std::net::Shutdown;

use super::descriptor::{Descriptor, Device};
pub use super::errand::prepare_to_exit;
use super::socket;
use crate::sys::types::fs::RawFile;
use crate::sys::types::net::Medium;
use crate::{Error, Result};

pub fn listen(fd: &Descriptor, backlog: i32) -> Result<()> {
    match &mut *fd.device() {
        Device::Socket { .. } => socket::listen(fd, backlog),
        Device::Listener(listener) => listener.listen(backlog),
        Device::Pipe(_) | Device::Console(_) => Err(Error::EINVAL),
    }
}

pub fn accept(fd: &Descriptor) -> Result<Descriptor> {
    match &mut *fd.device() {
        Device::Listener(listener) => Descriptor::of_pipe(listener.accept()?, listener.name()),
        _ => socket::accept(fd),
    }
}

/// How connecting has ended, once the descriptor is writable.
pub fn connection_result(fd: &Descriptor) -> Result<()> {
    match *fd.device() {
        Device::Socket { .. } => socket::with(fd, |socket| socket.take_error()?.map_or(Ok(()), Err)),
        _ => Ok(()),
    }
}

pub fn read(fd: &Descriptor, _medium: Medium, buffer: &mut [u8]) -> Result<usize> {
    match &mut *fd.device() {
        Device::Socket { .. } => socket::receive(fd, buffer),
        Device::Pipe(pipe) => pipe.read(buffer),
        Device::Console(console) => console.read(buffer),
        Device::Listener(_) => Err(Error::ENOTCONN),
    }
}

/// Ends a wait for input, which would stand in the way of the descriptor's other users.
pub fn pause_reading(fd: &Descriptor) {
    match &mut *fd.device() {
        Device::Pipe(pipe) => pipe.pause(),
        Device::Console(console) => console.pause(),
        Device::Socket { .. } | Device::Listener(_) => {}
    }
}

pub fn write(fd: &Descriptor, _medium: Medium, buffers: &[IoSlice<'_>]) -> Result<usize> {
    match &mut *fd.device() {
        _ if buffers.iter().all(|buffer| buffer.is_empty()) => Ok(0),
        Device::Socket { blocks: false } => socket::send(fd, buffers),
        Device::Socket { blocks: true } => write_all(buffers, |rest| match socket::send(fd, rest) {
            Err(Error::EAGAIN) => socket::wait_for_room(fd).map(|()| 0),
            result => result,
        }),
        Device::Pipe(pipe) => pipe.write(buffers, |_| Ok(Vec::new())),
        Device::Console(console) => console.write(buffers),
        Device::Listener(_) => Err(Error::ENOTCONN),
    }
}

fn write_all(buffers: &[IoSlice<'_>], mut write: impl FnMut(&[IoSlice<'_>]) -> Result<usize>) -> Result<usize> {
    let (mut rest, mut total) = (&mut buffers.to_vec()[..], 0);
    while !rest.is_empty() {
        match write(rest) {
            Ok(count) => {
                IoSlice::advance_slices(&mut rest, count);
                total += count;
            }
            Err(error) if total == 0 => return Err(error),
            Err(_) => break,
        }
    }
    Ok(total)
}

/// Whether a write that says `EAGAIN` may have begun. The next write must then offer the same bytes, and tells how many
/// of them have gone.
pub fn writes_in_background(fd: &Descriptor) -> bool {
    matches!(&*fd.device(), Device::Pipe(pipe) if !pipe.blocks)
}

/// Says that the bytes of such a write will not be offered again.
pub fn abandon_write(fd: &Descriptor) {
    if let Device::Pipe(pipe) = &mut *fd.device() {
        pipe.abandon_write();
    }
}

/// The calls for files cannot write to a stream without waiting.
pub fn as_file(_fd: &Descriptor) -> Option<RawFile> {
    None
}

pub fn set_blocking(fd: &Descriptor, blocking: bool) -> Result<()> {
    match &mut *fd.device() {
        Device::Socket { blocks } => *blocks = blocking,
        Device::Pipe(pipe) => pipe.blocks = blocking,
        Device::Console(_) | Device::Listener(_) => {}
    }
    Ok(())
}

/// Returns whether the peer is told. A pipe's is not, and says `EAGAIN` until its peer has read everything.
pub fn shut_down_writes(fd: &Descriptor) -> Result<bool> {
    match &mut *fd.device() {
        Device::Socket { .. } => socket::with(fd, |socket| socket.shutdown(Shutdown::Write)).map(|()| true),
        Device::Pipe(pipe) => pipe.drain().map(|()| false),
        Device::Console(_) => Ok(true),
        Device::Listener(_) => Err(Error::ENOTCONN),
    }
}
