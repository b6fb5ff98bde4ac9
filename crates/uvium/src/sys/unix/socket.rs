//! Calls that apply to every kind of socket.

use std::io::IoSlice;
use std::net::SocketAddr;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};

pub use rustix::net::{AddressFamily, SocketType};
use rustix::net::{RecvFlags, SendAncillaryBuffer, SocketFlags, sockopt};

use super::descriptor::{Descriptor, set_nonblocking};
pub use super::platform::net::reuse_port;
use super::platform::net::{NO_SIGPIPE, prepare};
pub use super::socket_options::undo_failed_bind;
use super::{IOV_MAX, cloexec, retry};
use crate::sys::types::net::{Direction, Family, SocketKind};
use crate::{Error, Result};

impl Family {
    pub(crate) fn to_system(self) -> AddressFamily {
        match self {
            Self::V4 => AddressFamily::INET,
            Self::V6 => AddressFamily::INET6,
        }
    }
}

impl SocketKind {
    pub(crate) fn to_system(self) -> SocketType {
        if self == Self::Stream { SocketType::STREAM } else { SocketType::DGRAM }
    }
}

fn made_ready(fd: OwnedFd) -> Result<Descriptor> {
    set_nonblocking(&fd, true)?;
    prepare(&fd);
    Ok(fd.into())
}

pub fn create(family: Family, kind: SocketKind) -> Result<Descriptor> {
    create_in(family.to_system(), kind.to_system())
}

pub(super) fn create_in(family: AddressFamily, kind: SocketType) -> Result<Descriptor> {
    on_linux!(linux::cloexec::socket(family, kind));
    made_ready(cloexec::guard().mark(rustix::net::socket(family, kind, None)?)?)
}

pub fn pair(kind: SocketKind) -> Result<(OwnedFd, OwnedFd)> {
    let kind = kind.to_system();
    on_linux!(linux::cloexec::socket_pair(kind));
    cloexec::guard().mark_both(rustix::net::socketpair(AddressFamily::UNIX, kind, SocketFlags::empty(), None)?)
}

pub fn duplicate(fd: impl AsFd) -> Result<OwnedFd> {
    super::fs::dup(fd.as_fd().as_raw_fd())
}

/// The socket's IP version, if it has one, and its kind, if it is one of ours.
pub fn identify(fd: impl AsFd) -> Result<(Option<Family>, Option<SocketKind>)> {
    let (family, kind) = (rustix::net::getsockname(&fd)?.address_family(), sockopt::socket_type(&fd)?);
    Ok((
        [Family::V4, Family::V6].into_iter().find(|ours| ours.to_system() == family),
        [SocketKind::Stream, SocketKind::Datagram].into_iter().find(|ours| ours.to_system() == kind),
    ))
}

pub fn bind(fd: impl AsFd, address: &SocketAddr) -> Result<()> {
    match rustix::net::bind(fd, address).map_err(Error::from) {
        // The address is of another family than the socket.
        Err(Error::EAFNOSUPPORT) => Err(Error::EINVAL),
        result => result,
    }
}

pub fn connect(fd: impl AsFd, address: &SocketAddr) -> Result<()> {
    retry(|| match rustix::net::connect(&fd, address) {
        Err(rustix::io::Errno::INPROGRESS) => Ok(()),
        result => result,
    })
}

pub(super) fn accept(fd: impl AsFd) -> Result<Descriptor> {
    on_linux_if_allowed!(linux::cloexec::accept(&fd));
    made_ready(cloexec::guard().mark(retry(|| rustix::net::accept(&fd))?)?)
}

pub fn local_address(fd: impl AsFd) -> Result<SocketAddr> {
    Ok(rustix::net::getsockname(fd)?.try_into()?)
}

pub fn peer_address(fd: impl AsFd) -> Result<SocketAddr> {
    Ok(rustix::net::getpeername(fd)?.ok_or(Error::ENOTCONN)?.try_into()?)
}

/// Cheaper than `read`, which goes through the file layer first.
pub(super) fn receive(fd: impl AsFd, buffer: &mut [u8]) -> Result<usize> {
    retry(|| rustix::net::recv(&fd, &mut *buffer, RecvFlags::DONTWAIT).map(|(count, _)| count))
}

pub(super) fn send(fd: impl AsFd, buffers: &[IoSlice<'_>]) -> Result<usize> {
    retry(|| match buffers {
        [only] => rustix::net::send(&fd, only, NO_SIGPIPE),
        _ => {
            let buffers = &buffers[..buffers.len().min(IOV_MAX)];
            rustix::net::sendmsg(&fd, buffers, &mut SendAncillaryBuffer::default(), NO_SIGPIPE)
        }
    })
    // macOS says this of a socket that is being torn down.
    .map_err(|error| if error == Error::EPROTOTYPE { Error::ECONNRESET } else { error })
}

pub fn buffer_size(fd: impl AsFd, direction: Direction) -> Result<usize> {
    Ok(match direction {
        Direction::Send => sockopt::socket_send_buffer_size(fd),
        Direction::Receive => sockopt::socket_recv_buffer_size(fd),
    }?)
}

pub fn set_buffer_size(fd: impl AsFd, direction: Direction, size: usize) -> Result<()> {
    Ok(match direction {
        Direction::Send => sockopt::set_socket_send_buffer_size(fd, size),
        Direction::Receive => sockopt::set_socket_recv_buffer_size(fd, size),
    }?)
}

pub fn set_ipv6_only(fd: impl AsFd, enable: bool) -> Result<()> {
    Ok(sockopt::set_ipv6_v6only(fd, enable)?)
}

/// Whether a read would return bytes, the end or an error. A pending error is used up.
pub fn has_input(fd: impl AsFd) -> bool {
    retry(|| rustix::net::recv(&fd, &mut [0], RecvFlags::PEEK | RecvFlags::DONTWAIT)) != Err(Error::EAGAIN)
}
