//! The two protocols that save system calls when one thread wakes another. `tests/wake.rs` runs this file under loom,
//! which is why its primitives come from the parent module.

use super::sync::atomic::{AtomicBool, Ordering::SeqCst};
use super::sync::{Mutex, PoisonError};

/// Messages for the loop. Only the first since the loop last looked wakes it, and none while it looks by itself.
pub struct Letters<T>(Mutex<Pile<T>>);

struct Pile<T> {
    letters: Vec<T>,
    is_hushed: bool,
}

impl<T> Letters<T> {
    pub fn new() -> Self {
        Self(Mutex::new(Pile { letters: Vec::new(), is_hushed: false }))
    }

    pub fn post(&self, letter: T, wake: impl FnOnce()) {
        self.change(|pile| pile.letters.push(letter), wake);
    }

    /// When the hush ends, a letter that came during it brings its wake-up.
    pub fn set_hushed(&self, is_hushed: bool, wake: impl FnOnce()) {
        self.change(|pile| pile.is_hushed = is_hushed, wake);
    }

    /// Call it after taking the wake-up from the poller.
    pub fn move_to(&self, into: &mut impl Extend<T>) {
        into.extend(self.0.lock().unwrap_or_else(PoisonError::into_inner).letters.drain(..));
    }

    fn change(&self, change: impl FnOnce(&mut Pile<T>), wake: impl FnOnce()) {
        let is_due = |pile: &Pile<T>| !pile.is_hushed && !pile.letters.is_empty();
        let mut pile = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let was_due = is_due(&pile);
        change(&mut pile);
        let wakes = is_due(&pile) && !was_due;
        drop(pile);
        if wakes {
            wake();
        }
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
