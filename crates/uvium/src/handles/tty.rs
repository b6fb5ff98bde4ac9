use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::sync::atomic::{AtomicU64, Ordering};

use super::stream::{Transport, stream_type};
use crate::sys::{descriptor, terminal};
use crate::{DescriptorKind, Error, Loop, Result, Stream, guess_handle};

/// How a terminal treats what passes through it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TtyMode {
    /// As it was found.
    Normal,
    /// Keys arrive at once, without echo, editing or signals. Newlines in output still work.
    Raw,
    /// Every byte passes unchanged, both ways.
    Io,
}

/// The size of a terminal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WindowSize {
    /// Characters across.
    pub columns: u16,
    /// Lines down.
    pub rows: u16,
}

pub(crate) struct TtyState {
    /// Unique in the process.
    serial: u64,
}

impl TtyState {
    pub fn restore(&self) {
        // A terminal that has hung up has no mode any more.
        let _ = terminal::restore(self.serial);
    }
}

stream_type! {
    /// A terminal. Closing it puts its mode back.
    Tty(TtyState)
}

impl Tty {
    /// Opens the terminal that `fd` names, which the caller keeps. A pipe or socket is accepted too; a file is `EINVAL`.
    pub fn new(event_loop: &Loop, fd: RawFd) -> Result<Self> {
        static NEXT_SERIAL: AtomicU64 = AtomicU64::new(0);
        let kind = guess_handle(fd);
        if matches!(kind, DescriptorKind::File | DescriptorKind::Unknown) {
            return Err(Error::EINVAL);
        }
        let fd = descriptor::borrow(fd)?;
        let is_slave = kind == DescriptorKind::Tty && !terminal::is_master(fd);
        let own = if is_slave {
            // One that cannot be opened again is shared with other processes, and must stay blocking.
            terminal::reopen(fd).or_else(|_| descriptor::duplicate(fd))?
        } else {
            descriptor::duplicate(fd)?.nonblocking_while_held()?
        };
        let (readable, writable) = descriptor::access_mode(&own)?;
        let state = TtyState { serial: NEXT_SERIAL.fetch_add(1, Ordering::Relaxed) };
        let tty = Stream::new(event_loop, Transport::Tty(state)).map(Self)?;
        tty.state.install_foreign(own);
        tty.state.set_directions(readable, writable);
        Ok(tty)
    }

    /// Makes a pseudo-terminal. Returns its master, and the descriptor that a program would have as its terminal.
    pub fn open_pseudo(event_loop: &Loop, size: WindowSize) -> Result<(Self, OwnedFd)> {
        let (master, slave) = terminal::open_pseudo()?;
        terminal::set_window_size(&master, size)?;
        Ok((Self::new(event_loop, master.as_raw_fd())?, slave))
    }

    /// Sets the mode.
    pub fn set_mode(&self, mode: TtyMode) -> Result<()> {
        terminal::set_mode(self.transport().serial, &*self.state.source.fd()?, mode)
    }

    /// The size.
    pub fn window_size(&self) -> Result<WindowSize> {
        terminal::window_size(&*self.state.source.fd()?)
    }

    /// Sets the size. The program in the terminal gets `SIGWINCH`.
    pub fn set_window_size(&self, size: WindowSize) -> Result<()> {
        terminal::set_window_size(&*self.state.source.fd()?, size)
    }
}
