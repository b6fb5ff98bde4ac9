//! Unix domain sockets: names, and descriptors sent with data.

use std::io::{IoSlice, IoSliceMut};
use std::mem::MaybeUninit;
use std::os::fd::AsFd;
use std::path::Path;

use rustix::fs::Mode;
use rustix::io::Errno;
use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer, SendAncillaryMessage, SocketAddrAny,
    SocketAddrUnix,
};

use super::descriptor::Descriptor;
use super::platform::net::{NO_SIGPIPE, abstract_address, abstract_name};
use super::{IOV_MAX, cloexec, platform, retry};
use crate::{Error, Result};

/// The most descriptors that Linux lets one message carry.
const MAX_DESCRIPTORS: usize = 253;

pub struct Name(SocketAddrUnix);

impl Name {
    /// A path, or an abstract name if it starts with a NUL. `EINVAL` if it is empty, too long, or a path with a NUL.
    pub fn new(name: &[u8]) -> Result<Self> {
        let address = match name {
            [] => Err(Errno::INVAL),
            [0, rest @ ..] => abstract_address(rest),
            path => SocketAddrUnix::new(path),
        };
        address.map(Self).map_err(|_| Error::EINVAL)
    }
}

pub fn bind(fd: impl AsFd, name: &Name) -> Result<()> {
    Ok(rustix::net::bind(fd, &name.0)?)
}

pub fn connect(fd: impl AsFd, name: &Name) -> Result<()> {
    retry(|| rustix::net::connect(&fd, &name.0))
}

pub fn local_name(fd: impl AsFd) -> Result<Vec<u8>> {
    name_bytes(rustix::net::getsockname(fd)?)
}

pub fn peer_name(fd: impl AsFd) -> Result<Vec<u8>> {
    rustix::net::getpeername(fd)?.map_or(Ok(Vec::new()), name_bytes)
}

fn name_bytes(address: SocketAddrAny) -> Result<Vec<u8>> {
    let address = SocketAddrUnix::try_from(address)?;
    Ok(match (abstract_name(&address), address.path_bytes()) {
        (Some(name @ [_, ..]), _) => [&[0], name].concat(),
        (_, path) => path.unwrap_or_default().to_vec(),
    })
}

pub fn set_permissions(path: &Path, bits: u32) -> Result<()> {
    Ok(rustix::fs::chmod(path, Mode::from_raw_mode(bits as _))?)
}

pub fn send_with_descriptor(fd: impl AsFd, buffers: &[IoSlice<'_>], sent: impl AsFd) -> Result<usize> {
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
    let mut control = SendAncillaryBuffer::new(&mut space);
    let sent = [sent.as_fd()];
    control.push(SendAncillaryMessage::ScmRights(&sent));
    retry(|| rustix::net::sendmsg(&fd, &buffers[..buffers.len().min(IOV_MAX)], &mut control, NO_SIGPIPE))
}

pub fn receive_with_descriptors(
    fd: impl AsFd,
    buffer: &mut [u8],
    received: &mut impl Extend<Descriptor>,
) -> Result<usize> {
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(MAX_DESCRIPTORS))];
    let mut control = RecvAncillaryBuffer::new(&mut space);
    let flags = platform::cloexec::RECEIVING | RecvFlags::DONTWAIT;
    let guard = cloexec::guard_unless_flagged();
    let message = retry(|| rustix::net::recvmsg(&fd, &mut [IoSliceMut::new(buffer)], &mut control, flags))?;
    for item in control.drain() {
        if let RecvAncillaryMessage::ScmRights(descriptors) = item {
            received.extend(descriptors.flat_map(|fd| guard.mark(fd)).map(Descriptor::from));
        }
    }
    Ok(message.bytes)
}
