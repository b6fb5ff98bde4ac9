use napi::Either;
use napi_derive::napi;
use uvium::fs::FileNumber;
use uvium::{Tty, TtyMode};

use crate::bridge::{Bridge, find};
use crate::convert::{status, value};

/// The size of a terminal.
#[napi(object)]
pub struct WindowSize {
    pub columns: u16,
    pub rows: u16,
}

impl From<WindowSize> for uvium::WindowSize {
    fn from(WindowSize { columns, rows }: WindowSize) -> Self {
        Self { columns, rows }
    }
}

#[napi(string_enum = "lowercase")]
pub enum NativeTtyMode {
    Normal,
    Raw,
    Io,
}

#[napi(catch_unwind)]
pub fn tty_init(key: u32, id: u32, fd: i32) -> i32 {
    status(Bridge::of(key).and_then(|bridge| Tty::new(&bridge.event_loop, fd).map(|tty| bridge.register(id, &tty))))
}

/// Makes the handle a new master. Returns the other end's descriptor, or an error number.
#[napi(catch_unwind)]
pub fn tty_init_pseudo(key: u32, id: u32, size: WindowSize) -> i32 {
    let opened = Bridge::of(key).and_then(|bridge| {
        let (tty, slave) = Tty::open_pseudo(&bridge.event_loop, size.into())?;
        bridge.register(id, &tty);
        Ok(slave.into_number())
    });
    opened.unwrap_or_else(uvium::Error::errno)
}

#[napi(catch_unwind)]
pub fn tty_set_mode(key: u32, id: u32, mode: NativeTtyMode) -> i32 {
    let mode = match mode {
        NativeTtyMode::Normal => TtyMode::Normal,
        NativeTtyMode::Raw => TtyMode::Raw,
        NativeTtyMode::Io => TtyMode::Io,
    };
    status(find(key, id).and_then(|tty: Tty| tty.set_mode(mode)))
}

#[napi(catch_unwind)]
pub fn tty_reset_mode() -> i32 {
    status(uvium::reset_tty_mode())
}

#[napi(catch_unwind)]
pub fn tty_window_size(key: u32, id: u32) -> Either<WindowSize, i32> {
    let size = find(key, id).and_then(|tty: Tty| tty.window_size());
    value(size.map(|uvium::WindowSize { columns, rows }| WindowSize { columns, rows }))
}

#[napi(catch_unwind)]
pub fn tty_set_window_size(key: u32, id: u32, size: WindowSize) -> i32 {
    status(find(key, id).and_then(|tty: Tty| tty.set_window_size(size.into())))
}
