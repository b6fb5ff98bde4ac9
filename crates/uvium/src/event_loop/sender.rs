//! How another thread has a handle served.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::{Base, HandleKey, Mailbox};

/// The end of an [`Async`](crate::Async) that other threads hold. It may outlive the handle and the loop.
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
