//! Datagram sockets and their options.

use std::mem::MaybeUninit;
use std::net::{IpAddr, SocketAddr};

use socket2::{MaybeUninitSlice, SockAddr};
use windows_sys::Win32::Networking::WinSock::{
    GROUP_SOURCE_REQ, IP_MULTICAST_LOOP, IP_MULTICAST_TTL, IP_TTL, IPPROTO_IP, IPPROTO_IPV6, IPV6_MULTICAST_HOPS,
    IPV6_MULTICAST_LOOP, IPV6_UNICAST_HOPS, MCAST_JOIN_SOURCE_GROUP, MCAST_LEAVE_SOURCE_GROUP, SOCKADDR_STORAGE,
    SOCKET, connect,
};

use super::socket::{check, destination, identify, set_option, with};
use super::{AsDescriptor, AsRawDescriptor};
use crate::sys::types::net::{Datagram, Family, IpOption};
use crate::{Error, Result};

/// The most datagrams that are taken in one go.
pub const BATCH: usize = 64;

pub fn uses_recvmmsg() -> bool {
    false
}

/// Returns how many were sent. An error is that of the first.
pub fn send_many(fd: impl AsDescriptor, datagrams: &[Datagram<'_>]) -> Result<usize> {
    let Some(&Datagram { bytes, peer }) = datagrams.first() else { return Ok(0) };
    with(fd, |socket| peer.map_or_else(|| socket.send(bytes), |peer| socket.send_to(bytes, &destination(peer))))
        .map(|_| 1)
}

/// Receives up to [`BATCH`] datagrams into equal shares of `space`, and visits each with whether it was cut short. An
/// error may follow some of them.
pub fn receive_many(
    fd: impl AsDescriptor,
    space: &mut [u8],
    mut visit: impl FnMut(usize, SocketAddr, bool),
) -> Result<usize> {
    let (share, mut count) = (space.len() / BATCH, 0);
    // SAFETY: the kernel writes only whole bytes there.
    let space = unsafe { &mut *(std::ptr::from_mut(space) as *mut [MaybeUninit<u8>]) };
    for _ in 0..BATCH {
        let mut buffer = [MaybeUninitSlice::new(&mut space[count * share..][..share])];
        match with(&fd, |socket| socket.recv_from_vectored(&mut buffer)) {
            Ok((length, flags, peer)) => {
                let length = if flags.is_truncated() { share } else { length };
                visit(length, peer.as_socket().unwrap_or(Family::V4.any()), flags.is_truncated());
                count += 1;
            }
            // An earlier datagram has found nobody. libuv ignores that too.
            Err(error) if error == Error::ECONNRESET || error == network_reset() => {}
            Err(error) => return Err(error),
        }
    }
    Ok(count)
}

fn network_reset() -> Error {
    super::errno::translate(windows_sys::Win32::Networking::WinSock::WSAENETRESET as u32)
}

/// Lets datagram sockets bind to one address.
pub fn share_address(fd: impl AsDescriptor) -> Result<()> {
    with(fd, |socket| socket.set_reuse_address(true))
}

/// The request is ignored: Windows queues no errors.
pub fn report_errors(_fd: impl AsDescriptor) -> Result<()> {
    Ok(())
}

pub fn take_queued_error(_fd: impl AsDescriptor) -> Option<Error> {
    None
}

pub fn set_ip_option(fd: impl AsDescriptor, option: IpOption, value: i32) -> Result<()> {
    let (v4, v6) = match option {
        IpOption::Ttl => (IP_TTL, IPV6_UNICAST_HOPS),
        IpOption::MulticastTtl => (IP_MULTICAST_TTL, IPV6_MULTICAST_HOPS),
        IpOption::MulticastLoop => (IP_MULTICAST_LOOP, IPV6_MULTICAST_LOOP),
    };
    match identify(&fd)?.0 {
        Some(Family::V6) => set_option(fd, IPPROTO_IPV6, v6, value),
        _ => set_option(fd, IPPROTO_IP, v4, value),
    }
}

pub fn set_broadcast(fd: impl AsDescriptor, enable: bool) -> Result<()> {
    with(fd, |socket| socket.set_broadcast(enable))
}

pub fn disconnect(fd: impl AsDescriptor) -> Result<()> {
    let nowhere = SOCKADDR_STORAGE::default();
    let size = size_of_val(&nowhere) as i32;
    // SAFETY: the pointer and size are those of `nowhere`.
    check(unsafe { connect(fd.as_raw_fd() as SOCKET, (&raw const nowhere).cast(), size) }).map(drop)
}

/// An IPv4 interface is named by its address, and an IPv6 one by its zone.
pub fn set_multicast_interface(fd: impl AsDescriptor, interface: SocketAddr) -> Result<()> {
    with(fd, |socket| match interface {
        SocketAddr::V4(v4) => socket.set_multicast_if_v4(v4.ip()),
        SocketAddr::V6(v6) => socket.set_multicast_if_v6(v6.scope_id()),
    })
}

fn storage(ip: IpAddr) -> SOCKADDR_STORAGE {
    // SAFETY: this is the type that socket2 keeps inside on Windows.
    unsafe { *SockAddr::from(SocketAddr::new(ip, 0)).as_storage().view_as::<SOCKADDR_STORAGE>() }
}

pub fn set_membership(
    fd: impl AsDescriptor,
    group: IpAddr,
    on: SocketAddr,
    source: Option<IpAddr>,
    join: bool,
) -> Result<()> {
    use SocketAddr::{V4, V6};
    match (group, on, source) {
        (IpAddr::V4(group), V4(on), None) => with(fd, |socket| match join {
            true => socket.join_multicast_v4(&group, on.ip()),
            false => socket.leave_multicast_v4(&group, on.ip()),
        }),
        (IpAddr::V4(group), V4(on), Some(IpAddr::V4(source))) => with(fd, |socket| match join {
            true => socket.join_ssm_v4(&source, &group, on.ip()),
            false => socket.leave_ssm_v4(&source, &group, on.ip()),
        }),
        (IpAddr::V6(group), V6(on), None) => with(fd, |socket| match join {
            true => socket.join_multicast_v6(&group, on.scope_id()),
            false => socket.leave_multicast_v6(&group, on.scope_id()),
        }),
        (IpAddr::V6(_), V6(on), Some(source @ IpAddr::V6(_))) => {
            let name = if join { MCAST_JOIN_SOURCE_GROUP } else { MCAST_LEAVE_SOURCE_GROUP };
            let request = GROUP_SOURCE_REQ {
                gsr_interface: on.scope_id(),
                gsr_group: storage(group),
                gsr_source: storage(source),
            };
            set_option(fd, IPPROTO_IPV6, name as i32, request)
        }
        _ => Err(Error::EINVAL),
    }
}
