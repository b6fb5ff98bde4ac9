//! epoll or kqueue, through mio.

use std::cell::{Cell, RefCell};
use std::io::ErrorKind;
use std::os::fd::{AsRawFd, RawFd};
use std::time::Duration;

use mio::unix::SourceFd;
use mio::{Events, Interest, Poll, Token};

use super::descriptor::{self, Descriptor};
use super::platform::PRIORITY_INTEREST;
use super::selecting::Selecting;
use crate::sys::types::poller::{Bell, Ready};
use crate::{Error, Result};

const EVENT_CAPACITY: usize = 1024;

pub struct Poller {
    poll: Poll,
    events: Events,
}

pub fn has_events(poller: RawFd) -> bool {
    descriptor::borrow(poller).map_or(true, descriptor::is_readable_now)
}

pub struct Waker(mio::Waker);

impl Waker {
    pub fn wake(&self) {
        // Fails only if the program has closed the descriptor behind the loop's back.
        let _ = self.0.wake();
    }
}

/// A descriptor's place in a poller.
#[derive(Default)]
pub struct Registration {
    is_known: Cell<bool>,
    /// For a descriptor that kqueue refuses.
    selecting: RefCell<Option<Box<Selecting>>>,
}

impl Registration {
    /// The kernel reports each edge unasked.
    #[inline]
    pub fn expect(&self, _fd: &Descriptor, ready: Ready) -> Result<()> {
        self.selecting.borrow().as_ref().map_or(Ok(()), |selecting| selecting.expect(ready))
    }

    #[inline]
    pub fn note(&self, _ready: Ready) {}
}

impl Poller {
    pub fn new(waker_token: usize) -> Result<(Self, Waker)> {
        let poll = Poll::new()?;
        let waker = Waker(mio::Waker::new(poll.registry(), Token(waker_token))?);
        Ok((Self { poll, events: Events::with_capacity(EVENT_CAPACITY) }, waker))
    }

    pub fn descriptor(&self) -> Result<RawFd> {
        Ok(self.poll.as_raw_fd())
    }

    pub fn bell(&self) -> Result<Box<dyn Bell>> {
        super::bell::new(self.poll.as_raw_fd())
    }

    pub fn poll(&mut self, timeout: Option<Duration>) -> Result<impl Iterator<Item = (usize, Ready)>> {
        match self.poll.poll(&mut self.events, timeout) {
            Err(error) if error.kind() == ErrorKind::Interrupted => self.events.clear(),
            result => result?,
        }
        Ok(self.events.iter().map(|event| (event.token().0, event.into())))
    }

    pub fn register(&self, place: &Registration, fd: &Descriptor, token: usize, wanted: Ready) -> Result<()> {
        let interests = [
            (Ready::READABLE, Interest::READABLE),
            (Ready::WRITABLE, Interest::WRITABLE),
            (Ready::PRIORITY, PRIORITY_INTEREST),
        ];
        let interest = interests.into_iter().filter(|row| wanted.contains(row.0)).map(|row| row.1);
        let interest = interest.reduce(Interest::add).ok_or(Error::EINVAL)?;
        if place.selecting.borrow().is_some() {
            return Ok(());
        }
        let (registry, source) = (self.poll.registry(), &mut SourceFd(&fd.as_raw_fd()));
        if place.is_known.get() {
            return Ok(registry.reregister(source, Token(token), interest)?);
        }
        match registry.register(source, Token(token), interest).map_err(Error::from) {
            // kqueue's answer to /dev/tty, /dev/null and other devices.
            Err(Error::EINVAL) => _ = place.selecting.replace(Some(Selecting::new(registry, fd, Token(token))?.into())),
            result => place.is_known.set(result.map(|()| true)?),
        }
        Ok(())
    }

    /// Closing is not enough: the poller keeps a descriptor for as long as any duplicate of it is open.
    pub fn deregister(&self, place: &Registration, fd: &Descriptor) {
        place.selecting.take();
        if place.is_known.take() {
            let _ = self.poll.registry().deregister(&mut SourceFd(&fd.as_raw_fd()));
        }
    }
}
