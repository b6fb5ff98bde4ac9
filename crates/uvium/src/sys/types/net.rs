//! Sockets.

use std::net::SocketAddr;

/// An IP version.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// IPv4.
    V4,
    /// IPv6.
    V6,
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
