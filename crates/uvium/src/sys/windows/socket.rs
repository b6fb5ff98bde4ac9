//! Calls that apply to every kind of socket.

use std::io::{self, IoSlice, Read};
use std::mem::MaybeUninit;
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream, UdpSocket};
use std::os::windows::io::{BorrowedSocket, OwnedSocket};
use std::sync::Once;

use socket2::{Domain, SockAddr, SockRef, Socket, Type};
use windows_sys::Win32::Networking::WinSock::{
    AF_INET, AF_INET6, IPPROTO_IPV6, IPV6_V6ONLY, POLLERR, POLLRDNORM, POLLWRNORM, SO_PROTOCOL_INFOW, SO_REUSEADDR,
    SOCK_DGRAM, SOCK_STREAM, SOCKET, SOL_SOCKET, WSAPOLLFD, WSAPROTOCOL_INFOW, WSAPoll, WSAStartup, getsockopt,
    setsockopt,
};

use super::descriptor::Descriptor;
use super::{AsDescriptor, AsRawDescriptor, OwnedDescriptor, last_error, tcp};
use crate::sys::types::net::{Direction, Family, SocketKind};
use crate::{Error, Result};

/// Winsock takes all of a write or nothing, into memory that cannot be paged out.
const MAX_SEND: usize = 256 * 1024;

pub fn start_up() {
    static STARTED: Once = Once::new();
    // SAFETY: the pointer is to a whole structure. If the call fails, every other one says so.
    STARTED.call_once(|| _ = unsafe { WSAStartup(0x202, &mut Default::default()) });
}

pub(super) fn with<T>(fd: impl AsDescriptor, call: impl FnOnce(&Socket) -> io::Result<T>) -> Result<T> {
    // SAFETY: `fd` outlives the call, and Winsock refuses what is not a socket.
    let socket = unsafe { BorrowedSocket::borrow_raw(fd.as_raw_fd() as _) };
    Ok(call(&SockRef::from(&socket))?)
}

pub(super) fn check(result: i32) -> Result<i32> {
    if result < 0 { Err(last_error()) } else { Ok(result) }
}

/// `T` must be the option's type, made of integers.
pub(super) fn option<T: Default>(fd: impl AsDescriptor, level: i32, name: i32) -> Result<T> {
    let (mut value, mut size) = (T::default(), size_of::<T>() as i32);
    // SAFETY: the pointer and size are those of `value`.
    check(unsafe { getsockopt(fd.as_raw_fd() as SOCKET, level, name, (&raw mut value).cast(), &mut size) })?;
    Ok(value)
}

pub(super) fn set_option<T>(fd: impl AsDescriptor, level: i32, name: i32, value: T) -> Result<()> {
    let size = size_of::<T>() as i32;
    // SAFETY: the pointer and size are those of `value`.
    check(unsafe { setsockopt(fd.as_raw_fd() as SOCKET, level, name, (&raw const value).cast(), size) }).map(drop)
}

pub fn create(family: Family, kind: SocketKind) -> Result<Descriptor> {
    let domain = if family == Family::V4 { Domain::IPV4 } else { Domain::IPV6 };
    let socket = Socket::new(domain, if kind == SocketKind::Stream { Type::STREAM } else { Type::DGRAM }, None)?;
    socket.set_nonblocking(true)?;
    if family == Family::V6 {
        // Unlike elsewhere, it is on at first. A system without IPv4 refuses to turn it off.
        let _ = socket.set_only_v6(false);
    }
    Ok(Descriptor::of_socket(socket))
}

pub fn pair(kind: SocketKind) -> Result<(OwnedDescriptor, OwnedDescriptor)> {
    let anywhere = (Ipv4Addr::LOCALHOST, 0);
    let pair: (OwnedSocket, OwnedSocket) = if kind == SocketKind::Stream {
        let listener = TcpListener::bind(anywhere)?;
        let first = TcpStream::connect(listener.local_addr()?)?;
        let (second, peer) = listener.accept()?;
        // Another process has got to the port first.
        if peer != first.local_addr()? {
            return Err(Error::ECONNABORTED);
        }
        first.set_nodelay(true)?;
        second.set_nodelay(true)?;
        (first.into(), second.into())
    } else {
        let (first, second) = (UdpSocket::bind(anywhere)?, UdpSocket::bind(anywhere)?);
        first.connect(second.local_addr()?)?;
        second.connect(first.local_addr()?)?;
        (first.into(), second.into())
    };
    Ok((pair.0.into(), pair.1.into()))
}

