//! Many datagrams in one call, queued errors, and abstract names.

use std::mem::{self, MaybeUninit};
use std::net::SocketAddr;
use std::os::fd::{AsFd, AsRawFd};
use std::ptr;
use std::sync::atomic::{AtomicBool, Ordering};

pub use libc::{MCAST_JOIN_SOURCE_GROUP, MCAST_LEAVE_SOURCE_GROUP, TCP_KEEPIDLE};
use rustix::net::addr::SocketAddrStorage;
use rustix::net::{SendFlags, SocketAddrAny, SocketAddrUnix, sockopt};

use crate::sys::types::net::Datagram;
use crate::sys::unix::udp::{BATCH, sender, set_for_family};
use crate::sys::unix::{check, retry};
use crate::{Error, Result};

/// The libc crate leaves this one out.
pub const EAI_ADDRFAMILY: i32 = -9;
pub const NO_SIGPIPE: SendFlags = SendFlags::NOSIGNAL;

/// The options that `report_errors` sets.
pub const ERROR_OPTIONS: &[(i32, i32)] = &[(libc::SOL_IP, libc::IP_RECVERR), (libc::SOL_IPV6, libc::IPV6_RECVERR)];

static LACKS_RECVMMSG: AtomicBool = AtomicBool::new(false);

/// `group_source_req` of netinet/in.h.
#[repr(C)]
pub struct GroupSource {
    interface: u32,
    padding: u32,
    group: libc::sockaddr_storage,
    source: libc::sockaddr_storage,
}

impl GroupSource {
    pub fn new(interface: u32, group: libc::sockaddr_storage, source: libc::sockaddr_storage) -> Self {
        Self { interface, padding: 0, group, source }
    }
}

/// A new socket needs no option: `NO_SIGPIPE` goes with each write.
pub fn prepare(_fd: impl AsFd) {}

/// Lets datagram sockets bind to one address.
pub fn share_address(fd: impl AsFd) -> Result<()> {
    Ok(sockopt::set_socket_reuseaddr(fd, true)?)
}

pub fn reuse_port(fd: impl AsFd) -> Result<()> {
    Ok(sockopt::set_socket_reuseport(fd, true)?)
}

pub fn abstract_address(name: &[u8]) -> rustix::io::Result<SocketAddrUnix> {
    SocketAddrUnix::new_abstract_name(name)
}

pub fn abstract_name(address: &SocketAddrUnix) -> Option<&[u8]> {
    address.abstract_name()
}

fn header(name: *const SocketAddrStorage, name_length: usize, buffer: &mut libc::iovec) -> libc::mmsghdr {
    // SAFETY: zero is valid for every field.
    let mut header: libc::mmsghdr = unsafe { mem::zeroed() };
    (header.msg_hdr.msg_name, header.msg_hdr.msg_namelen) = (name.cast_mut().cast(), name_length as _);
    (header.msg_hdr.msg_iov, header.msg_hdr.msg_iovlen) = (buffer, 1);
    header
}

pub fn send_many(fd: impl AsFd, datagrams: &[Datagram<'_>]) -> Result<usize> {
    if let Some(count) = super::segments::send_run(fd.as_fd(), datagrams) {
        return Ok(count);
    }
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
    // SAFETY: the headers point into `parts` and `datagrams`, which outlive the call and are only read. Their padding is
    // zero, so the kernel reads musl's layout rightly too. musl's own function makes a call for each datagram.
    retry(|| check(unsafe { libc::syscall(libc::SYS_sendmmsg, fd, headers.as_mut_ptr(), headers.len(), 0) } as i32))
        .map(|sent| sent as usize)
}

/// True until the call has been refused.
pub fn has_recvmmsg() -> bool {
    !LACKS_RECVMMSG.load(Ordering::Relaxed)
}

pub fn receive_many(fd: impl AsFd, space: &mut [u8], mut visit: impl FnMut(usize, SocketAddr, bool)) -> Result<usize> {
    if !has_recvmmsg() {
        return Err(Error::ENOSYS);
    }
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
        retry(|| check(unsafe { libc::recvmmsg(fd, headers.as_mut_ptr(), BATCH as _, flags, ptr::null_mut()) }))
            .inspect_err(|&error| _ = LACKS_RECVMMSG.fetch_or(super::is_refusal(error), Ordering::Relaxed))?;
    for libc::mmsghdr { msg_hdr, msg_len } in &headers[..count as usize] {
        let has_name = msg_hdr.msg_namelen as usize >= size_of::<libc::sa_family_t>();
        // SAFETY: the kernel has written a name of this length.
        let peer = has_name.then(|| unsafe { SocketAddrAny::read(msg_hdr.msg_name.cast(), msg_hdr.msg_namelen as _) });
        visit(*msg_len as usize, sender(peer), msg_hdr.msg_flags & libc::MSG_TRUNC != 0);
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
        let item = items.find(|item| ERROR_OPTIONS.contains(&(item.cmsg_level, item.cmsg_type)))?;
        let offset = libc::CMSG_DATA(item).addr() - control.as_ptr().addr();
        let details = control.as_ptr().byte_add(offset).cast::<libc::sock_extended_err>().read_unaligned();
        Some(Error::from_errno(details.ee_errno as i32))
    }
}

pub fn report_errors(fd: impl AsFd) -> Result<()> {
    set_for_family(fd, libc::IP_RECVERR, libc::IPV6_RECVERR, 1)
}
