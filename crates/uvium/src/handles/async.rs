use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::callback::{Callback, shared};
use crate::event_loop::Mailbox;
use crate::handle::{Base, Driver, HandleKey, handle_type};
use crate::{HandleType, Loop, Result};

handle_type! {
    /// Lets any thread wake the loop and have a callback run on it. Active from the start.
    Async(AsyncState)
}

pub(crate) struct AsyncState {
    base: Base,
    callback: Callback<dyn FnMut(&Async)>,
    sender: AsyncSender,
}

/// The end of an [`Async`] that other threads hold. It may outlive the handle and the loop.
#[derive(Clone)]
pub struct AsyncSender {
    mailbox: Arc<Mailbox>,
    key: HandleKey,
    sent: Arc<AtomicBool>,
}

impl AsyncSender {
    pub(crate) fn new(base: &Base) -> Self {
        Self { mailbox: base.event_loop.mailbox().clone(), key: base.key, sent: Arc::default() }
    }

    /// Has the callback run at least once after this call. Sends that come before it runs are merged.
    pub fn send(&self) {
        if !self.sent.swap(true, Ordering::AcqRel) {
            self.mailbox.notify(self.key);
        }
    }

    /// Call before acting on a send. It is a swap so that it sees the writes of the senders that were merged.
    pub(crate) fn acknowledge(&self) {
        self.sent.swap(false, Ordering::AcqRel);
    }
}

impl Async {
    /// Makes the handle.
    pub fn new(event_loop: &Loop, callback: impl FnMut(&Async) + 'static) -> Result<Self> {
        let make = |base| AsyncState { sender: AsyncSender::new(&base), base, callback: Callback::default() };
        let state = event_loop.add_handle(HandleType::Async, make)?;
        state.callback.set(shared(callback));
        state.base.set_active(true);
        Ok(Self::wrap(state))
    }

    /// The sending end.
    pub fn sender(&self) -> &AsyncSender {
        &self.state.sender
    }
}

impl Driver for AsyncState {
    fn base(&self) -> &Base {
        &self.base
    }

    fn release(&self) {
        self.callback.clear();
    }

    fn on_ready(self: Rc<Self>) {
        self.sender.acknowledge();
        let handle = Async::wrap(self);
        handle.state.callback.call(|callback| callback(&handle));
    }
}
