use super::stream::{Transport, stream_type};
use crate::fs::OwnedFile;
use crate::sys::descriptor::Descriptor;
use crate::sys::terminal::{self, Terminal};
use crate::sys::types::fs::RawFile;
use crate::sys::types::terminal::{TtyMode, WindowSize};
use crate::{DescriptorKind, Error, Loop, Result, Stream, guess_handle};

pub(crate) struct TtyState(Terminal);

impl TtyState {
    pub fn restore(&self) {
        // A terminal that has hung up has no mode any more.
        let _ = self.0.restore();
    }
}

stream_type! {
    /// A terminal. Closing it puts its mode back.
    Tty(TtyState)
}

impl Tty {
    /// Opens the terminal that `fd` names, which the caller keeps. A pipe or socket is accepted too; a file is `EINVAL`.
    pub fn new(event_loop: &Loop, fd: RawFile) -> Result<Self> {
        if matches!(guess_handle(fd), DescriptorKind::File | DescriptorKind::Unknown) {
            return Err(Error::EINVAL);
        }
        Self::on(event_loop, Terminal::open(fd)?)
    }

    fn on(event_loop: &Loop, (terminal, fd): (Terminal, Descriptor)) -> Result<Self> {
        let (readable, writable) = terminal.directions();
        let tty = Stream::new(event_loop, Transport::Tty(TtyState(terminal))).map(Self)?;
        tty.state.install_foreign(fd);
        tty.state.set_directions(readable, writable);
        Ok(tty)
    }

    /// Makes a pseudo-terminal. Returns its master, and the descriptor that a program would have as its terminal.
    pub fn open_pseudo(event_loop: &Loop, size: WindowSize) -> Result<(Self, OwnedFile)> {
        let (master, slave) = Terminal::open_pseudo(size)?;
        Ok((Self::on(event_loop, master)?, slave))
    }

    /// Sets the mode.
    pub fn set_mode(&self, mode: TtyMode) -> Result<()> {
        self.transport().0.set_mode(&*self.state.source.fd()?, mode)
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
