//! A descriptor in the poller, with the readiness that edge-triggered events have reported for it.

use std::cell::{Cell, Ref, RefCell};

use super::Base;
use super::poll::token;
use crate::sys::descriptor::Descriptor;
use crate::sys::poller::Registration;
use crate::sys::types::poller::Ready;
use crate::sys::{AsRawDescriptor, RawDescriptor};
use crate::{Error, Result};

#[derive(Default)]
pub(crate) struct Source {
    fd: RefCell<Option<Descriptor>>,
    ready: Cell<Ready>,
    registered: Cell<Ready>,
    place: Registration,
    queued: Cell<bool>,
    /// The poller refuses regular files, which never make a caller wait.
    always_ready: Cell<bool>,
}

impl Source {
    pub fn fd(&self) -> Result<Ref<'_, Descriptor>> {
        Ref::filter_map(self.fd.borrow(), Option::as_ref).map_err(|_| Error::EBADF)
    }

    pub fn raw_fd(&self) -> Result<RawDescriptor> {
        Ok(self.fd()?.as_raw_fd())
    }

    pub fn is_open(&self) -> bool {
        self.fd.borrow().is_some()
    }

    /// Checks that this source could take over a descriptor of the user's.
    pub fn ensure_can_adopt(&self, base: &Base, fd: RawDescriptor) -> Result<()> {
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
        self.place.expect(&*self.fd()?, interest - self.ready.get())?;
        self.enqueue_if_ready(base, interest);
        Ok(())
    }

    pub fn unwatch(&self, base: &Base) {
        if let (false, Ok(fd), Ok(poller)) =
            (self.registered.take().is_empty(), self.fd(), base.event_loop.0.poller.system())
        {
            poller.deregister(&self.place, &fd);
        }
        self.ready.take();
    }

    /// Forgets `ready`, and has the poller report it again if it still holds.
    pub fn recheck(&self, base: &Base, ready: Ready) {
        self.clear(ready);
        if self.register(base, self.registered.get()).is_err() {
            self.mark(ready);
        }
    }

    fn register(&self, base: &Base, wanted: Ready) -> Result<()> {
        if !self.always_ready.get() {
            match base.event_loop.0.poller.system()?.register(&self.place, &*self.fd()?, token(base.key), wanted) {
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
        self.place.note(ready);
    }

    /// Forgets `ready`, which an operation has just found not to hold.
    pub fn clear(&self, ready: Ready) {
        self.ready.set(self.ready.get() - ready);
        // On failure, the next operation on the descriptor reports the cause.
        if self.fd().is_ok_and(|fd| self.place.expect(&fd, ready & self.registered.get()).is_err()) {
            self.mark(ready);
        }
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

    /// Unless the handle is the first that this step serves, ends the step and has it served first in the next. Returns
    /// whether it did.
    pub fn wait_for_own_step(&self, base: &Base) -> bool {
        let poller = &base.event_loop.0.poller;
        let waits = poller.has_served() && !self.queued.replace(true);
        if waits {
            poller.enqueue_next(base.key);
            base.event_loop.interrupt();
        }
        waits
    }

    pub(super) fn dequeued(&self) {
        self.queued.set(false);
    }
}
