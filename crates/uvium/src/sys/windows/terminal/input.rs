//! Reading a console: lines that it has edited and echoed, or in raw mode its key events.

use std::collections::VecDeque;
use std::io::Read;
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::ptr::null;
use std::sync::Mutex;

use windows_sys::Win32::Foundation::{WAIT_FAILED, WAIT_OBJECT_0};
use windows_sys::Win32::System::Console::{
    CONSOLE_SCREEN_BUFFER_INFO, ENABLE_LINE_INPUT, INPUT_RECORD, INPUT_RECORD_0, KEY_EVENT, KEY_EVENT_RECORD,
    KEY_EVENT_RECORD_0, PeekConsoleInputW, ReadConsoleInputW, ReadConsoleW, SetConsoleCursorPosition,
    WriteConsoleInputW,
};
use windows_sys::Win32::System::Threading::{CreateEventW, INFINITE, ResetEvent, SetEvent, WaitForMultipleObjects};
use windows_sys::Win32::UI::Input::KeyboardAndMouse::VK_RETURN;

use super::{SCREEN, keys, mode_of, open_device, screen_of};
use crate::sys::lock::lock;
use crate::sys::windows::blocking::Blocking;
use crate::sys::windows::errno::{check, last_error};
use crate::{Error, Result};

const LINE_SIZE: usize = 8192;
const LINE_END: [u16; 2] = [b'\r' as u16, b'\n' as u16];

pub struct Input {
    console: OwnedHandle,
    cancelled: OwnedHandle,
    unread: Mutex<Unread>,
    line: Mutex<Line>,
}

#[derive(Default)]
struct Unread {
    bytes: VecDeque<u8>,
    /// The first half of a surrogate pair.
    half: Option<u16>,
    /// The console holds the rest of a long line, and does not signal that.
    is_mid_line: bool,
}

/// Where a read of a line stands.
enum Line {
    Idle,
    Editing,
    /// With the screen as it was before.
    Interrupted(Option<CONSOLE_SCREEN_BUFFER_INFO>),
}

impl Unread {
    fn push(&mut self, units: &[u16]) {
        let mut units = [self.half.take().as_slice(), units].concat();
        self.half = units.pop_if(|last| (0xD800..0xDC00).contains(last));
        self.bytes.extend(String::from_utf16_lossy(&units).bytes());
    }
}

/// Takes back the new line that an interruption has echoed.
fn restore_cursor(before: CONSOLE_SCREEN_BUFFER_INFO) -> Result<()> {
    let mut cursor = before.dwCursorPosition;
    cursor.Y -= i16::from(cursor.Y == before.dwSize.Y - 1);
    // SAFETY: the call takes no pointer.
    check(unsafe { SetConsoleCursorPosition(open_device(SCREEN)?.as_raw_handle(), cursor) })
}

impl Input {
    pub fn new(console: OwnedHandle) -> Result<Self> {
        // SAFETY: both pointers may be null, and a new event is ours.
        let cancelled = unsafe {
            let event = CreateEventW(null(), true.into(), false.into(), null());
            check((!event.is_null()).into()).map(|()| OwnedHandle::from_raw_handle(event))?
        };
        Ok(Self { console, cancelled, unread: Mutex::default(), line: Mutex::new(Line::Idle) })
    }

    /// Ends the editing of a line, and keeps what has been typed. Only Enter makes the console give that up.
    pub fn interrupt_line(&self) {
        let mut line = lock(&self.line);
        if let Line::Editing = *line {
            *line = Line::Interrupted(open_device(SCREEN).and_then(|screen| screen_of(&screen)).ok());
            let character = KEY_EVENT_RECORD_0 { UnicodeChar: LINE_END[0] };
            let key = KEY_EVENT_RECORD {
                bKeyDown: 1,
                wRepeatCount: 1,
                wVirtualKeyCode: VK_RETURN,
                uChar: character,
                ..Default::default()
            };
            let record = INPUT_RECORD { EventType: KEY_EVENT as u16, Event: INPUT_RECORD_0 { KeyEvent: key } };
            // SAFETY: the pointer is to one whole record.
            unsafe { WriteConsoleInputW(self.console.as_raw_handle(), &record, 1, &mut 0) };
        }
    }

    fn wait_for_event(&self) -> Result<()> {
        let handles = [self.cancelled.as_raw_handle(), self.console.as_raw_handle()];
        // SAFETY: the pointer comes with the length of its array.
        match unsafe { WaitForMultipleObjects(2, handles.as_ptr(), false.into(), INFINITE) } {
            WAIT_OBJECT_0 => Err(Error::ECANCELED),
            WAIT_FAILED => Err(last_error()),
            _ => Ok(()),
        }
    }

    /// A line is asked for only once it has been begun, so that a quiet read can be cancelled without a trace.
    fn take_event(&self, unread: &mut Unread) -> Result<()> {
        let (console, mut record, mut count) = (self.console.as_raw_handle(), INPUT_RECORD::default(), 0);
        // SAFETY: the pointer is to one whole record, whose type says which form its event has.
        let text = unsafe {
            check(PeekConsoleInputW(console, &mut record, 1, &mut count))?;
            if record.EventType == KEY_EVENT as u16 { keys::text_of(&record.Event.KeyEvent) } else { Vec::new() }
        };
        let mut line = lock(&self.line);
        if !text.is_empty() && mode_of(&self.console)? & ENABLE_LINE_INPUT != 0 {
            *line = Line::Editing;
            drop(line);
            return self.read_line(unread);
        }
        drop(line);
        if count > 0 {
            // SAFETY: the pointer is to one whole record.
            check(unsafe { ReadConsoleInputW(console, &mut record, 1, &mut count) })?;
            unread.push(&text);
        }
        Ok(())
    }

    fn read_line(&self, unread: &mut Unread) -> Result<()> {
        let (console, mut units, mut count) = (self.console.as_raw_handle(), vec![0; LINE_SIZE], 0);
        // SAFETY: the pointer comes with the length of its buffer.
        let result =
            check(unsafe { ReadConsoleW(console, units.as_mut_ptr().cast(), LINE_SIZE as u32, &mut count, null()) });
        let mut text = &units[..count as usize];
        unread.is_mid_line = text.len() == LINE_SIZE && text.last() != LINE_END.last();
        if let Line::Interrupted(screen) = std::mem::replace(&mut *lock(&self.line), Line::Idle) {
            text = text.strip_suffix(&LINE_END).or(text.strip_suffix(&LINE_END[..1])).unwrap_or(text);
            let _ = screen.map(restore_cursor);
        }
        result.map(|()| unread.push(text))
    }
}

impl Blocking for Input {
    fn read(&self, buffer: &mut [u8]) -> Result<usize> {
        let mut unread = lock(&self.unread);
        // SAFETY: the call takes no pointer.
        unsafe { ResetEvent(self.cancelled.as_raw_handle()) };
        while unread.bytes.is_empty() {
            if unread.is_mid_line {
                self.read_line(&mut unread)?;
            } else {
                self.wait_for_event()?;
                self.take_event(&mut unread)?;
            }
        }
        Ok(unread.bytes.read(buffer)?)
    }

    fn cancel_read(&self) {
        // SAFETY: the call takes no pointer.
        unsafe { SetEvent(self.cancelled.as_raw_handle()) };
        self.interrupt_line();
    }

    fn write(&self, _bytes: &[u8]) -> Result<usize> {
        Err(Error::EPIPE)
    }
}
