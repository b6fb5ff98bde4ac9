//! Calls that apply to every kind of socket.

use std::io::IoSlice;
use std::net::SocketAddr;
use std::os::fd::{AsFd, OwnedFd};

pub use rustix::net::{AddressFamily, SocketType};
use rustix::net::{RecvFlags, SendAncillaryBuffer, SendFlags, Shutdown, SocketFlags, sockopt};

use super::descriptor::Descriptor;
use super::{IOV_MAX, retry};
use crate::{Error, Result};

const NEW_SOCKET: SocketFlags = SocketFlags::CLOEXEC.union(SocketFlags::NONBLOCK);

#[derive(Clone, Copy)]
pub enum Direction {
    Send,
    Receive,
}

pub fn family_of(address: &SocketAddr) -> AddressFamily {
    if address.is_ipv4() { AddressFamily::INET } else { AddressFamily::INET6 }
}

pub fn create(family: AddressFamily, kind: SocketType) -> Result<Descriptor> {
    Ok(rustix::net::socket_with(family, kind, NEW_SOCKET, None)?.into())
}

pub fn pair(kind: SocketType) -> Result<(OwnedFd, OwnedFd)> {
    Ok(rustix::net::socketpair(AddressFamily::UNIX, kind, SocketFlags::CLOEXEC, None)?)
}

pub fn identify(fd: impl AsFd) -> Result<(AddressFamily, SocketType)> {
    Ok((rustix::net::getsockname(&fd)?.address_family(), sockopt::socket_type(&fd)?))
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

pub fn listen(fd: impl AsFd, backlog: i32) -> Result<()> {
    Ok(rustix::net::listen(fd, backlog)?)
}

pub fn accept(fd: impl AsFd) -> Result<Descriptor> {
    retry(|| rustix::net::accept_with(&fd, NEW_SOCKET)).map(Descriptor::from)
}

pub fn shut_down_writes(fd: impl AsFd) -> Result<()> {
    Ok(rustix::net::shutdown(fd, Shutdown::Write)?)
}

/// Takes the socket's pending error.
pub fn take_error(fd: impl AsFd) -> Result<()> {
    Ok(sockopt::socket_error(fd)??)
}

pub fn local_address(fd: impl AsFd) -> Result<SocketAddr> {
    Ok(rustix::net::getsockname(fd)?.try_into()?)
}

pub fn peer_address(fd: impl AsFd) -> Result<SocketAddr> {
    Ok(rustix::net::getpeername(fd)?.ok_or(Error::ENOTCONN)?.try_into()?)
}

/// Cheaper than `read`, which goes through the file layer first.
pub fn receive(fd: impl AsFd, buffer: &mut [u8]) -> Result<usize> {
    retry(|| rustix::net::recv(&fd, &mut *buffer, RecvFlags::DONTWAIT).map(|(count, _)| count))
}

pub fn send(fd: impl AsFd, buffers: &[IoSlice<'_>]) -> Result<usize> {
    retry(|| match buffers {
        [only] => rustix::net::send(&fd, only, SendFlags::NOSIGNAL),
        _ => {
            let buffers = &buffers[..buffers.len().min(IOV_MAX)];
            rustix::net::sendmsg(&fd, buffers, &mut SendAncillaryBuffer::default(), SendFlags::NOSIGNAL)
        }
    })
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

pub fn reuse_address(fd: impl AsFd) -> Result<()> {
    Ok(sockopt::set_socket_reuseaddr(fd, true)?)
}

pub fn reuse_port(fd: impl AsFd) -> Result<()> {
    Ok(sockopt::set_socket_reuseport(fd, true)?)
}

pub fn set_ipv6_only(fd: impl AsFd, enable: bool) -> Result<()> {
    Ok(sockopt::set_ipv6_v6only(fd, enable)?)
}

/// Whether a read would return bytes, the end or an error. A pending error is used up.
pub fn has_input(fd: impl AsFd) -> bool {
    retry(|| rustix::net::recv(&fd, &mut [0], RecvFlags::PEEK | RecvFlags::DONTWAIT)) != Err(Error::EAGAIN)
}
