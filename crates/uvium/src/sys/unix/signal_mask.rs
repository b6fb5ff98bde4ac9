//! The calling thread's signal mask.

use std::marker::PhantomData;
use std::{mem, ptr};

/// Blocks signals on this thread until it is dropped. A thread started meanwhile inherits the mask.
pub struct Blocked {
    previous: libc::sigset_t,
    _same_thread: PhantomData<*const ()>,
}

impl Blocked {
    /// The signal of sampling profilers.
    pub fn profiler() -> Self {
        // SAFETY: `set` points to a whole signal set.
        Self::new(|set| unsafe { libc::sigemptyset(set) | libc::sigaddset(set, libc::SIGPROF) })
    }

    pub fn all() -> Self {
        // SAFETY: `set` points to a whole signal set.
        Self::new(|set| unsafe { libc::sigfillset(set) })
    }

    /// Leaves the signals blocked for the rest of the thread's life.
    pub fn for_good(self) {
        mem::forget(self);
    }

    fn new(fill: impl FnOnce(&mut libc::sigset_t) -> i32) -> Self {
        // SAFETY: a signal set is plain bits, for which zero is valid.
        let (mut set, mut previous) = unsafe { mem::zeroed() };
        fill(&mut set);
        // SAFETY: both pointers are to whole signal sets.
        unsafe { libc::pthread_sigmask(libc::SIG_BLOCK, &set, &mut previous) };
        Self { previous, _same_thread: PhantomData }
    }
}

impl Drop for Blocked {
    fn drop(&mut self) {
        // SAFETY: `previous` is a whole signal set, and the old mask may be null.
        unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &self.previous, ptr::null_mut()) };
    }
}
