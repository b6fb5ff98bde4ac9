//! Datagram sockets: sending and receiving many at once, and their options.

use std::io::IoSliceMut;
use std::mem;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::os::fd::{AsFd, AsRawFd};
use std::ptr;

use rustix::net::{RecvFlags, ReturnFlags, SendFlags, SocketAddrAny, sockopt};

use super::platform::net::{GroupSource, MCAST_JOIN_SOURCE_GROUP, MCAST_LEAVE_SOURCE_GROUP};
pub use super::platform::net::{report_errors, share_address, take_queued_error};
use super::socket::identify;
use super::{check, retry};
use crate::sys::types::net::{Datagram, Family, IpOption};
use crate::{Error, Result};

/// The most datagrams in one system call.
pub const BATCH: usize = 64;

pub fn uses_recvmmsg() -> bool {
    on_linux!(linux::net::has_recvmmsg());
    false
}

/// Returns how many were sent. An error is that of the first.
pub fn send_many(fd: impl AsFd, datagrams: &[Datagram<'_>]) -> Result<usize> {
    on_linux_if_allowed!(linux::net::send_many(&fd, datagrams));
    // One at a time: a later one's error may be reported only once, and would be lost.
    let Some(Datagram { bytes, peer }) = datagrams.first() else { return Ok(0) };
    retry(|| match peer {
        Some(peer) => rustix::net::sendto(&fd, bytes, SendFlags::empty(), peer),
        None => rustix::net::send(&fd, bytes, SendFlags::empty()),
    })
    .map(|_| 1)
}

/// Receives up to [`BATCH`] datagrams into equal shares of `space`, and visits each with whether it was cut short. An
/// error may follow some of them.
pub fn receive_many(fd: impl AsFd, space: &mut [u8], mut visit: impl FnMut(usize, SocketAddr, bool)) -> Result<usize> {
    on_linux_if_allowed!(linux::net::receive_many(&fd, space, &mut visit));
    let share = space.len() / BATCH;
    for index in 0..BATCH {
        let mut buffer = [IoSliceMut::new(&mut space[index * share..][..share])];
        let message = retry(|| rustix::net::recvmsg(&fd, &mut buffer, &mut Default::default(), RecvFlags::DONTWAIT))?;
        visit(message.bytes, sender(message.address), message.flags.contains(ReturnFlags::TRUNC));
    }
    Ok(BATCH)
}

/// A Unix socket has no IP address.
pub(super) fn sender(address: Option<SocketAddrAny>) -> SocketAddr {
    address.and_then(|address| address.try_into().ok()).unwrap_or((Ipv4Addr::UNSPECIFIED, 0).into())
}

pub(super) fn set_option<T>(fd: impl AsFd, level: i32, name: i32, value: T) -> Result<()> {
    let (fd, size) = (fd.as_fd().as_raw_fd(), size_of::<T>() as _);
    // SAFETY: the pointer and size are those of `value`.
    check(unsafe { libc::setsockopt(fd, level, name, ptr::from_ref(&value).cast(), size) }).map(drop)
}

pub fn set_ip_option(fd: impl AsFd, option: IpOption, value: i32) -> Result<()> {
    let (v4, v6) = match option {
        IpOption::Ttl => (libc::IP_TTL, libc::IPV6_UNICAST_HOPS),
        IpOption::MulticastTtl => (libc::IP_MULTICAST_TTL, libc::IPV6_MULTICAST_HOPS),
        IpOption::MulticastLoop => (libc::IP_MULTICAST_LOOP, libc::IPV6_MULTICAST_LOOP),
    };
    set_for_family(fd, v4, v6, value)
}

pub(super) fn set_for_family(fd: impl AsFd, v4: i32, v6: i32, value: i32) -> Result<()> {
    match identify(&fd)?.0 {
        Some(Family::V6) => set_option(fd, libc::IPPROTO_IPV6, v6, value),
        _ => set_option(fd, libc::IPPROTO_IP, v4, value),
    }
}

pub fn set_broadcast(fd: impl AsFd, enable: bool) -> Result<()> {
    Ok(sockopt::set_socket_broadcast(fd, enable)?)
}

pub fn disconnect(fd: impl AsFd) -> Result<()> {
    // SAFETY: zero is `AF_UNSPEC`, and the pointer comes with the address's size.
    let result = retry(|| unsafe {
        let nowhere: libc::sockaddr = mem::zeroed();
        check(libc::connect(fd.as_fd().as_raw_fd(), &nowhere, size_of_val(&nowhere) as _))
    });
    match result {
        // The BSDs disconnect, and then refuse the address.
        Ok(_) | Err(Error::EAFNOSUPPORT | Error::EINVAL) => Ok(()),
        Err(error) => Err(error),
    }
}

/// An IPv4 interface is named by its address, and an IPv6 one by its zone.
pub fn set_multicast_interface(fd: impl AsFd, interface: SocketAddr) -> Result<()> {
    Ok(match interface {
        SocketAddr::V4(v4) => sockopt::set_ip_multicast_if(fd, v4.ip()),
        SocketAddr::V6(v6) => sockopt::set_ipv6_multicast_if(fd, v6.scope_id()),
    }?)
}

fn storage(ip: IpAddr) -> libc::sockaddr_storage {
    let address = SocketAddrAny::from(SocketAddr::new(ip, 0));
    // SAFETY: zero is valid for the storage, which is large enough for any address.
    unsafe {
        let mut storage: libc::sockaddr_storage = mem::zeroed();
        ptr::copy_nonoverlapping(address.as_ptr().cast::<u8>(), (&raw mut storage).cast(), address.addr_len() as usize);
        storage
    }
}

pub fn set_membership(fd: impl AsFd, group: IpAddr, on: SocketAddr, source: Option<IpAddr>, join: bool) -> Result<()> {
    use SocketAddr::{V4, V6};
    Ok(match (group, on, source, join) {
        (IpAddr::V4(group), V4(on), None, true) => sockopt::set_ip_add_membership(fd, &group, on.ip()),
        (IpAddr::V4(group), V4(on), None, false) => sockopt::set_ip_drop_membership(fd, &group, on.ip()),
        (IpAddr::V4(group), V4(on), Some(IpAddr::V4(source)), true) => {
            sockopt::set_ip_add_source_membership(fd, &group, on.ip(), &source)
        }
        (IpAddr::V4(group), V4(on), Some(IpAddr::V4(source)), false) => {
            sockopt::set_ip_drop_source_membership(fd, &group, on.ip(), &source)
        }
        (IpAddr::V6(group), V6(on), None, true) => sockopt::set_ipv6_add_membership(fd, &group, on.scope_id()),
        (IpAddr::V6(group), V6(on), None, false) => sockopt::set_ipv6_drop_membership(fd, &group, on.scope_id()),
        (IpAddr::V6(_), V6(on), Some(source @ IpAddr::V6(_)), _) => {
            let name = if join { MCAST_JOIN_SOURCE_GROUP } else { MCAST_LEAVE_SOURCE_GROUP };
            let request = GroupSource::new(on.scope_id(), storage(group), storage(source));
            return set_option(fd, libc::IPPROTO_IPV6, name, request);
        }
        _ => return Err(Error::EINVAL),
    }?)
}
