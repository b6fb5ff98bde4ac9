//! How other threads reach the loop.

use std::sync::{Mutex, PoisonError, RwLock};

use mio::Waker;

use crate::handle::HandleKey;

pub(crate) struct Mailbox {
    notified: Mutex<Vec<HandleKey>>,
    /// `None` once the loop is closed, so that a sender that lives on holds no descriptor.
    waker: RwLock<Option<Waker>>,
}

impl Mailbox {
    pub(super) fn new(waker: Waker) -> Self {
        Self { notified: Mutex::default(), waker: RwLock::new(Some(waker)) }
    }

    /// Has the loop call the handle's `on_ready`. Only the first message since the loop last looked wakes it.
    pub fn notify(&self, key: HandleKey) {
        let mut notified = self.notified.lock().unwrap_or_else(PoisonError::into_inner);
        notified.push(key);
        let is_first = notified.len() == 1;
        drop(notified);
        if is_first && let Some(waker) = &*self.waker.read().unwrap_or_else(PoisonError::into_inner) {
            // Fails only if the program has closed the loop's descriptor behind its back.
            let _ = waker.wake();
        }
    }

    pub(super) fn take(&self) -> Vec<HandleKey> {
        std::mem::take(&mut self.notified.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(super) fn close(&self) {
        self.waker.write().unwrap_or_else(PoisonError::into_inner).take();
    }
}
