use std::os::fd::AsFd;

use rustix::io::Errno;
use rustix::net::{SendFlags, SocketAddrUnix, sockopt};

use crate::{Error, Result};

pub const EAI_ADDRFAMILY: i32 = 1;
pub const MCAST_JOIN_SOURCE_GROUP: i32 = 82;
pub const MCAST_LEAVE_SOURCE_GROUP: i32 = 83;
/// `prepare` does this instead.
pub const NO_SIGPIPE: SendFlags = SendFlags::empty();
pub const ERROR_OPTIONS: &[(i32, i32)] = &[];
pub const TCP_KEEPIDLE: i32 = libc::TCP_KEEPALIVE;

/// `group_source_req` of netinet/in.h.
#[repr(C, packed(4))]
pub struct GroupSource {
    interface: u32,
    group: libc::sockaddr_storage,
    source: libc::sockaddr_storage,
}

impl GroupSource {
    pub fn new(interface: u32, group: libc::sockaddr_storage, source: libc::sockaddr_storage) -> Self {
        Self { interface, group, source }
    }
}

pub fn prepare(fd: impl AsFd) {
    // Refused for a connection that has been reset already, and then no write gets far enough to raise the signal.
    let _ = sockopt::set_socket_nosigpipe(fd, true);
}

/// Lets datagram sockets bind to one address. Here `SO_REUSEADDR` would allow that only for a multicast address.
pub fn share_address(fd: impl AsFd) -> Result<()> {
    Ok(sockopt::set_socket_reuseport(fd, true)?)
}

/// `SO_REUSEPORT` would give every connection to one socket, so it is refused.
pub fn reuse_port(_fd: impl AsFd) -> Result<()> {
    Err(Error::ENOTSUP)
}

/// The request is ignored: macOS queues no errors.
pub fn report_errors(_fd: impl AsFd) -> Result<()> {
    Ok(())
}

pub fn take_queued_error(_fd: impl AsFd) -> Option<Error> {
    None
}

pub fn abstract_address(_name: &[u8]) -> rustix::io::Result<SocketAddrUnix> {
    Err(Errno::INVAL)
}

pub fn abstract_name(_address: &SocketAddrUnix) -> Option<&[u8]> {
    None
}
