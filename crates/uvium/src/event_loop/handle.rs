//! What every handle shares: its life cycle and its hold on the loop.

use std::any::Any;
use std::cell::Cell;
use std::rc::Rc;

use super::{Loop, Ready, Source};
use crate::sys::types::net::Direction;
use crate::sys::{BorrowedDescriptor, RawDescriptor, descriptor, socket};
use crate::{Error, Result};

slotmap::new_key_type! {
    /// Carries a generation, so a late event for a closed handle finds nothing.
    pub(crate) struct HandleKey;
}

/// The kinds of handle, each named after its type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
#[non_exhaustive]
pub enum HandleType {
    Async,
    Check,
    FsEvent,
    FsPoll,
    Idle,
    Pipe,
    Poll,
    Prepare,
    Process,
    Signal,
    Tcp,
    Timer,
    Tty,
    Udp,
    Watcher,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Life {
    Open,
    Closing,
    Closed,
}

pub(crate) struct Base {
    pub event_loop: Loop,
    pub key: HandleKey,
    pub kind: HandleType,
    life: Cell<Life>,
    active: Cell<bool>,
    referenced: Cell<bool>,
}

impl Base {
    pub fn new(event_loop: &Loop, key: HandleKey, kind: HandleType) -> Self {
        Self {
            event_loop: event_loop.clone(),
            key,
            kind,
            life: Cell::new(Life::Open),
            active: Cell::new(false),
            referenced: Cell::new(true),
        }
    }

    pub fn is_closing(&self) -> bool {
        self.life.get() != Life::Open
    }

    pub fn ensure_open(&self) -> Result<()> {
        if self.is_closing() { Err(Error::EBADF) } else { Ok(()) }
    }

    pub fn set_active(&self, active: bool) {
        self.update(&self.active, active);
    }

    pub fn mark_closed(&self) {
        self.life.set(Life::Closed);
    }

    fn update(&self, flag: &Cell<bool>, value: bool) {
        let holds_loop = || self.active.get() && self.referenced.get();
        let held = holds_loop();
        flag.set(value);
        match (held, holds_loop()) {
            (false, true) => self.event_loop.hold(),
            (true, false) => self.event_loop.let_go(),
            _ => {}
        }
    }
}

/// The side of a handle that the loop calls.
pub(crate) trait Driver: Any {
    fn base(&self) -> &Base;

    /// Stops the handle, drops its callbacks and gives its resources back to the system.
    fn release(&self);

    /// Finishes outstanding requests, just before the close callback.
    fn cancel_requests(self: Rc<Self>) {}

    /// The last chance to hand anything to the system.
    fn before_exit(self: Rc<Self>) {}

    fn source(&self) -> Option<&Source> {
        None
    }

    fn fileno(&self) -> Result<RawDescriptor> {
        self.source().ok_or(Error::EINVAL)?.raw_fd()
    }

    /// The readiness that the handle would act on now.
    fn interest(&self) -> Ready {
        Ready::empty()
    }

    /// Poll phase: tries up to `attempts` reads, though the poller has reported nothing. Returns whether one called back.
    fn read_unannounced(self: Rc<Self>, _attempts: u32) -> bool {
        false
    }

    /// Poll phase: the source is ready, or another thread has notified the handle.
    fn on_ready(self: Rc<Self>) {}

    /// Pending phase, after [`Loop::defer_handle`].
    fn on_pending(self: Rc<Self>) {}

    /// Timers phase, when a deadline of this handle has passed; or its own phase, for idle, prepare and check handles.
    fn on_due(self: Rc<Self>) {}
}

/// Any handle. Every handle type dereferences to this one.
#[derive(Clone)]
pub struct Handle(pub(crate) Rc<dyn Driver>);

impl Handle {
    /// The loop that the handle belongs to.
    pub fn event_loop(&self) -> &Loop {
        &self.0.base().event_loop
    }

    /// Which kind of handle this is.
    pub fn handle_type(&self) -> HandleType {
        self.0.base().kind
    }

