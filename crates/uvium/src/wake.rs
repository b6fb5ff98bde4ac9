//! The two protocols that save system calls when one thread wakes another. `tests/wake.rs` runs this file under loom,
//! which is why its primitives come from the parent module.

use super::sync::atomic::{AtomicBool, Ordering::SeqCst};
use super::sync::{Mutex, PoisonError};

/// Messages for the loop. Only the first since the loop last looked wakes it.
pub struct Letters<T>(Mutex<Vec<T>>);

impl<T> Letters<T> {
    pub fn new() -> Self {
        Self(Mutex::new(Vec::new()))
    }

    pub fn post(&self, letter: T, wake: impl FnOnce()) {
        let mut letters = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        letters.push(letter);
        let is_first = letters.len() == 1;
        drop(letters);
        if is_first {
            wake();
        }
    }

    /// Call it after taking the wake-up from the poller.
    pub fn move_to(&self, into: &mut impl Extend<T>) {
        into.extend(self.0.lock().unwrap_or_else(PoisonError::into_inner).drain(..));
    }
}

/// Whether the doorbell's thread watches the poller. Each watch fires once.
pub struct Arming(AtomicBool);

impl Arming {
    pub fn new() -> Self {
        Self(AtomicBool::new(false))
    }

    pub fn is_armed(&self) -> bool {
        self.0.load(SeqCst)
    }

    pub fn arm<E>(&self, watch: impl FnOnce() -> Result<(), E>) -> Result<(), E> {
        if self.0.swap(true, SeqCst) { Ok(()) } else { watch() }
    }

    /// An `arm` that came too early to see this did nothing, so the ring must follow: it brings another `arm`.
    pub fn fire(&self, ring: impl FnOnce()) {
        // A swap, because loom gives a plain store no place in the order of the others.
        self.0.swap(false, SeqCst);
        ring();
    }
}
