use std::cell::RefCell;

use super::stream::{Transport, stream_type};
use crate::sys::descriptor::{self, Descriptor};
use crate::sys::fs::OwnedFile;
use crate::sys::types::fs::RawFile;
use crate::sys::types::net::SocketKind;
use crate::sys::{AsRawDescriptor, OwnedDescriptor, RawDescriptor, local, socket};
use crate::{Error, Loop, Result, Stream};

/// Makes a pipe, and returns its reading and its writing end. `nonblocking` is in the same order.
pub fn pipe_pair(nonblocking: [bool; 2]) -> Result<(OwnedFile, OwnedFile)> {
    local::pipe(nonblocking)
}

/// Makes two connected Unix sockets. On Windows they are TCP or UDP sockets on the loopback interface.
pub fn socket_pair(kind: SocketKind, nonblocking: [bool; 2]) -> Result<(OwnedDescriptor, OwnedDescriptor)> {
    let pair = socket::pair(kind)?;
    descriptor::set_nonblocking(&pair.0, nonblocking[0])?;
    descriptor::set_nonblocking(&pair.1, nonblocking[1])?;
    Ok(pair)
}

/// A second descriptor for a socket.
pub fn duplicate_socket(fd: RawDescriptor) -> Result<OwnedDescriptor> {
    socket::duplicate(descriptor::borrow(fd)?)
}

pub(crate) struct PipeState {
    pub ipc: bool,
    trace: RefCell<Option<local::Trace>>,
}

impl PipeState {
    pub fn unlink(&self) {
        if let Some(trace) = self.trace.take() {
            trace.remove();
        }
    }
}

stream_type! {
    /// A Unix socket, a pipe or a FIFO. On Windows, a named pipe.
    ///
    /// A name is a path, or an abstract name if it starts with a NUL. One that is too long is `EINVAL`, never cut short.
    /// On Windows a name starts with `\\.\pipe\`.
    Pipe(PipeState)
}

impl Pipe {
    /// Makes a handle. With `ipc`, it can send and receive handles.
    pub fn new(event_loop: &Loop, ipc: bool) -> Result<Self> {
        Stream::new(event_loop, Transport::Pipe(PipeState { ipc, trace: RefCell::new(None) })).map(Self)
    }

    /// Takes over a descriptor, and makes it non-blocking. On failure the caller still owns it.
    pub fn open(&self, fd: RawFile) -> Result<()> {
        let borrowed = descriptor::of_file(fd)?;
        self.state.source.ensure_can_adopt(&self.state.base, borrowed.as_raw_fd())?;
        let (readable, writable) = descriptor::access_mode(borrowed)?;
        self.state.install_foreign(Descriptor::adopt_file(fd)?);
        self.state.set_directions(readable, writable);
        Ok(())
    }

    /// Like [`Stream::give_up`], and gives the kind of number that [`open`](Self::open) takes.
    pub fn give_up(&self) -> Result<RawFile> {
        self.take_descriptor()?.leak_file()
    }

    /// Binds to a name. Closing the handle removes the socket file.
    pub fn bind(&self, name: &[u8]) -> Result<()> {
        self.state.base.ensure_open()?;
        let address = local::Name::new(name)?;
        if self.state.source.is_open() {
            return Err(Error::EINVAL);
        }
        let (fd, trace) = local::bind(&address)?;
        self.state.install(fd);
        self.transport().trace.replace(trace);
        Ok(())
    }

    /// Connects to a name. Only a malformed name fails at once.
    pub fn connect(&self, name: &[u8], callback: impl FnOnce(&Stream, Result<()>) + 'static) -> Result<()> {
        self.ensure_can_connect()?;
        let address = local::Name::new(name)?;
        let start = move |stream: &Stream| {
            let state = &stream.state;
            let (made, result) = local::connect(state.source.fd().ok().as_deref(), &address);
            made.into_iter().for_each(|fd| state.install(fd));
            let (readable, writable) = result.and_then(|()| descriptor::access_mode(&*state.source.fd()?))?;
            state.set_directions(readable, writable);
            Ok(())
        };
        self.connect_when_free(Box::new(start), Box::new(callback));
        Ok(())
    }

    pub(crate) fn is_ipc(&self) -> bool {
        self.transport().ipc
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
        let fd = self.state.source.fd()?;
        if !readable && !writable {
            return Err(Error::EINVAL);
        }
        local::open_to_all(&fd, self.transport().trace.borrow().as_ref(), readable, writable)
    }
}