    /// Whether the handle is started: waiting, reading, listening or the like.
    pub fn is_active(&self) -> bool {
        self.0.base().active.get()
    }

    /// Whether the handle is closing or closed.
    pub fn is_closing(&self) -> bool {
        self.0.base().is_closing()
    }

    /// Whether closing has finished.
    pub fn is_closed(&self) -> bool {
        self.0.base().life.get() == Life::Closed
    }

    /// Whether the handle keeps the loop alive while it is active.
    pub fn has_ref(&self) -> bool {
        self.0.base().referenced.get()
    }

    /// `uv_ref` with `true`, `uv_unref` with `false`. Idempotent.
    pub fn set_ref(&self, referenced: bool) {
        let base = self.0.base();
        base.update(&base.referenced, referenced);
    }

    /// Closes the handle. Its descriptor is released at once; requests in flight end with `ECANCELED`.
    pub fn close(&self) {
        self.close_with(|| {});
    }

    /// Like [`close`](Self::close), and calls back when closing has finished. May be repeated.
    pub fn close_with(&self, callback: impl FnOnce() + 'static) {
        self.begin_close();
        let Self(driver) = self.clone();
        self.event_loop().defer_to_closing(move || {
            let base = driver.base();
            if base.life.get() == Life::Closing {
                driver.clone().cancel_requests();
                base.mark_closed();
                base.event_loop.remove_handle(base.key);
            }
            callback();
        });
    }

    pub(crate) fn begin_close(&self) {
        let base = self.0.base();
        if !base.is_closing() {
            base.life.set(Life::Closing);
            self.0.release();
            base.set_active(false);
        }
    }

    /// The descriptor: `EINVAL` for a kind of handle that has none, `EBADF` when it has none yet or any more.
    pub fn fileno(&self) -> Result<RawDescriptor> {
        self.0.fileno()
    }

    /// The size of the socket's send buffer. Linux reports twice the size that was set.
    pub fn send_buffer_size(&self) -> Result<usize> {
        socket::buffer_size(self.fd()?, Direction::Send)
    }

    /// Sets the size of the socket's send buffer.
    pub fn set_send_buffer_size(&self, size: usize) -> Result<()> {
        socket::set_buffer_size(self.fd()?, Direction::Send, size)
    }

    /// The size of the socket's receive buffer. Linux reports twice the size that was set.
    pub fn recv_buffer_size(&self) -> Result<usize> {
        socket::buffer_size(self.fd()?, Direction::Receive)
    }

    /// Sets the size of the socket's receive buffer.
    pub fn set_recv_buffer_size(&self, size: usize) -> Result<()> {
        socket::set_buffer_size(self.fd()?, Direction::Receive, size)
    }

    pub(crate) fn fd(&self) -> Result<BorrowedDescriptor<'static>> {
        descriptor::borrow(self.fileno()?)
    }

    pub(crate) fn state<S: Driver>(&self) -> Option<Rc<S>> {
        (self.0.clone() as Rc<dyn Any>).downcast().ok()
    }
}

impl PartialEq for Handle {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }
}

/// Declares a public handle type around its private state.
macro_rules! handle_type {
    ($(#[$doc:meta])* $name:ident($state:ty)) => {
        $(#[$doc])*
        #[derive(Clone)]
        pub struct $name {
            handle: $crate::Handle,
            pub(crate) state: std::rc::Rc<$state>,
        }

        impl $name {
            pub(crate) fn wrap(state: std::rc::Rc<$state>) -> Self {
                Self { handle: $crate::Handle(state.clone()), state }
            }
        }

        impl std::ops::Deref for $name {
            type Target = $crate::Handle;

            fn deref(&self) -> &$crate::Handle {
                &self.handle
            }
        }

        impl TryFrom<&$crate::Handle> for $name {
            type Error = $crate::Error;

            fn try_from(handle: &$crate::Handle) -> $crate::Result<Self> {
                handle.state().map(Self::wrap).ok_or($crate::Error::EINVAL)
            }
        }
    };
}
pub(crate) use handle_type;
