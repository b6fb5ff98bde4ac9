//! A descriptor in the poller, with the readiness that edge-triggered events have reported for it.

use std::cell::{Cell, Ref, RefCell};
use std::os::fd::{AsRawFd, RawFd};

use mio::Interest;
use mio::event::Event;
use mio::unix::SourceFd;

use super::poll::token;
use crate::handle::Base;
use crate::sys::descriptor::Descriptor;
use crate::{Error, Result, sys};

bitflags::bitflags! {
    #[derive(Clone, Copy, Default, PartialEq, Eq)]
    pub(crate) struct Ready: u8 {
        const READABLE = 1;
        const WRITABLE = 1 << 1;
        const PRIORITY = 1 << 2;
        const READ_CLOSED = 1 << 3;
        const ERROR = 1 << 4;
        /// Both directions have ended.
        const HUNG_UP = 1 << 5;
    }
}

impl From<&Event> for Ready {
    fn from(event: &Event) -> Self {
        let mut ready = Self::empty();
        // A hang-up or an error is found by trying to read or write.
        ready.set(Self::READABLE, event.is_readable() || event.is_read_closed() || event.is_error());
        ready.set(Self::WRITABLE, event.is_writable() || event.is_write_closed() || event.is_error());
        ready.set(Self::PRIORITY, event.is_priority());
        ready.set(Self::READ_CLOSED, event.is_read_closed());
        ready.set(Self::ERROR, event.is_error());
        ready.set(Self::HUNG_UP, event.is_read_closed() && event.is_write_closed());
        ready
    }
}

#[derive(Default)]
pub(crate) struct Source {
    fd: RefCell<Option<Descriptor>>,
    ready: Cell<Ready>,
    registered: Cell<Ready>,
    queued: Cell<bool>,
    /// The poller refuses regular files, which never make a caller wait.
    always_ready: Cell<bool>,
}

impl Source {
    pub fn fd(&self) -> Result<Ref<'_, Descriptor>> {
        Ref::filter_map(self.fd.borrow(), Option::as_ref).map_err(|_| Error::EBADF)
    }

    pub fn raw_fd(&self) -> Result<RawFd> {
        Ok(self.fd()?.as_raw_fd())
    }

    pub fn is_open(&self) -> bool {
        self.fd.borrow().is_some()
    }

    /// Checks that this source could take over a descriptor of the user's.
    pub fn ensure_can_adopt(&self, base: &Base, fd: RawFd) -> Result<()> {
        base.ensure_open()?;
        if base.event_loop.watches(fd) {
            return Err(Error::EEXIST);
        }
        if self.is_open() { Err(Error::EBUSY) } else { Ok(()) }
    }

    pub fn open(&self, base: &Base, fd: Descriptor) {
        base.event_loop.0.poller.owners.borrow_mut().insert(fd.as_raw_fd(), base.key);
        self.fd.replace(Some(fd));
    }

    pub fn close(&self, base: &Base) {
        self.take(base);
    }

    /// Takes the descriptor out of the poller, and out of this source.
    pub fn take(&self, base: &Base) -> Option<Descriptor> {
        self.unwatch(base);
        self.fd.take().inspect(|fd| _ = base.event_loop.0.poller.owners.borrow_mut().remove(&fd.as_raw_fd()))
    }

    /// Runs an operation that may give the source a descriptor. If it fails, that descriptor is closed again.
    pub fn attempt<T>(&self, base: &Base, operation: impl FnOnce() -> Result<T>) -> Result<T> {
        let was_open = self.is_open();
        operation().inspect_err(|_| {
            if !was_open {
                self.close(base);
            }
        })
    }

    /// Adds to the events that the poller reports. A pause costs no system call, because interest never shrinks.
    pub fn watch(&self, base: &Base, interest: Ready) -> Result<()> {
        let registered = self.registered.get();
        if !registered.contains(interest) {
            self.register(base, registered | interest)?;
        }
        self.enqueue_if_ready(base, interest);
        Ok(())
    }

    /// Closing is not enough: the poller keeps a descriptor for as long as any duplicate of it is open.
    pub fn unwatch(&self, base: &Base) {
        if let (false, Ok(fd)) = (self.registered.take().is_empty(), self.raw_fd()) {
            let _ = base.event_loop.0.poller.with_registry(|registry| registry.deregister(&mut SourceFd(&fd)));
        }
        self.ready.take();
    }

    /// Forgets `ready`, and has the poller report it again if it still holds.
    pub fn recheck(&self, base: &Base, ready: Ready) {
        self.clear(ready);
        // On failure, the next operation on the descriptor reports the cause.
        if self.register(base, self.registered.get()).is_err() {
            self.mark(ready);
        }
    }

    fn register(&self, base: &Base, wanted: Ready) -> Result<()> {
        let interests = [
            (Ready::READABLE, Interest::READABLE),
            (Ready::WRITABLE, Interest::WRITABLE),
            (Ready::PRIORITY, sys::platform::PRIORITY_INTEREST),
        ];
        let interest = interests.into_iter().filter(|row| wanted.contains(row.0)).map(|row| row.1);
        let interest = interest.reduce(Interest::add).ok_or(Error::EINVAL)?;
        let (fd, is_new) = (self.raw_fd()?, self.registered.get().is_empty());
        if !self.always_ready.get() {
            let result = base.event_loop.0.poller.with_registry(|registry| match is_new {
                true => registry.register(&mut SourceFd(&fd), token(base.key), interest),
                false => registry.reregister(&mut SourceFd(&fd), token(base.key), interest),
            });
            match result {
                Err(Error::EPERM) => self.always_ready.set(true),
                result => result?,
            }
        }
        self.registered.set(wanted);
        Ok(())
    }

    pub fn ready(&self) -> Ready {
        if self.always_ready.get() { Ready::READABLE | Ready::WRITABLE } else { self.ready.get() }
    }

    pub fn mark(&self, ready: Ready) {
        self.ready.set(self.ready.get() | ready);
    }

    pub fn clear(&self, ready: Ready) {
        self.ready.set(self.ready.get() - ready);
    }

    pub fn enqueue_if_ready(&self, base: &Base, interest: Ready) {
        if self.ready().intersects(interest) && !self.queued.replace(true) {
            base.event_loop.0.poller.enqueue(base.key);
        }
    }

    /// Serves the handle once more in the poll phase under way, after the other ready handles.
    pub fn revisit(&self, base: &Base) {
        if !self.queued.replace(true) {
            base.event_loop.0.poller.enqueue_in_phase(base.key);
        }
    }

    pub(super) fn dequeued(&self) {
        self.queued.set(false);
    }
}