pub(super) fn copy(fd: impl AsDescriptor) -> Result<OwnedSocket> {
    with(fd, Socket::try_clone).map(Into::into)
}

pub fn duplicate(fd: impl AsDescriptor) -> Result<OwnedDescriptor> {
    copy(fd).map(Into::into)
}

pub fn is_socket(fd: impl AsDescriptor) -> bool {
    identify(fd).is_ok()
}

/// The socket's IP version, if it has one, and its kind, if it is one of ours.
pub fn identify(fd: impl AsDescriptor) -> Result<(Option<Family>, Option<SocketKind>)> {
    start_up();
    let protocol: WSAPROTOCOL_INFOW = option(fd, SOL_SOCKET, SO_PROTOCOL_INFOW)?;
    let family = match protocol.iAddressFamily as u16 {
        AF_INET => Some(Family::V4),
        AF_INET6 => Some(Family::V6),
        _ => None,
    };
    let kind = match protocol.iSocketType {
        SOCK_STREAM => Some(SocketKind::Stream),
        SOCK_DGRAM => Some(SocketKind::Datagram),
        _ => None,
    };
    Ok((family, kind))
}

/// Runs `bind`, which sets the options that go before binding, and binds. If it fails, they are put back.
pub fn undo_failed_bind(fd: impl AsDescriptor, bind: impl FnOnce() -> Result<()>) -> Result<()> {
    undo_failure(fd, [(SOL_SOCKET, SO_REUSEADDR), (IPPROTO_IPV6, IPV6_V6ONLY)], bind)
}

pub(super) fn undo_failure(
    fd: impl AsDescriptor,
    names: [(i32, i32); 2],
    change: impl FnOnce() -> Result<()>,
) -> Result<()> {
    let saved = names.map(|(level, name)| option::<i32>(&fd, level, name).map(|value| (level, name, value)));
    change().inspect_err(|_| {
        saved.into_iter().flatten().for_each(|(level, name, value)| _ = set_option(&fd, level, name, value))
    })
}

pub fn bind(fd: impl AsDescriptor, address: &SocketAddr) -> Result<()> {
    if identify(&fd)?.0 != Some(Family::of(address)) {
        return Err(Error::EINVAL);
    }
    with(fd, |socket| socket.bind(&(*address).into()))
}

/// Other systems take "any address" to mean this host.
pub(super) fn destination(mut address: SocketAddr) -> SockAddr {
    match &mut address {
        SocketAddr::V4(v4) if v4.ip().is_unspecified() => v4.set_ip(Ipv4Addr::LOCALHOST),
        SocketAddr::V6(v6) if v6.ip().is_unspecified() => v6.set_ip(std::net::Ipv6Addr::LOCALHOST),
        _ => {}
    }
    address.into()
}

pub fn connect(fd: impl AsDescriptor, address: &SocketAddr) -> Result<()> {
    if address.ip().is_loopback() || address.ip().is_unspecified() {
        tcp::fail_fast(&fd);
    }
    with(fd, |socket| socket.connect(&destination(*address)))
        .or_else(|error| if error == Error::EAGAIN { Ok(()) } else { Err(error) })
}

pub(super) fn listen(fd: impl AsDescriptor, backlog: i32) -> Result<()> {
    let address = local_address(&fd)?;
    if address.port() == 0 {
        bind(&fd, &address)?;
    }
    with(fd, |socket| socket.listen(backlog))
}

