//! Descriptors that have their flags from the start.

use std::os::fd::{AsFd, OwnedFd};

use rustix::net::{AddressFamily, RecvFlags, SocketFlags, SocketType};
use rustix::pipe::PipeFlags;
use rustix::pty::OpenptFlags;

use crate::Result;
use crate::sys::unix::descriptor::Descriptor;
use crate::sys::unix::retry;

const NEW_SOCKET: SocketFlags = SocketFlags::CLOEXEC.union(SocketFlags::NONBLOCK);

pub const RECEIVING: RecvFlags = RecvFlags::CMSG_CLOEXEC;
pub const PSEUDO_TERMINAL: OpenptFlags = OpenptFlags::CLOEXEC;

pub fn socket(family: AddressFamily, kind: SocketType) -> Result<Descriptor> {
    Ok(rustix::net::socket_with(family, kind, NEW_SOCKET, None)?.into())
}

pub fn socket_pair(kind: SocketType) -> Result<(OwnedFd, OwnedFd)> {
    Ok(rustix::net::socketpair(AddressFamily::UNIX, kind, SocketFlags::CLOEXEC, None)?)
}

pub fn accept(fd: impl AsFd) -> Result<Descriptor> {
    retry(|| rustix::net::accept_with(&fd, NEW_SOCKET)).map(Descriptor::from)
}

pub fn pipe() -> Result<(OwnedFd, OwnedFd)> {
    Ok(rustix::pipe::pipe_with(PipeFlags::CLOEXEC)?)
}
