//! Unix domain sockets: names, and descriptors sent with data.

use std::ffi::OsStr;
use std::io::{IoSlice, IoSliceMut};
use std::mem::{MaybeUninit, offset_of};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use rustix::fs::Mode;
use rustix::io::Errno;
use rustix::net::{
    AddressFamily, RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer, SendAncillaryMessage,
    SocketAddrAny, SocketAddrUnix, SocketType,
};

use super::descriptor::{self, Descriptor};
use super::platform::net::{NO_SIGPIPE, abstract_address, abstract_name};
use super::{IOV_MAX, cloexec, platform, retry, socket};
use crate::sys::types::net::Medium;
use crate::{Error, Result};

/// The most descriptors that Linux lets one message carry.
const MAX_DESCRIPTORS: usize = 253;

/// Of the descriptors that `bind` and `connect` make.
pub const MEDIUM: Medium = Medium::OtherSocket;

pub struct Name(SocketAddrUnix);

/// rustix keeps the NUL after a path that just fills the address.
fn up_to_nul(path: &[u8]) -> &[u8] {
    path.split(|&byte| byte == 0).next().unwrap_or_default()
}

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

/// What `bind` has left in the file system.
pub struct Trace(PathBuf);

impl Trace {
    /// Comes before closing the socket: afterwards, the name could already be another process's.
    pub fn remove(self) {
        let _ = std::fs::remove_file(self.0);
    }
}

fn new_socket() -> Result<Descriptor> {
    socket::create_in(AddressFamily::UNIX, SocketType::STREAM)
}

pub fn pipe(nonblocking: [bool; 2]) -> Result<(OwnedFd, OwnedFd)> {
    let pair = descriptor::pipe()?;
    descriptor::set_nonblocking(&pair.0, nonblocking[0])?;
    descriptor::set_nonblocking(&pair.1, nonblocking[1])?;
    Ok(pair)
}

pub fn bind(name: &Name) -> Result<(Descriptor, Option<Trace>)> {
    let fd = new_socket()?;
    // libuv reports a missing folder this way on every platform.
    rustix::net::bind(&fd, &name.0).map_err(|error| if error == Errno::NOENT { Errno::ACCESS } else { error })?;
    // Absolute, so that a later change of directory cannot redirect the removal.
    let path = name.0.path_bytes().map(|bytes| Path::new(OsStr::from_bytes(up_to_nul(bytes))));
    Ok((fd, path.map(|path| Trace(std::path::absolute(path).unwrap_or_else(|_| path.into())))))
}

/// Begins to connect `fd`, or else a new descriptor, which is returned whatever the result.
pub fn connect(fd: Option<&Descriptor>, name: &Name) -> (Option<Descriptor>, Result<()>) {
    match fd {
        Some(fd) => (None, retry(|| rustix::net::connect(fd, &name.0))),
        None => match new_socket().map(|fd| (connect(Some(&fd), name).1, fd)) {
            Ok((result, fd)) => (Some(fd), result),
            Err(error) => (None, Err(error)),
        },
    }
}

pub fn local_name(fd: impl AsFd) -> Result<Vec<u8>> {
    name_bytes(rustix::net::getsockname(fd)?)
}

pub fn peer_name(fd: impl AsFd) -> Result<Vec<u8>> {
    rustix::net::getpeername(fd)?.map_or(Ok(Vec::new()), name_bytes)
}

fn name_bytes(address: SocketAddrAny) -> Result<Vec<u8>> {
    // SAFETY: that many bytes of the address are initialized.
    let whole = unsafe { std::slice::from_raw_parts(address.as_ptr().cast::<u8>(), address.addr_len() as usize) };
    // rustix panics at a path that leaves no room for a NUL.
    if address.address_family() == AddressFamily::UNIX
        && let Some(path @ [1..=u8::MAX, ..]) = whole.get(offset_of!(libc::sockaddr_un, sun_path)..)
    {
        return Ok(up_to_nul(path).to_vec());
    }
    Ok(match abstract_name(&SocketAddrUnix::try_from(address)?) {
        Some(name @ [_, ..]) => [&[0], name].concat(),
        _ => Vec::new(),
    })
}

pub fn open_to_all(fd: &Descriptor, trace: Option<&Trace>, readable: bool, writable: bool) -> Result<()> {
    let name = local_name(fd)?;
    if name.first().is_none_or(|&first| first == 0) {
        return Err(Error::EINVAL);
    }
    let bits = if readable { 0o444 } else { 0 } | if writable { 0o222 } else { 0 };
    let path = trace.map_or(Path::new(OsStr::from_bytes(&name)), |trace| &trace.0);
    Ok(rustix::fs::chmod(path, Mode::from_raw_mode(bits))?)
}

/// A copy of `fd` that `send_message` can send.
pub fn attachment(fd: impl AsFd) -> Result<Descriptor> {
    descriptor::duplicate(fd)
}

/// A write to a pipe that carries handles.
pub fn send_message(
    fd: &Descriptor,
    medium: Medium,
    buffers: &[IoSlice<'_>],
    sent: Option<&Descriptor>,
) -> Result<usize> {
    let Some(sent) = sent else { return super::stream::write(fd, medium, buffers) };
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
    let mut control = SendAncillaryBuffer::new(&mut space);
    let sent = [sent.as_fd()];
    control.push(SendAncillaryMessage::ScmRights(&sent));
    retry(|| rustix::net::sendmsg(fd, &buffers[..buffers.len().min(IOV_MAX)], &mut control, NO_SIGPIPE))
}

pub fn receive_message(fd: &Descriptor, buffer: &mut [u8], received: &mut impl Extend<Descriptor>) -> Result<usize> {
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(MAX_DESCRIPTORS))];
    let mut control = RecvAncillaryBuffer::new(&mut space);
    let flags = platform::cloexec::RECEIVING | RecvFlags::DONTWAIT;
    let guard = cloexec::guard_unless_flagged();
    let message = retry(|| rustix::net::recvmsg(fd, &mut [IoSliceMut::new(buffer)], &mut control, flags))?;
    for item in control.drain() {
        if let RecvAncillaryMessage::ScmRights(descriptors) = item {
            received.extend(descriptors.flat_map(|fd| guard.mark(fd)).map(Descriptor::from));
        }
    }
    Ok(message.bytes)
}
