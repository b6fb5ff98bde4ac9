//! Holds the exit of the process back while the pool has lasting work.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;
use std::{process, thread};

use crate::sys;

const PAUSE: Duration = Duration::from_micros(200);

static EXIT_DELAYS: AtomicUsize = AtomicUsize::new(0);
/// The process that has the pool's threads. A forked copy has none to wait for.
static HOME: OnceLock<u32> = OnceLock::new();

extern "C" fn wait() {
    while HOME.get() == Some(&process::id()) && EXIT_DELAYS.load(Ordering::Acquire) > 0 {
        thread::sleep(PAUSE);
    }
}

/// The process does not finish exiting while one of these exists.
pub(super) struct ExitDelay(());

impl ExitDelay {
    pub fn new() -> Self {
        HOME.get_or_init(|| {
            if sys::threads_run_at_exit() {
                sys::at_exit(wait);
            }
            process::id()
        });
        EXIT_DELAYS.fetch_add(1, Ordering::Relaxed);
        Self(())
    }
}

impl Drop for ExitDelay {
    fn drop(&mut self) {
        EXIT_DELAYS.fetch_sub(1, Ordering::Release);
    }
}

/// Whether any loop's lasting work is waiting or running.
pub(crate) fn has_lasting_work() -> bool {
    EXIT_DELAYS.load(Ordering::Acquire) > 0
}
