//! Terminals and pseudo-terminals.

use std::os::fd::{AsFd, OwnedFd};
use std::sync::{Mutex, Once};

use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, ControlModes, InputModes, LocalModes, OptionalActions, OutputModes, SpecialCodeIndex};
use rustix::termios::{Termios, Winsize};

use super::descriptor::{Descriptor, duplicate};
use super::{cloexec, platform, retry};
use crate::lock::lock;
use crate::{Result, TtyMode, WindowSize};

/// The terminals whose mode has been changed, with how they were before.
static CHANGED: Mutex<Vec<(u64, Descriptor, Termios)>> = Mutex::new(Vec::new());

pub fn is_master(fd: impl AsFd) -> bool {
    pty::ptsname(fd, Vec::new()).is_ok()
}

/// Opens the terminal again, so that making it non-blocking does not affect other processes.
pub fn reopen(fd: impl AsFd) -> Result<Descriptor> {
    let flags = rustix::fs::fcntl_getfl(&fd)? & OFlags::RWMODE | OFlags::NOCTTY | OFlags::CLOEXEC | OFlags::NONBLOCK;
    Ok(rustix::fs::open(termios::ttyname(fd, Vec::new())?, flags, Mode::empty())?.into())
}

/// The master and the slave.
pub fn open_pseudo() -> Result<(OwnedFd, OwnedFd)> {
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

/// `owner` tells apart the handles that have changed a terminal.
pub fn set_mode(owner: u64, fd: impl AsFd, mode: TtyMode) -> Result<()> {
    static AT_EXIT: Once = Once::new();
    extern "C" fn reset_at_exit() {
        let _ = reset_tty_mode();
    }
    // SAFETY: the function takes no arguments and does not unwind.
    AT_EXIT.call_once(|| unsafe { _ = libc::atexit(reset_at_exit) });

    let mut changed = lock(&CHANGED);
    let saved = changed.iter().position(|entry| entry.0 == owner);
    let original = saved.map_or_else(|| termios::tcgetattr(&fd), |at| Ok(changed[at].2.clone()))?;
    let mut settings = original.clone();
    apply(mode, &mut settings);
    let copy = duplicate(&fd)?;
    // Waiting for output to drain would never end on a pseudo-terminal that this same loop reads.
    retry(|| termios::tcsetattr(&fd, OptionalActions::Now, &settings))?;
    match (saved, mode) {
        (Some(at), TtyMode::Normal) => drop(changed.remove(at)),
        (None, TtyMode::Raw | TtyMode::Io) => changed.push((owner, copy, original)),
        _ => {}
    }
    Ok(())
}

pub fn restore(owner: u64) {
    lock(&CHANGED).retain(|(other, fd, original)| {
        *other != owner || {
            let _ = termios::tcsetattr(fd, OptionalActions::Now, original);
            false
        }
    });
}

/// Puts every terminal that a [`Tty`](crate::Tty) has changed back as it was. This also happens at exit.
pub fn reset_tty_mode() -> Result<()> {
    let changed = std::mem::take(&mut *lock(&CHANGED));
    let results = changed.iter().rev().map(|(_, fd, original)| termios::tcsetattr(fd, OptionalActions::Now, original));
    Ok(results.collect::<Vec<_>>().into_iter().collect::<rustix::io::Result<()>>()?)
}
