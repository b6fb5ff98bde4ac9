//! The process's console. A handle is for its keys or for its screen, never both.

mod input;
mod keys;
mod output;

use std::fs::File;
use std::os::windows::io::{AsHandle, AsRawHandle};
use std::sync::{Arc, Mutex, Once};

use input::Input;
use output::Output;
use windows_sys::Win32::System::Console::{
    CONSOLE_MODE, CONSOLE_SCREEN_BUFFER_INFO, ENABLE_WINDOW_INPUT, GetConsoleMode, GetConsoleScreenBufferInfo,
    GetNumberOfConsoleInputEvents, SetConsoleMode,
};

use super::blocking::Blocking;
use super::crt::OwnedFile;
use super::descriptor::{self, Descriptor};
use super::errno::check;
use super::{AsDescriptor, at_exit};
use crate::sys::lock::lock;
use crate::sys::types::fs::RawFile;
use crate::sys::types::terminal::{TtyMode, WindowSize};
use crate::{Error, Result};

const KEYS: &str = "CONIN$";
const SCREEN: &str = "CONOUT$";

/// The handles that are in raw mode, and the console's mode from before the first.
static RAW: Mutex<(Vec<Arc<Input>>, CONSOLE_MODE)> = Mutex::new((Vec::new(), 0));

fn open_device(name: &str) -> Result<File> {
    Ok(File::options().read(true).write(true).open(name)?)
}

fn mode_of(console: &impl AsRawHandle) -> Result<CONSOLE_MODE> {
    let mut mode = 0;
    // SAFETY: the pointer is to a whole number.
    check(unsafe { GetConsoleMode(console.as_raw_handle(), &mut mode) }).map(|()| mode)
}

fn set_mode_of(console: &impl AsRawHandle, mode: CONSOLE_MODE) -> Result<()> {
    // SAFETY: the call takes no pointer.
    check(unsafe { SetConsoleMode(console.as_raw_handle(), mode) })
}

fn screen_of(console: &impl AsRawHandle) -> Result<CONSOLE_SCREEN_BUFFER_INFO> {
    let mut screen = CONSOLE_SCREEN_BUFFER_INFO::default();
    // SAFETY: the pointer is to a whole structure.
    check(unsafe { GetConsoleScreenBufferInfo(console.as_raw_handle(), &mut screen) }).map(|()| screen)
}

/// One handle's use of the console.
pub struct Terminal(Option<Arc<Input>>);

impl Terminal {
    /// Returns a descriptor of the handle's own too. The caller keeps `file`, which must be a console's.
    pub fn open(file: RawFile) -> Result<(Self, Descriptor)> {
        let console = descriptor::of_file(file)?;
        let copy = || console.as_handle().try_clone_to_owned();
        // SAFETY: the pointer is to a whole number.
        let is_input = unsafe { GetNumberOfConsoleInputEvents(console.as_raw_handle(), &mut 0) } != 0;
        let (input, stream): (_, Arc<dyn Blocking>) = if is_input {
            let input = Arc::new(Input::new(copy()?)?);
            (Some(input.clone()), input)
        } else {
            screen_of(&console)?;
            (None, Arc::new(Output::new(copy()?)))
        };
        Ok((Self(input), Descriptor::with_blocking(copy()?, stream)))
    }

    /// `ENOTSUP`.
    pub fn open_pseudo(_size: WindowSize) -> Result<((Self, Descriptor), OwnedFile)> {
        Err(Error::ENOTSUP)
    }

    /// Whether it can be read from, and written to.
    pub fn directions(&self) -> (bool, bool) {
        (self.0.is_some(), self.0.is_none())
    }

    pub fn set_mode(&self, _fd: &Descriptor, mode: TtyMode) -> Result<()> {
        let input = self.0.as_ref().ok_or(Error::EINVAL)?;
        match mode {
            TtyMode::Normal => self.restore(),
            TtyMode::Raw => make_raw(input),
            TtyMode::Io => Err(Error::ENOTSUP),
        }
    }

    /// Withdraws this handle's mode. The console stays raw while another handle wants that.
    pub fn restore(&self) -> Result<()> {
        withdraw(|other| self.0.as_ref().is_some_and(|input| Arc::ptr_eq(input, other)))
    }
}

fn make_raw(input: &Arc<Input>) -> Result<()> {
    static AT_EXIT: Once = Once::new();
    extern "C" fn reset_at_exit() {
        let _ = reset_tty_mode();
    }
    AT_EXIT.call_once(|| at_exit(reset_at_exit));

    let (mut raw, console) = (lock(&RAW), open_device(KEYS)?);
    if raw.0.is_empty() {
        raw.1 = mode_of(&console)?;
    }
    set_mode_of(&console, ENABLE_WINDOW_INPUT)?;
    input.interrupt_line();
    raw.0.retain(|other| !Arc::ptr_eq(input, other));
    raw.0.push(input.clone());
    Ok(())
}

fn withdraw(is_leaving: impl Fn(&Arc<Input>) -> bool) -> Result<()> {
    let mut raw = lock(&RAW);
    let has_changed = raw.0.extract_if(.., |input| is_leaving(input)).count() > 0;
    if has_changed && raw.0.is_empty() { set_mode_of(&open_device(KEYS)?, raw.1) } else { Ok(()) }
}

/// Puts every terminal that a [`Tty`](crate::Tty) has changed back as it was. This also happens at exit.
pub fn reset_tty_mode() -> Result<()> {
    withdraw(|_| true)
}

/// The width of the lines, and the height of the window that shows some of them.
pub fn window_size(fd: impl AsDescriptor) -> Result<WindowSize> {
    let CONSOLE_SCREEN_BUFFER_INFO { dwSize: size, srWindow: window, .. } = screen_of(&fd.as_fd())?;
    Ok(WindowSize { columns: size.X as u16, rows: (window.Bottom - window.Top + 1) as u16 })
}

/// `ENOTSUP`.
pub fn set_window_size(_fd: impl AsDescriptor, _size: WindowSize) -> Result<()> {
    Err(Error::ENOTSUP)
}

pub(super) fn console_size() -> Result<WindowSize> {
    window_size(open_device(SCREEN)?)
}
