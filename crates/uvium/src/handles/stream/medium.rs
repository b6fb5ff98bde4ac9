//! What a stream's descriptor really is, which its kind of handle does not settle: a `Tcp` may hold a Unix socket.

use std::os::fd::AsFd;

use super::Transport;
use crate::sys::socket::{self, AddressFamily};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Medium {
    Tcp,
    OtherSocket,
    /// A pipe, a terminal or a file.
    NoSocket,
}

impl Medium {
    /// Of a descriptor that the handle makes itself.
    pub fn usual_for(transport: &Transport) -> Self {
        match transport {
            Transport::Tcp(_) => Self::Tcp,
            Transport::Pipe(_) => Self::OtherSocket,
            Transport::Tty(_) => Self::NoSocket,
        }
    }

    pub fn of(fd: impl AsFd) -> Self {
        match socket::identify(fd) {
            Ok((AddressFamily::INET | AddressFamily::INET6, socket::SocketType::STREAM)) => Self::Tcp,
            Ok(_) => Self::OtherSocket,
            Err(_) => Self::NoSocket,
        }
    }
}
