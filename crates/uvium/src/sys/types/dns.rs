//! Name lookups.

use std::net::SocketAddr;

use super::net::{Family, SocketKind};

/// Narrows a [`getaddrinfo`](crate::dns::getaddrinfo).
#[derive(Clone, Copy, Debug, Default)]
pub struct Hints {
    /// Only addresses of this version.
    pub family: Option<Family>,
    /// Only results for this kind of socket.
    pub socket_kind: Option<SocketKind>,
    /// Only results for this protocol number, unless it is 0.
    pub protocol: i32,
    /// `AI_*` bits.
    pub flags: i32,
}

/// One result of [`getaddrinfo`](crate::dns::getaddrinfo).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AddrInfo {
    /// The address, with the service's port.
    pub address: SocketAddr,
    /// `None` for a raw socket.
    pub socket_kind: Option<SocketKind>,
    /// The protocol number.
    pub protocol: i32,
    /// On the first result, if `AI_CANONNAME` was set.
    pub canonical_name: Option<String>,
}
