//! Datagram sockets: sending and receiving many at once, and their options.

use std::mem::{self, MaybeUninit};
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::os::fd::{AsFd, AsRawFd};
use std::ptr;

use rustix::net::addr::SocketAddrStorage;
use rustix::net::{SocketAddrAny, sockopt};

use super::socket::{AddressFamily, identify};
use super::{check, retry};
use crate::{Datagram, Error, Result};

/// The most datagrams in one system call.
pub const BATCH: usize = 64;
pub const USES_RECVMMSG: bool = true;

fn header(name: *const SocketAddrStorage, name_length: usize, buffer: &mut libc::iovec) -> libc::mmsghdr {
    // SAFETY: zero is valid for every field.
    let mut header: libc::mmsghdr = unsafe { mem::zeroed() };
    (header.msg_hdr.msg_name, header.msg_hdr.msg_namelen) = (name.cast_mut().cast(), name_length as _);
    (header.msg_hdr.msg_iov, header.msg_hdr.msg_iovlen) = (buffer, 1);
    header
}

/// Returns how many were sent. An error is that of the first.
pub fn send_many(fd: impl AsFd, datagrams: &[Datagram<'_>]) -> Result<usize> {
    let part = |datagram: &Datagram<'_>| {
        let buffer = libc::iovec { iov_base: datagram.bytes.as_ptr().cast_mut().cast(), iov_len: datagram.bytes.len() };
        (buffer, datagram.peer.map(SocketAddrAny::from))
    };
    let mut parts: Vec<_> = datagrams.iter().take(BATCH).map(part).collect();
    let mut headers: Vec<_> = (parts.iter_mut())
        .map(|(buffer, peer)| match peer {
            Some(peer) => header(peer.as_ptr(), peer.addr_len() as usize, buffer),
            None => header(ptr::null(), 0, buffer),
        })
        .collect();
    let fd = fd.as_fd().as_raw_fd();
    // SAFETY: the headers point into `parts` and `datagrams`, which outlive the call and are only read.
    retry(|| check(unsafe { libc::sendmmsg(fd, headers.as_mut_ptr(), headers.len() as _, 0) }))
        .map(|sent| sent as usize)
}

/// Receives up to [`BATCH`] datagrams into equal shares of `space`, and visits each with whether it was cut short.
pub fn receive_many(fd: impl AsFd, space: &mut [u8], mut visit: impl FnMut(usize, SocketAddr, bool)) -> Result<usize> {
    let share = space.len() / BATCH;
    let start = space.as_mut_ptr();
    let mut buffers: [_; BATCH] =
        std::array::from_fn(|index| libc::iovec { iov_base: start.wrapping_add(index * share).cast(), iov_len: share });
    let mut names = [const { MaybeUninit::<SocketAddrStorage>::uninit() }; BATCH];
    let mut slots = buffers.iter_mut().zip(&mut names);
    let mut headers: [_; BATCH] = std::array::from_fn(|_| {
        let (buffer, name) = slots.next().expect("there are BATCH of each");
        header(name.as_mut_ptr(), size_of::<SocketAddrStorage>(), buffer)
    });
    let (fd, flags) = (fd.as_fd().as_raw_fd(), libc::MSG_DONTWAIT as _);
    // SAFETY: each header points to its own share of `space` and its own name, with their true sizes.
    let count =
        retry(|| check(unsafe { libc::recvmmsg(fd, headers.as_mut_ptr(), BATCH as _, flags, ptr::null_mut()) }))?;
    for libc::mmsghdr { msg_hdr, msg_len } in &headers[..count as usize] {
        let has_name = msg_hdr.msg_namelen as usize >= size_of::<libc::sa_family_t>();
        // SAFETY: the kernel has written a name of this length.
        let peer = has_name.then(|| unsafe { SocketAddrAny::read(msg_hdr.msg_name.cast(), msg_hdr.msg_namelen as _) });
        // A Unix socket has no IP address.
        let peer = peer.and_then(|peer| peer.try_into().ok()).unwrap_or((Ipv4Addr::UNSPECIFIED, 0).into());
        visit(*msg_len as usize, peer, msg_hdr.msg_flags & libc::MSG_TRUNC != 0);
    }
    Ok(count as usize)
}

