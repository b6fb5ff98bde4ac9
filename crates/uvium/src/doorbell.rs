//! Tells a host's event loop when a [`Loop`] has work.

use std::cell::Cell;
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use crate::sys::signal_mask::Blocked;
use crate::sys::types::poller::{Bell, Woken};
use crate::wake::Arming;
use crate::{Loop, Result};

const STACK_SIZE: usize = 128 * 1024;

/// A thread that waits on a loop's behalf, and rings when the loop should take a [`Turn`](crate::RunMode::Turn).
///
/// Arming it does not wake the thread. It may ring when there is nothing to do. Dropping it joins the thread, so no
/// ring follows.
pub struct Doorbell {
    event_loop: Loop,
    shared: Arc<Shared>,
    /// The loop time for which the timer is set.
    alarm: Cell<Option<u64>>,
    thread: Option<JoinHandle<()>>,
}

struct Shared {
    bell: Box<dyn Bell>,
    arming: Arming,
}

impl Doorbell {
    /// Starts the thread, which calls `ring`. A thread that sends to an [`Async`](crate::Async) may call it too.
    pub fn new(event_loop: &Loop, ring: impl Fn() + Send + Sync + 'static) -> Result<Self> {
        let bell = event_loop.bell()?;
        let shared = Arc::new(Shared { bell, arming: Arming::new() });
        let (theirs, ring) = (shared.clone(), Arc::new(ring));
        let (sleeper, ring_directly) = (shared.clone(), ring.clone());
        let _blocked = Blocked::all();
        let thread = thread::Builder::new().name("uvium-doorbell".into()).stack_size(STACK_SIZE).spawn(move || {
            while let Ok(Woken::Rung { by_poller }) = theirs.bell.wait() {
                if by_poller { theirs.arming.fire(&*ring) } else { ring() }
            }
        })?;
        event_loop.mailbox().set_shortcut(Some(Arc::new(move || {
            if sleeper.arming.is_armed() {
                ring_directly();
            }
        })));
        Ok(Self { event_loop: event_loop.clone(), shared, alarm: Cell::new(None), thread: Some(thread) })
    }

    /// Saves other threads a system call for each message, until the next [`arm`](Self::arm). Call it before a turn.
    pub fn hush(&self) {
        self.event_loop.set_hushed(true);
    }

    /// Asks for a ring when the loop next has work. Call it after each turn, and after changing the loop between turns.
    pub fn arm(&self) -> Result<()> {
        self.event_loop.set_hushed(false);
        self.shared.arming.arm(|| self.shared.bell.watch_poller())?;
        self.arm_for_timers()
    }

    /// Like [`arm`](Self::arm), for a host that waits on the loop's [`backend_fd`](Loop::backend_fd) itself.
    pub fn arm_for_timers(&self) -> Result<()> {
        self.event_loop.begin_idle();
        // An earlier alarm may stay: one needless ring is cheaper than a system call for each restarted timer.
        let now = self.event_loop.now();
        if let Some(due) = self.event_loop.next_wake()
            && !self.alarm.get().is_some_and(|alarm| now < alarm && alarm <= due)
        {
            self.shared.bell.set_alarm(due)?;
            self.alarm.set(Some(due));
        }
        Ok(())
    }
}

impl Drop for Doorbell {
    fn drop(&mut self) {
        self.event_loop.mailbox().set_shortcut(None);
        self.event_loop.set_hushed(false);
        if let (Ok(()), Some(thread)) = (self.shared.bell.quit(), self.thread.take()) {
            // A panic in `ring` has been reported already.
            let _ = thread.join();
        }
    }
}
