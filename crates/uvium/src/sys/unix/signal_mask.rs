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

    /// Spares those that a read or write raises. Blocked, they would be lost with this thread, or fail the call.
    pub fn all_but_those_of_io() -> Self {
        const OF_IO: [i32; 4] = [libc::SIGPIPE, libc::SIGXFSZ, libc::SIGTTIN, libc::SIGTTOU];
        // SAFETY: `set` points to a whole signal set.
        Self::new(|set| unsafe {
            OF_IO.iter().fold(libc::sigfillset(set), |status, &signal| status | libc::sigdelset(set, signal))
        })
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
