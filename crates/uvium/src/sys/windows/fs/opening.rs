//! `O_*` flags as the arguments of `CreateFileW`.

use std::path::Path;

use flags::*;
use windows_sys::Win32::Foundation::ERROR_FILE_EXISTS;
use windows_sys::Win32::Storage::FileSystem::*;

use super::attributes::is_writable;
use super::handle::{SHARE_ALL, create};
use super::path::wide_path;
use crate::sys::windows::crt::{self, OwnedFile};
use crate::sys::windows::errno::translate;
use crate::{Error, Result};

/// The C runtime's flags, and those that libuv adds.
pub mod flags {
    pub use libc::{
        O_APPEND, O_CREAT, O_EXCL, O_RANDOM, O_RDONLY, O_RDWR, O_SEQUENTIAL, O_TEMPORARY, O_TRUNC, O_WRONLY,
    };

    /// Windows has no file whose opening waits.
    pub const O_NONBLOCK: i32 = 0;
    pub const O_SHORT_LIVED: i32 = 0x1000;
    pub const O_DIRECT: i32 = 0x0200_0000;
    pub const O_DSYNC: i32 = 0x0400_0000;
    pub const O_SYNC: i32 = 0x0800_0000;
    pub const O_EXLOCK: i32 = 0x1000_0000;
}

const ATTRIBUTES: [(i32, u32); 6] = [
    (O_TEMPORARY, FILE_FLAG_DELETE_ON_CLOSE),
    (O_TEMPORARY | O_SHORT_LIVED, FILE_ATTRIBUTE_TEMPORARY),
    (O_SEQUENTIAL, FILE_FLAG_SEQUENTIAL_SCAN),
    (O_RANDOM, FILE_FLAG_RANDOM_ACCESS),
    (O_DIRECT, FILE_FLAG_NO_BUFFERING),
    (O_DSYNC | O_SYNC, FILE_FLAG_WRITE_THROUGH),
];

const CONTRADICTIONS: [i32; 4] = [O_WRONLY | O_RDWR, O_SEQUENTIAL | O_RANDOM, O_DSYNC | O_SYNC, O_DIRECT | O_APPEND];

/// Opens a file with `O_*` flags. Of `mode`, only whether the owner may write counts.
pub fn open(path: &Path, flags: i32, mode: u32) -> Result<OwnedFile> {
    if CONTRADICTIONS.iter().any(|both| both & !flags == 0) {
        return Err(Error::EINVAL);
    }
    let has = |flag| flags & flag != 0;
    let disposition = match (has(O_CREAT), has(O_EXCL), has(O_TRUNC)) {
        (true, true, _) => CREATE_NEW,
        (true, false, true) => CREATE_ALWAYS,
        (true, false, false) => OPEN_ALWAYS,
        (false, _, true) => TRUNCATE_EXISTING,
        (false, _, false) => OPEN_EXISTING,
    };
    let first = if has(O_CREAT) && !is_writable(mode) { FILE_ATTRIBUTE_READONLY } else { FILE_ATTRIBUTE_NORMAL };
    let attributes = ATTRIBUTES.iter().filter(|row| has(row.0)).fold(first, |all, row| all | row.1);
    let share = if has(O_EXLOCK) { 0 } else { SHARE_ALL };
    match create(&wide_path(path)?, access_for(flags), share, disposition, attributes) {
        Ok(handle) => crt::adopt(handle),
        // Only a folder cannot be replaced.
        Err(ERROR_FILE_EXISTS) if has(O_CREAT) && !has(O_EXCL) => Err(Error::EISDIR),
        Err(code) => Err(translate(code)),
    }
}

fn access_for(flags: i32) -> u32 {
    let when = |flag, rights| if flags & flag != 0 { rights } else { 0 };
    let reading = FILE_GENERIC_READ & !when(O_WRONLY, u32::MAX);
    let granted = reading
        | when(O_WRONLY | O_RDWR, FILE_GENERIC_WRITE)
        | when(O_APPEND, FILE_APPEND_DATA)
        | when(O_TEMPORARY, DELETE);
    // A handle that may only append does so whatever the offset. An unbuffered one must not have that right.
    granted & !(when(O_APPEND, FILE_WRITE_DATA) | when(O_DIRECT, FILE_APPEND_DATA))
}