pub(super) fn accept(fd: impl AsDescriptor) -> Result<Descriptor> {
    // Whoever shares the socket may have made it blocking.
    if wait_for(&fd, POLLRDNORM, 0)? == 0 {
        return Err(Error::EAGAIN);
    }
    let (socket, _) = with(fd, Socket::accept).map_err(|error| match error {
        // The second is how Wine says that the peer has gone.
        Error::ECONNRESET | Error::ENOTCONN => Error::ECONNABORTED,
        _ => error,
    })?;
    socket.set_nonblocking(true)?;
    Ok(Descriptor::of_socket(socket))
}

/// Returns the events that hold.
fn wait_for(fd: impl AsDescriptor, events: i16, timeout: i32) -> Result<i16> {
    let mut asked = WSAPOLLFD { fd: fd.as_raw_fd() as SOCKET, events, revents: 0 };
    // SAFETY: the pointer is to one entry.
    check(unsafe { WSAPoll(&mut asked, 1, timeout) }).map(|_| asked.revents)
}

pub(super) fn wait_for_room(fd: impl AsDescriptor) -> Result<()> {
    wait_for(fd, POLLWRNORM, -1).map(drop)
}

pub fn local_address(fd: impl AsDescriptor) -> Result<SocketAddr> {
    match with(&fd, Socket::local_addr) {
        // It is not bound yet.
        Err(Error::EINVAL) => identify(fd)?.0.map(Family::any),
        result => result?.as_socket(),
    }
    .ok_or(Error::EAFNOSUPPORT)
}

pub fn peer_address(fd: impl AsDescriptor) -> Result<SocketAddr> {
    with(fd, Socket::peer_addr)?.as_socket().ok_or(Error::EAFNOSUPPORT)
}

/// As in libuv, a lost connection is `ECONNRESET` whichever side gave it up.
fn as_on_unix(error: Error) -> Error {
    if error == Error::ECONNABORTED { Error::ECONNRESET } else { error }
}

pub(super) fn receive(fd: impl AsDescriptor, buffer: &mut [u8]) -> Result<usize> {
    match with(&fd, |mut socket| socket.read(buffer)) {
        // Wine reads a reset that a poll has seen first as the end, which would pass off a part as the whole.
        Ok(0) if wait_for(&fd, POLLRDNORM, 0)? & POLLERR != 0 => Err(Error::ECONNRESET),
        result => result.map_err(as_on_unix),
    }
}

pub(super) fn send(fd: impl AsDescriptor, buffers: &[IoSlice<'_>]) -> Result<usize> {
    with(fd, |socket| socket.send_vectored(&front(buffers, MAX_SEND))).map_err(as_on_unix)
}

/// The first `room` bytes, at most.
pub(super) fn front<'a>(buffers: &'a [IoSlice<'_>], mut room: usize) -> Vec<IoSlice<'a>> {
    let take = |buffer: &'a IoSlice<'_>| {
        let part = (room > 0).then(|| &buffer[..buffer.len().min(room)])?;
        room -= part.len();
        Some(IoSlice::new(part))
    };
    buffers.iter().map_while(take).collect()
}

pub fn buffer_size(fd: impl AsDescriptor, direction: Direction) -> Result<usize> {
    with(fd, |socket| match direction {
        Direction::Send => socket.send_buffer_size(),
        Direction::Receive => socket.recv_buffer_size(),
    })
}

pub fn set_buffer_size(fd: impl AsDescriptor, direction: Direction, size: usize) -> Result<()> {
    i32::try_from(size).map_err(|_| Error::EINVAL)?;
    with(fd, |socket| match direction {
        Direction::Send => socket.set_send_buffer_size(size),
        Direction::Receive => socket.set_recv_buffer_size(size),
    })
}

pub fn reuse_port(_fd: impl AsDescriptor) -> Result<()> {
    Err(Error::ENOTSUP)
}

pub fn set_ipv6_only(fd: impl AsDescriptor, enable: bool) -> Result<()> {
    with(fd, |socket| socket.set_only_v6(enable))
}

/// Whether a read would return bytes, the end or an error.
pub fn has_input(fd: impl AsDescriptor) -> bool {
    with(fd, |socket| socket.peek(&mut [MaybeUninit::uninit()])) != Err(Error::EAGAIN)
}
