//! The system's resolver. Each call blocks: run it in [`Lane::Dns`](crate::Lane::Dns).

use std::net::SocketAddr;

pub use crate::sys::resolver::{getaddrinfo, getnameinfo};
use crate::{Family, SocketKind};

/// Narrows a [`getaddrinfo`].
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

/// One result of [`getaddrinfo`].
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

/// The bits for [`Hints::flags`] and for [`getnameinfo`].
pub mod flags {
    pub use libc::{
        AI_ADDRCONFIG, AI_ALL, AI_CANONNAME, AI_NUMERICHOST, AI_NUMERICSERV, AI_PASSIVE, AI_V4MAPPED, NI_DGRAM,
        NI_NAMEREQD, NI_NOFQDN, NI_NUMERICHOST, NI_NUMERICSERV,
    };
}
