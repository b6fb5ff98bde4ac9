//! A call that can only block, made on a thread of its own.

use std::cell::Cell;
use std::os::windows::io::AsRawHandle;
use std::sync::{Arc, OnceLock};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use windows_sys::Win32::System::IO::CancelSynchronousIo;

use super::port::Herald;
use crate::Result;
use crate::sys::types::poller::Ready;

const STACK_SIZE: usize = 128 * 1024;
/// A call that ignores being cancelled for this long is left to itself.
const PATIENCE: Duration = Duration::from_secs(1);

/// How long an exit waits for writes that may only be waiting for their threads to start.
const LAST_CHANCE: Duration = Duration::from_millis(200);

thread_local! {
    /// Shared with each errand of this thread that writes, until it is over.
    static WRITERS: Arc<()> = Arc::default();
    static IS_EXITING: Cell<bool> = const { Cell::new(false) };
}

/// Lets this thread's writes reach their pipes, now and from now on, unless those are full.
pub fn prepare_to_exit() {
    IS_EXITING.set(true);
    let start = Instant::now();
    while WRITERS.with(Arc::strong_count) > 1 && start.elapsed() < LAST_CHANCE {
        thread::sleep(Duration::from_millis(1));
    }
}

/// Dropping it lets the call go on.
pub struct Errand<T> {
    outcome: Arc<OnceLock<T>>,
    thread: JoinHandle<()>,
}

impl<T: Send + Sync + 'static> Errand<T> {
    /// Announces `ready` when the call is over.
    pub fn start(herald: &Herald, ready: Ready, call: impl FnOnce() -> T + Send + 'static) -> Result<Self> {
        let outcome = Arc::new(OnceLock::new());
        let (theirs, herald) = (outcome.clone(), herald.clone());
        let writer = ready.contains(Ready::WRITABLE).then(|| WRITERS.with(Arc::clone));
        let thread = thread::Builder::new().name("uvium-stream".into()).stack_size(STACK_SIZE).spawn(move || {
            let _ = theirs.set(call());
            drop(writer);
            herald.announce(ready);
        })?;
        if IS_EXITING.get() {
            prepare_to_exit();
        }
        Ok(Self { outcome, thread })
    }

    pub fn outcome(&self) -> Option<&T> {
        self.outcome.get()
    }

    pub fn wait(&self) -> &T {
        self.outcome.wait()
    }

    /// Repeats `interrupt` until the call is over, since the thread may not have begun it yet.
    pub fn cancel_by(&self, interrupt: impl Fn()) {
        let start = Instant::now();
        while self.outcome().is_none() && start.elapsed() < PATIENCE {
            interrupt();
            thread::yield_now();
        }
    }

    pub fn cancel(&self) {
        // SAFETY: the thread's handle is open.
        self.cancel_by(|| _ = unsafe { CancelSynchronousIo(self.thread.as_raw_handle()) });
    }
}
