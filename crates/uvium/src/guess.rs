//! What kind of thing a descriptor is.

use std::os::fd::RawFd;

use crate::sys::descriptor::{self, FileType};
use crate::sys::socket::{self, AddressFamily, SocketType};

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

/// Finds out which handle suits a descriptor.
pub fn guess_handle(fd: RawFd) -> DescriptorKind {
    let Ok(fd) = descriptor::borrow(fd) else { return DescriptorKind::Unknown };
    match descriptor::file_type(fd) {
        Ok(FileType::CharacterDevice) if descriptor::is_terminal(fd) => DescriptorKind::Tty,
        Ok(FileType::RegularFile | FileType::CharacterDevice) => DescriptorKind::File,
        Ok(FileType::Fifo) => DescriptorKind::Pipe,
        Ok(FileType::Socket) => match socket::identify(fd) {
            Ok((AddressFamily::INET | AddressFamily::INET6, SocketType::STREAM)) => DescriptorKind::Tcp,
            Ok((AddressFamily::INET | AddressFamily::INET6, SocketType::DGRAM)) => DescriptorKind::Udp,
            Ok((AddressFamily::UNIX, SocketType::STREAM)) => DescriptorKind::Pipe,
            _ => DescriptorKind::Unknown,
        },
        _ => DescriptorKind::Unknown,
    }
}
