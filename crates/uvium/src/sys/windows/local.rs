//! What Unix sockets are elsewhere: named pipes.

use std::io::IoSlice;

use super::crt::{self, OwnedFile};
use super::descriptor::{self, Descriptor, Device};
pub use super::pipe::Name;
use super::pipe::{self, End, Listener};
use super::{AsDescriptor, socket};
use crate::sys::types::net::{DescriptorKind, Medium};
use crate::{Error, Result};

/// Of the descriptors that `bind` and `connect` make.
pub const MEDIUM: Medium = Medium::NoSocket;

/// A pipe's name goes with its last handle, so `bind` leaves nothing behind.
pub enum Trace {}

impl Trace {
    pub fn remove(self) {}
}

pub fn pipe(nonblocking: [bool; 2]) -> Result<(OwnedFile, OwnedFile)> {
    let end = |reads: bool, is_overlapped| End { reads, writes: !reads, is_overlapped };
    let (reader, writer) = pipe::pair(end(true, nonblocking[0]), end(false, nonblocking[1]))?;
    Ok((crt::adopt(reader)?, crt::adopt(writer)?))
}

pub fn bind(name: &Name) -> Result<(Descriptor, Option<Trace>)> {
    let first = name.claim()?;
    Ok((Descriptor::of_listener(pipe::new_event()?, |herald| Listener::new(name.clone(), first, herald)), None))
}

/// Returns a new descriptor if that has connected. `EBUSY` while the server has no instance free.
pub fn connect(fd: Option<&Descriptor>, name: &Name) -> (Option<Descriptor>, Result<()>) {
    let connected = match fd.map(Descriptor::device).as_deref() {
        Some(Device::Listener(_)) => Err(Error::EINVAL),
        Some(_) => Err(Error::EISCONN),
        None => name.connect().and_then(|handle| Descriptor::of_pipe(handle, name.as_bytes())),
    };
    connected.map_or_else(|error| (None, Err(error)), |fd| (Some(fd), Ok(())))
}

/// Both ends of a pipe have its name.
pub fn local_name(fd: &Descriptor) -> Result<Vec<u8>> {
    match &*fd.device() {
        Device::Listener(listener) => Ok(listener.name().into()),
        Device::Pipe(pipe) => Ok(pipe.name.clone()),
        _ => Err(Error::EINVAL),
    }
}

pub fn peer_name(fd: &Descriptor) -> Result<Vec<u8>> {
    let is_listener = matches!(*fd.device(), Device::Listener(_));
    if is_listener { Err(Error::ENOTCONN) } else { local_name(fd) }
}

pub fn open_to_all(fd: &Descriptor, _trace: Option<&Trace>, readable: bool, writable: bool) -> Result<()> {
    match &*fd.device() {
        Device::Listener(listener) => listener.open_to_all(readable, writable),
        _ => Err(Error::EINVAL),
    }
}

/// A copy of `fd` that `send_message` can send. As in libuv, only a TCP socket can be sent.
pub fn attachment(fd: impl AsDescriptor) -> Result<Descriptor> {
    if descriptor::kind(fd.as_fd()) != DescriptorKind::Tcp {
        return Err(Error::ENOTSUP);
    }
    socket::copy(fd).map(Descriptor::of_socket)
}

/// A write to a pipe that carries handles.
pub fn send_message(
    fd: &Descriptor,
    _medium: Medium,
    buffers: &[IoSlice<'_>],
    sent: Option<&Descriptor>,
) -> Result<usize> {
    let Device::Pipe(pipe) = &mut *fd.device() else { return Err(Error::ENOTCONN) };
    if buffers.iter().all(|buffer| buffer.is_empty()) {
        return Ok(0);
    }
    let child = pipe.child;
    pipe.write(buffers, |length| pipe::frame_head(fd, child, length, sent))
}

pub fn receive_message(fd: &Descriptor, buffer: &mut [u8], received: &mut impl Extend<Descriptor>) -> Result<usize> {
    let Device::Pipe(pipe) = &mut *fd.device() else { return Err(Error::ENOTCONN) };
    pipe.read_framed(buffer, |socket| received.extend([Descriptor::of_socket(socket)]))
}
