//! Sockets.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};

/// An IP version.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// IPv4.
    V4,
    /// IPv6.
    V6,
}

impl Family {
    pub(crate) fn of(address: &SocketAddr) -> Self {
        if address.is_ipv4() { Self::V4 } else { Self::V6 }
    }

    /// Any address and any port.
    pub(crate) fn any(self) -> SocketAddr {
        if self == Self::V4 { (Ipv4Addr::UNSPECIFIED, 0).into() } else { (Ipv6Addr::UNSPECIFIED, 0).into() }
    }
}

/// A kind of socket.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SocketKind {
    /// A byte stream.
    Stream,
    /// Separate messages.
    Datagram,
}

/// Keep-alive timings. None may be 0.
#[derive(Clone, Copy, Debug)]
pub struct Keepalive {
    /// Seconds of silence before the first probe.
    pub delay: u32,
    /// Seconds between probes.
    pub interval: u32,
    /// Unanswered probes before the connection is dropped.
    pub count: u32,
}

impl Keepalive {
    /// libuv's timings: after `delay`, ten probes a second apart.
    pub fn after(delay: u32) -> Self {
        Self { delay, interval: 1, count: 10 }
    }
}

/// A datagram to send.
#[derive(Clone, Copy, Debug)]
pub struct Datagram<'a> {
    /// Its payload, which may be empty.
    pub bytes: &'a [u8],
    /// `None` on a connected socket.
    pub peer: Option<SocketAddr>,
}

/// The kind of a descriptor, by the handle that suits it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum DescriptorKind {
    File,
    Pipe,
    Tcp,
    Tty,
    Udp,
    Unknown,
}

/// What a stream's descriptor really is, which its kind of handle does not settle: a `Tcp` may hold a Unix socket.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Medium {
    Tcp,
    OtherSocket,
    /// A socket that keeps the bounds of each write.
    Messages,
    /// A pipe, a terminal or a file.
    NoSocket,
}

#[derive(Clone, Copy)]
pub enum Direction {
    Send,
    Receive,
}

/// An option that has a name for each IP version.
#[derive(Clone, Copy)]
pub enum IpOption {
    Ttl,
    MulticastTtl,
    MulticastLoop,
}
