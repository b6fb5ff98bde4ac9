//! Readiness on Windows. mio asks the socket driver; pipes and consoles announce their own.
//!
//! Each readiness is reported once, and then not until it is expected again.

use std::cell::{Cell, RefCell};
use std::os::windows::io::{FromRawSocket, IntoRawSocket};
use std::sync::Arc;
use std::time::Duration;

use mio::net::TcpStream;
use mio::{Interest, Token};

use super::descriptor::{Descriptor, Device};
use super::port::{Port, PortBell};
use super::{AsRawDescriptor, RawDescriptor};
use crate::sys::types::poller::{Bell, Ready};
use crate::{Error, Result};

pub struct Poller {
    port: Arc<Port>,
    events: Vec<(usize, Ready)>,
}

pub struct Waker(Arc<Port>, usize);

impl Waker {
    pub fn wake(&self) {
        self.0.post(self.1, Ready::READABLE);
    }
}

/// mio takes only its own types, and asks the same of a socket of any kind.
struct Lent(Option<TcpStream>);

impl Drop for Lent {
    fn drop(&mut self) {
        _ = self.0.take().map(IntoRawSocket::into_raw_socket);
    }
}

struct Polled {
    socket: Lent,
    port: Arc<Port>,
    token: Token,
}

/// A descriptor's place in a poller.
#[derive(Default)]
pub struct Registration {
    polled: RefCell<Option<Polled>>,
    /// What the socket is being asked.
    expected: Cell<Ready>,
}

fn interest_in(ready: Ready) -> Option<Interest> {
    let kinds = [(Ready::READABLE, Interest::READABLE), (Ready::WRITABLE, Interest::WRITABLE)];
    kinds.into_iter().filter(|row| ready.contains(row.0)).map(|row| row.1).reduce(Interest::add)
}

impl Registration {
    pub fn expect(&self, fd: &Descriptor, ready: Ready) -> Result<()> {
        let ready = ready & (Ready::READABLE | Ready::WRITABLE);
        match &mut *fd.device() {
            Device::Socket { .. } if self.expected.get().contains(ready) => Ok(()),
            Device::Socket { .. } => self.ask_socket(self.expected.get() | ready),
            Device::Pipe(pipe) => pipe.expect(ready),
            Device::Listener(listener) => listener.expect(),
            Device::Console(console) => console.expect(ready),
        }
    }

    pub fn note(&self, ready: Ready) {
        self.expected.set(self.expected.get() - ready);
    }

    fn ask_socket(&self, ready: Ready) -> Result<()> {
        if let Some(Polled { socket: Lent(Some(socket)), port, token }) = &mut *self.polled.borrow_mut()
            && let Some(interest) = interest_in(ready)
        {
            port.registry.reregister(socket, *token, interest)?;
            self.expected.set(ready);
        }
        Ok(())
    }
}

/// A completion port cannot be asked without taking its events.
pub fn has_events(_poller: RawDescriptor) -> bool {
    true
}

impl Poller {
    pub fn new(waker_token: usize) -> Result<(Self, Waker)> {
        let port = Port::new()?;
        Ok((Self { port: port.clone(), events: Vec::new() }, Waker(port, waker_token)))
    }

    pub fn descriptor(&self) -> Result<RawDescriptor> {
        Err(Error::ENOTSUP)
    }

    pub fn bell(&self) -> Result<Box<dyn Bell>> {
        Ok(Box::new(PortBell::new(&self.port)))
    }

    pub fn poll(&mut self, timeout: Option<Duration>) -> Result<impl Iterator<Item = (usize, Ready)>> {
        self.port.collect(timeout, &mut self.events)?;
        Ok(self.events.drain(..))
    }

    pub fn register(&self, place: &Registration, fd: &Descriptor, token: usize, wanted: Ready) -> Result<()> {
        if wanted.is_empty() {
            return Err(Error::EINVAL);
        }
        if !matches!(*fd.device(), Device::Socket { .. }) {
            fd.herald().address(Some((self.port.clone(), token)));
        } else if let (polled @ None, Some(interest)) = (&mut *place.polled.borrow_mut(), interest_in(wanted)) {
            let mut socket = Lent(None);
            // SAFETY: `Lent` never closes the socket, and mio only names it to the driver.
            let stream = socket.0.insert(unsafe { TcpStream::from_raw_socket(fd.as_raw_fd() as _) });
            self.port.registry.register(stream, Token(token), interest)?;
            *polled = Some(Polled { socket, port: self.port.clone(), token: Token(token) });
            place.expected.set(wanted);
        }
        Ok(())
    }

    pub fn deregister(&self, place: &Registration, fd: &Descriptor) {
        place.polled.take();
        place.expected.take();
        fd.herald().address(None);
    }
}
