//! How other threads reach the loop.

use std::collections::VecDeque;
use std::sync::{Arc, PoisonError, RwLock};

use super::HandleKey;
use super::poll::Runnable;
use crate::sys::poller::Waker;
use crate::wake::Letters;

pub(crate) struct Mailbox {
    messages: Letters<Runnable>,
    /// `None` once the loop is closed, so that a sender that lives on holds no descriptor.
    waker: RwLock<Option<Waker>>,
    shortcut: RwLock<Option<Arc<dyn Fn() + Send + Sync>>>,
}

impl Mailbox {
    pub(super) fn new(waker: Waker) -> Self {
        Self { messages: Letters::new(), waker: RwLock::new(Some(waker)), shortcut: RwLock::default() }
    }

    /// Has the loop call the handle's `on_ready`.
    pub fn notify(&self, key: HandleKey) {
        self.post(Runnable::Handle(key));
        self.shortcut.read().unwrap_or_else(PoisonError::into_inner).iter().for_each(|ring| ring());
    }

    /// Sets what `notify` calls to reach a host's loop without waiting for the doorbell's thread to wake. Once this
    /// returns, the former one is not running and never will.
    pub fn set_shortcut(&self, ring: Option<Arc<dyn Fn() + Send + Sync>>) {
        *self.shortcut.write().unwrap_or_else(PoisonError::into_inner) = ring;
    }

    /// Has the loop call back the work in this slot.
    pub fn finish(&self, slot: usize) {
        self.post(Runnable::Work(slot));
    }

    fn post(&self, message: Runnable) {
        self.messages.post(message, || self.wake());
    }

    pub(super) fn set_hushed(&self, is_hushed: bool) {
        self.messages.set_hushed(is_hushed, || self.wake());
    }

    fn wake(&self) {
        if let Some(waker) = &*self.waker.read().unwrap_or_else(PoisonError::into_inner) {
            waker.wake();
        }
    }

    pub(super) fn move_to(&self, ready: &mut VecDeque<Runnable>) {
        self.messages.move_to(ready);
    }

    pub(super) fn close(&self) {
        self.waker.write().unwrap_or_else(PoisonError::into_inner).take();
    }
}
