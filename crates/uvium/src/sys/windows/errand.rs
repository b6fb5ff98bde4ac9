//! A call that can only block, made on a thread of its own.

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
        let thread = thread::Builder::new().name("uvium-stream".into()).stack_size(STACK_SIZE).spawn(move || {
            let _ = theirs.set(call());
            herald.announce(ready);
        })?;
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