/// The next error that ICMP has reported, with `report_errors` on.
pub fn take_queued_error(fd: impl AsFd) -> Option<Error> {
    let mut control = [0u64; 32];
    // SAFETY: zero is valid for every field of the header, and `control` is aligned and has the size that it is given.
    // The kernel's control messages lie inside it, and those of these two kinds begin with a `sock_extended_err`.
    unsafe {
        let mut message: libc::msghdr = mem::zeroed();
        (message.msg_control, message.msg_controllen) = (control.as_mut_ptr().cast(), size_of_val(&control) as _);
        check(libc::recvmsg(fd.as_fd().as_raw_fd(), &mut message, libc::MSG_ERRQUEUE) as i32).ok()?;
        let mut items = std::iter::successors(libc::CMSG_FIRSTHDR(&message).as_ref(), |&item| {
            libc::CMSG_NXTHDR(&message, item).as_ref()
        });
        let kinds = [(libc::SOL_IP, libc::IP_RECVERR), (libc::SOL_IPV6, libc::IPV6_RECVERR)];
        let item = items.find(|item| kinds.contains(&(item.cmsg_level, item.cmsg_type)))?;
        let offset = libc::CMSG_DATA(item).addr() - control.as_ptr().addr();
        let details = control.as_ptr().byte_add(offset).cast::<libc::sock_extended_err>().read_unaligned();
        Some(Error::from_errno(details.ee_errno as i32))
    }
}

fn set_option<T>(fd: impl AsFd, level: i32, name: i32, value: T) -> Result<()> {
    let (fd, size) = (fd.as_fd().as_raw_fd(), size_of::<T>() as _);
    // SAFETY: the pointer and size are those of `value`.
    check(unsafe { libc::setsockopt(fd, level, name, ptr::from_ref(&value).cast(), size) }).map(drop)
}

/// An option that has a name for each IP version.
#[derive(Clone, Copy)]
pub enum IpOption {
    Ttl,
    MulticastTtl,
    MulticastLoop,
    ReportErrors,
}

pub fn set_ip_option(fd: impl AsFd, option: IpOption, value: i32) -> Result<()> {
    let (v4, v6) = match option {
        IpOption::Ttl => (libc::IP_TTL, libc::IPV6_UNICAST_HOPS),
        IpOption::MulticastTtl => (libc::IP_MULTICAST_TTL, libc::IPV6_MULTICAST_HOPS),
        IpOption::MulticastLoop => (libc::IP_MULTICAST_LOOP, libc::IPV6_MULTICAST_LOOP),
        IpOption::ReportErrors => (libc::IP_RECVERR, libc::IPV6_RECVERR),
    };
    match identify(&fd)?.0 {
        AddressFamily::INET6 => set_option(fd, libc::IPPROTO_IPV6, v6, value),
        _ => set_option(fd, libc::IPPROTO_IP, v4, value),
    }
}

pub fn set_broadcast(fd: impl AsFd, enable: bool) -> Result<()> {
    Ok(sockopt::set_socket_broadcast(fd, enable)?)
}

pub fn disconnect(fd: impl AsFd) -> Result<()> {
    retry(|| rustix::net::connect_unspec(&fd))
}

/// An IPv4 interface is named by its address, and an IPv6 one by its zone.
pub fn set_multicast_interface(fd: impl AsFd, interface: SocketAddr) -> Result<()> {
    Ok(match interface {
        SocketAddr::V4(v4) => sockopt::set_ip_multicast_if(fd, v4.ip()),
        SocketAddr::V6(v6) => sockopt::set_ipv6_multicast_if(fd, v6.scope_id()),
    }?)
}

/// `group_source_req` of netinet/in.h.
#[repr(C)]
struct GroupSource {
    interface: u32,
    group: libc::sockaddr_storage,
    source: libc::sockaddr_storage,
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
            let name = if join { libc::MCAST_JOIN_SOURCE_GROUP } else { libc::MCAST_LEAVE_SOURCE_GROUP };
            let request = GroupSource { interface: on.scope_id(), group: storage(group), source: storage(source) };
            return set_option(fd, libc::IPPROTO_IPV6, name, request);
        }
        _ => return Err(Error::EINVAL),
    }?)
}
