//! Terminals and pseudo-terminals.

use std::os::fd::{AsFd, AsRawFd, OwnedFd, RawFd};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, Once};

use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, ControlModes, InputModes, LocalModes, OptionalActions, OutputModes, SpecialCodeIndex};
use rustix::termios::{Termios, Winsize};

use super::descriptor::{self, Descriptor, duplicate};
use super::{at_exit, cloexec, platform, retry};
use crate::Result;
use crate::sys::lock::lock;
use crate::sys::types::terminal::{TtyMode, WindowSize};

/// Which terminal a descriptor leads to. One has many names: its master, its slave and perhaps /dev/tty.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Identity {
    Controlling,
    Slave { file_system: u64, device: u64 },
}

/// A handle's mode, while it is not the normal one.
struct Change {
    owner: u64,
    fd: Descriptor,
    terminal: Identity,
    mode: TtyMode,
    /// From before the first change by any handle.
    original: Termios,
}

/// Oldest first. A terminal is in the mode of its latest.
static CHANGES: Mutex<Vec<Change>> = Mutex::new(Vec::new());

/// One handle's use of a terminal.
pub struct Terminal {
    /// Unique in the process.
    serial: u64,
    directions: (bool, bool),
}

impl Terminal {
    /// Returns a descriptor of the handle's own too. The caller keeps `fd`.
    pub fn open(fd: RawFd) -> Result<(Self, Descriptor)> {
        static NEXT_SERIAL: AtomicU64 = AtomicU64::new(0);
        let fd = descriptor::borrow(fd)?;
        let own = if termios::isatty(fd) && !is_master(fd) {
            // One that cannot be opened again is shared with other processes, and must stay blocking.
            reopen(fd).or_else(|_| duplicate(fd))?
        } else {
            duplicate(fd)?.nonblocking_while_held()?
        };
        let directions = descriptor::access_mode(&own)?;
        Ok((Self { serial: NEXT_SERIAL.fetch_add(1, Ordering::Relaxed), directions }, own))
    }

    /// The opened master of a new pseudo-terminal, and its slave.
    pub fn open_pseudo(size: WindowSize) -> Result<((Self, Descriptor), OwnedFd)> {
        let (master, slave) = open_pseudo()?;
        set_window_size(&master, size)?;
        Ok((Self::open(master.as_raw_fd())?, slave))
    }

    /// Whether it can be read from, and written to.
    pub fn directions(&self) -> (bool, bool) {
        self.directions
    }

    pub fn set_mode(&self, fd: &Descriptor, mode: TtyMode) -> Result<()> {
        set_mode(self.serial, fd, mode)
    }

    pub fn restore(&self) -> Result<()> {
        restore(self.serial)
    }
}

fn is_master(fd: impl AsFd) -> bool {
    pty::ptsname(fd, Vec::new()).is_ok()
}

/// Opens the terminal again, so that making it non-blocking does not affect other processes.
fn reopen(fd: impl AsFd) -> Result<Descriptor> {
    let flags = rustix::fs::fcntl_getfl(&fd)? & OFlags::RWMODE | OFlags::NOCTTY | OFlags::CLOEXEC | OFlags::NONBLOCK;
    Ok(rustix::fs::open(termios::ttyname(fd, Vec::new())?, flags, Mode::empty())?.into())
}

/// The master and the slave.
fn open_pseudo() -> Result<(OwnedFd, OwnedFd)> {
    let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | platform::cloexec::PSEUDO_TERMINAL;
    let master = cloexec::guard_unless_flagged().mark(pty::openpt(flags)?)?;
    pty::grantpt(&master)?;
    pty::unlockpt(&master)?;
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    let slave = rustix::fs::open(pty::ptsname(&master, Vec::new())?, flags, Mode::empty())?;
    Ok((master, slave))
}

pub fn window_size(fd: impl AsFd) -> Result<WindowSize> {
    let size = termios::tcgetwinsize(fd)?;
    Ok(WindowSize { columns: size.ws_col, rows: size.ws_row })
}

pub fn set_window_size(fd: impl AsFd, size: WindowSize) -> Result<()> {
    Ok(termios::tcsetwinsize(fd, Winsize { ws_col: size.columns, ws_row: size.rows, ws_xpixel: 0, ws_ypixel: 0 })?)
}

fn apply(mode: TtyMode, settings: &mut Termios) {
    match mode {
        TtyMode::Normal => {}
        TtyMode::Io => settings.make_raw(),
        TtyMode::Raw => {
            use InputModes as In;
            settings.input_modes -= In::BRKINT | In::ICRNL | In::INPCK | In::ISTRIP | In::IXON;
            settings.output_modes |= OutputModes::ONLCR;
            settings.control_modes |= ControlModes::CS8;
            settings.local_modes -= LocalModes::ECHO | LocalModes::ICANON | LocalModes::IEXTEN | LocalModes::ISIG;
            settings.special_codes[SpecialCodeIndex::VMIN] = 1;
            settings.special_codes[SpecialCodeIndex::VTIME] = 0;
        }
    }
}

fn identify(fd: impl AsFd) -> Result<Identity> {
    if termios::tcgetsid(&fd).is_ok_and(|session| Ok(session) == rustix::process::getsid(None)) {
        return Ok(Identity::Controlling);
    }
    let stat = pty::ptsname(&fd, Vec::new()).map_or_else(|_| rustix::fs::fstat(&fd), rustix::fs::stat)?;
    Ok(Identity::Slave { file_system: stat.st_dev as _, device: stat.st_rdev as _ })
}

impl Change {
    fn switch_to(&self, mode: TtyMode) -> Result<()> {
        let mut settings = self.original.clone();
        apply(mode, &mut settings);
        // Waiting for output to drain would never end on a pseudo-terminal that this same loop reads.
        retry(|| termios::tcsetattr(&self.fd, OptionalActions::Now, &settings))
    }
}

/// `owner` tells apart the handles that have changed a terminal.
fn set_mode(owner: u64, fd: impl AsFd, mode: TtyMode) -> Result<()> {
    static AT_EXIT: Once = Once::new();
    extern "C" fn reset_at_exit() {
        let _ = reset_tty_mode();
    }
    if mode == TtyMode::Normal {
        return restore(owner);
    }
    AT_EXIT.call_once(|| at_exit(reset_at_exit));

    let (mut changes, terminal) = (lock(&CHANGES), identify(&fd)?);
    let earlier = changes.iter().find(|other| other.terminal == terminal || other.owner == owner);
    let original = earlier.map_or_else(|| termios::tcgetattr(&fd), |earlier| Ok(earlier.original.clone()))?;
    let change = Change { owner, fd: duplicate(&fd)?, terminal, mode, original };
    change.switch_to(mode)?;
    changes.retain(|other| other.owner != owner);
    changes.push(change);
    Ok(())
}

/// Withdraws a handle's mode. That of another handle on the same terminal then holds again.
fn restore(owner: u64) -> Result<()> {
    let mut changes = lock(&CHANGES);
    let Some(ours) = changes.extract_if(.., |change| change.owner == owner).next() else { return Ok(()) };
    ours.switch_to(
        changes.iter().rfind(|other| other.terminal == ours.terminal).map_or(TtyMode::Normal, |other| other.mode),
    )
}

/// Puts every terminal that a [`Tty`](crate::Tty) has changed back as it was. This also happens at exit.
pub fn reset_tty_mode() -> Result<()> {
    let changes = std::mem::take(&mut *lock(&CHANGES));
    changes.iter().rev().map(|change| change.switch_to(TtyMode::Normal)).fold(Ok(()), Result::and)
}
