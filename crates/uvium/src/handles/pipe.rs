use std::cell::RefCell;
use std::ffi::OsStr;
use std::os::fd::{OwnedFd, RawFd};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use super::stream::{Transport, stream_type};
use crate::sys::descriptor::{self, Descriptor};
use crate::sys::local;
use crate::sys::socket::{self, AddressFamily, SocketType};
use crate::sys::types::net::SocketKind;
use crate::{Error, Loop, Result, Stream};

/// Makes a pipe, and returns its reading and its writing end. `nonblocking` is in the same order.
pub fn pipe_pair(nonblocking: [bool; 2]) -> Result<(OwnedFd, OwnedFd)> {
    with_modes(descriptor::pipe()?, nonblocking)
}

/// Makes two connected Unix sockets.
pub fn socket_pair(kind: SocketKind, nonblocking: [bool; 2]) -> Result<(OwnedFd, OwnedFd)> {
    with_modes(socket::pair(kind.to_system())?, nonblocking)
}

fn with_modes(pair: (OwnedFd, OwnedFd), nonblocking: [bool; 2]) -> Result<(OwnedFd, OwnedFd)> {
    descriptor::set_nonblocking(&pair.0, nonblocking[0])?;
    descriptor::set_nonblocking(&pair.1, nonblocking[1])?;
    Ok(pair)
}

pub(crate) struct PipeState {
    pub ipc: bool,
    /// The socket file that `bind` made.
    path: RefCell<Option<PathBuf>>,
}

impl PipeState {
    /// Comes before closing the socket: afterwards, the name could already be another process's.
    pub fn unlink(&self) {
        if let Some(path) = self.path.take() {
            let _ = std::fs::remove_file(path);
        }
    }
}

stream_type! {
    /// A Unix socket, a pipe or a FIFO.
    ///
    /// A name is a path, or an abstract name if it starts with a NUL. One that is too long is `EINVAL`, never cut short.
    Pipe(PipeState)
}

impl Pipe {
    /// Makes a handle. With `ipc`, it can send and receive handles.
    pub fn new(event_loop: &Loop, ipc: bool) -> Result<Self> {
        Stream::new(event_loop, Transport::Pipe(PipeState { ipc, path: RefCell::new(None) })).map(Self)
    }

    /// Takes over a descriptor, and makes it non-blocking. On failure the caller still owns it.
    pub fn open(&self, fd: RawFd) -> Result<()> {
        self.state.source.ensure_can_adopt(&self.state.base, fd)?;
        let (readable, writable) = descriptor::access_mode(descriptor::borrow(fd)?)?;
        self.state.install_foreign(Descriptor::adopt(fd)?);
        self.state.set_directions(readable, writable);
        Ok(())
    }

    /// Binds to a name. Closing the handle removes the socket file.
    pub fn bind(&self, name: &[u8]) -> Result<()> {
        self.state.base.ensure_open()?;
        let address = local::Name::new(name)?;
        if self.state.source.is_open() {
            return Err(Error::EINVAL);
        }
        let fd = socket::create(AddressFamily::UNIX, SocketType::STREAM)?;
        // libuv reports a missing folder this way on every platform.
        local::bind(&fd, &address).map_err(|error| if error == Error::ENOENT { Error::EACCES } else { error })?;
        self.state.install(fd);
        if name[0] != 0 {
            // Absolute, so that a later change of directory cannot redirect the unlink.
            let path = PathBuf::from(OsStr::from_bytes(name));
            self.transport().path.replace(Some(std::path::absolute(&path).unwrap_or(path)));
        }
        Ok(())
    }

    /// Connects to a name. Only a malformed name fails at once.
    pub fn connect(&self, name: &[u8], callback: impl FnOnce(&Stream, Result<()>) + 'static) -> Result<()> {
        self.ensure_can_connect()?;
        let address = local::Name::new(name)?;
        let start = || {
            if !self.state.source.is_open() {
                self.state.install(socket::create(AddressFamily::UNIX, SocketType::STREAM)?);
            }
            local::connect(&*self.state.source.fd()?, &address).inspect(|()| self.state.set_directions(true, true))
        };
        self.await_connection(start(), Box::new(callback));
        Ok(())
    }

    /// The local name; empty if there is none.
    pub fn sockname(&self) -> Result<Vec<u8>> {
        local::local_name(&*self.state.source.fd()?)
    }

    /// The peer's name; empty if there is none.
    pub fn peername(&self) -> Result<Vec<u8>> {
        local::peer_name(&*self.state.source.fd()?)
    }

    /// Sets the socket file's permissions to reading, writing or both, for every user.
    pub fn chmod(&self, readable: bool, writable: bool) -> Result<()> {
        let name = self.sockname()?;
        let bits = if readable { 0o444 } else { 0 } | if writable { 0o222 } else { 0 };
        if bits == 0 || name.first().is_none_or(|&first| first == 0) {
            return Err(Error::EINVAL);
        }
        let bound = self.transport().path.borrow().clone();
        local::set_permissions(&bound.unwrap_or_else(|| OsStr::from_bytes(&name).into()), bits)
    }
}
