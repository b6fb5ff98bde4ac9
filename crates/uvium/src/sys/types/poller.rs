//! What a poller reports, and what waits on one.

use mio::event::Event;

use crate::Result;

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Ready: u8 {
        const READABLE = 1;
        const WRITABLE = 1 << 1;
        const PRIORITY = 1 << 2;
        const READ_CLOSED = 1 << 3;
        const ERROR = 1 << 4;
        /// Both directions have ended.
        const HUNG_UP = 1 << 5;
    }
}

impl From<&Event> for Ready {
    fn from(event: &Event) -> Self {
        let mut ready = Self::empty();
        // A hang-up or an error is found by trying to read or write.
        ready.set(Self::READABLE, event.is_readable() || event.is_read_closed() || event.is_error());
        ready.set(Self::WRITABLE, event.is_writable() || event.is_write_closed() || event.is_error());
        ready.set(Self::PRIORITY, event.is_priority());
        ready.set(Self::READ_CLOSED, event.is_read_closed());
        ready.set(Self::ERROR, event.is_error());
        ready.set(Self::HUNG_UP, event.is_read_closed() && event.is_write_closed());
        ready
    }
}

pub enum Woken {
    Rung { by_poller: bool },
    Quit,
}

/// What the doorbell's thread sleeps on.
pub trait Bell: Send + Sync {
    /// Wakes the waiter once, as soon as the poller has events.
    fn watch_poller(&self) -> Result<()>;

    /// Wakes the waiter at this millisecond of the monotonic clock.
    fn set_alarm(&self, due: u64) -> Result<()>;

    fn quit(&self) -> Result<()>;

    fn wait(&self) -> Result<Woken>;
}
