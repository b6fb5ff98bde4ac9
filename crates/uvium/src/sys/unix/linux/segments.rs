//! Sends a run of like datagrams as one, which the kernel cuts apart at the end of its way.

use std::io::IoSlice;
use std::mem;
use std::net::SocketAddr;
use std::os::fd::{AsRawFd, BorrowedFd};

use rustix::net::SocketAddrAny;

use crate::sys::types::net::Datagram;
use crate::sys::unix::{check, retry};

/// Fewer do not pay for asking about the socket.
const MIN_RUN: usize = 4;
/// `UDP_MAX_SEGMENTS` of the first kernels that had it.
const MAX_RUN: usize = 64;
const MAX_BYTES: usize = 60_000;
/// What fits into an Ethernet frame with either IP version. A segment cannot be fragmented.
const MAX_SIZE: usize = 1452;
const UDP_SEGMENT: i32 = 103;

fn option(fd: BorrowedFd<'_>, level: i32, name: i32) -> Option<i32> {
    let (mut value, mut size) = (0, size_of::<i32>() as libc::socklen_t);
    // SAFETY: the pointer and size are those of `value`.
    check(unsafe { libc::getsockopt(fd.as_raw_fd(), level, name, (&raw mut value).cast(), &mut size) }).ok()?;
    Some(value)
}

/// An old kernel or a Unix socket would ignore the request, and send one long datagram. A socket that hears of ICMP
/// errors, as a connected one does, would hear of one for the whole run.
fn suits(fd: BorrowedFd<'_>, peer: SocketAddr) -> bool {
    let (level, name) = super::net::ERROR_OPTIONS[usize::from(peer.is_ipv6())];
    option(fd, libc::SOL_UDP, UDP_SEGMENT) == Some(0) && option(fd, level, name) == Some(0)
}

/// Returns how many of the first datagrams were sent. With `None`, they must go the usual way, which names any error.
pub fn send_run(fd: BorrowedFd<'_>, datagrams: &[Datagram<'_>]) -> Option<usize> {
    let first = datagrams.first()?;
    let (peer, size) = (first.peer?, first.bytes.len());
    let is_alike = |other: &&Datagram<'_>| other.peer == first.peer && other.bytes.len() == size;
    let count = datagrams.iter().take(MAX_RUN.min(MAX_BYTES.checked_div(size)?)).take_while(is_alike).count();
    if count < MIN_RUN || size > MAX_SIZE || !suits(fd, peer) {
        return None;
    }
    let mut parts: Vec<_> = datagrams[..count].iter().map(|datagram| IoSlice::new(datagram.bytes)).collect();
    let (peer, mut control) = (SocketAddrAny::from(peer), [0u64; 3]);
    // SAFETY: zero is valid for every field of the header, and an `IoSlice` is an `iovec`. `control` is aligned, and
    // has the room of one message with two bytes of data. All that the header points to outlives the call.
    unsafe {
        let mut message: libc::msghdr = mem::zeroed();
        (message.msg_name, message.msg_namelen) = (peer.as_ptr().cast_mut().cast(), peer.addr_len() as _);
        (message.msg_iov, message.msg_iovlen) = (parts.as_mut_ptr().cast(), count as _);
        (message.msg_control, message.msg_controllen) = (control.as_mut_ptr().cast(), size_of_val(&control) as _);
        let item = libc::CMSG_FIRSTHDR(&message);
        ((*item).cmsg_level, (*item).cmsg_type) = (libc::SOL_UDP, UDP_SEGMENT);
        (*item).cmsg_len = libc::CMSG_LEN(size_of::<u16>() as _) as _;
        libc::CMSG_DATA(item).cast::<u16>().write(size as u16);
        retry(|| check(libc::sendmsg(fd.as_raw_fd(), &message, 0) as i32)).ok().map(|_| count)
    }
}
