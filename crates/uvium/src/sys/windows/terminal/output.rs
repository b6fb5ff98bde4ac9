//! Writing to a console, which takes UTF-16 and follows escape sequences itself.

use std::os::windows::io::{AsRawHandle, OwnedHandle};
use std::ptr::null;
use std::sync::Mutex;

use windows_sys::Win32::System::Console::{ENABLE_VIRTUAL_TERMINAL_PROCESSING, WriteConsoleW};

use super::{mode_of, set_mode_of};
use crate::sys::lock::lock;
use crate::sys::windows::blocking::Blocking;
use crate::sys::windows::errno::check;
use crate::{Error, Result};

/// A console fails a write that is much longer.
const MOST_BYTES: usize = 4096;

pub struct Output {
    console: OwnedHandle,
    carry: Mutex<Carry>,
}

/// What one write leaves to the next.
#[derive(Default)]
struct Carry {
    /// The start of a character.
    unfinished: Vec<u8>,
    is_after_return: bool,
}

impl Carry {
    /// Puts a carriage return before each newline that has none.
    fn convert(&mut self, bytes: &[u8]) -> Vec<u16> {
        let mut bytes = [&self.unfinished, bytes].concat();
        let tail = bytes.utf8_chunks().last().map_or(&[][..], |chunk| chunk.invalid());
        let is_unfinished = str::from_utf8(tail).is_err_and(|error| error.error_len().is_none());
        let finished = bytes.len() - if is_unfinished { tail.len() } else { 0 };
        self.unfinished = bytes.split_off(finished);
        let mut units = Vec::with_capacity(bytes.len());
        for unit in String::from_utf8_lossy(&bytes).encode_utf16() {
            if unit == b'\n'.into() && !self.is_after_return {
                units.push(b'\r'.into());
            }
            self.is_after_return = unit == b'\r'.into();
            units.push(unit);
        }
        units
    }
}

impl Output {
    pub fn new(console: OwnedHandle) -> Self {
        // A console that refuses shows the sequences as text.
        let _ = mode_of(&console).and_then(|mode| set_mode_of(&console, mode | ENABLE_VIRTUAL_TERMINAL_PROCESSING));
        Self { console, carry: Mutex::default() }
    }
}

impl Blocking for Output {
    fn read(&self, _buffer: &mut [u8]) -> Result<usize> {
        Err(Error::ENOTCONN)
    }

    fn cancel_read(&self) {}

    fn write(&self, bytes: &[u8]) -> Result<usize> {
        let (console, mut carry) = (self.console.as_raw_handle(), lock(&self.carry));
        for units in bytes.chunks(MOST_BYTES).map(|part| carry.convert(part)).filter(|units| !units.is_empty()) {
            // SAFETY: the pointer comes with the length of its buffer.
            check(unsafe { WriteConsoleW(console, units.as_ptr(), units.len() as u32, &mut 0, null()) })?;
        }
        Ok(bytes.len())
    }
}
