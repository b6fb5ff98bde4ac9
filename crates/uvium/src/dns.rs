//! The system's resolver. Each call blocks: run it in [`Lane::Dns`](crate::Lane::Dns).

pub use crate::sys::resolver::{flags, getaddrinfo, getnameinfo};
pub use crate::sys::types::dns::{AddrInfo, Hints};
