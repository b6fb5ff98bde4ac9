//! Transfers through a buffer of ours. A file opened with `O_DIRECT` refuses one that is not aligned, whatever its
//! caller has done about that, so they are tried once more with one that is.

use std::io::{IoSlice, IoSliceMut};

use super::{RawFile, buffer_for, read, write_until_error};
use crate::sys::fs::io::read_appending;
use crate::{Error, Result};

/// No device asks for more.
const ALIGNMENT: usize = 4096;

fn with_aligned<T>(size: usize, action: impl FnOnce(&mut [u8]) -> T) -> Result<T> {
    let mut room = buffer_for(size + ALIGNMENT)?;
    room.resize(size + ALIGNMENT, 0);
    let start = room.as_ptr().align_offset(ALIGNMENT);
    Ok(action(&mut room[start..start + size]))
}

/// Reads once into the capacity of `bytes`, which is empty.
pub(super) fn read_copy(fd: RawFile, bytes: &mut Vec<u8>, offset: Option<u64>) -> Result<()> {
    match read_appending(fd, bytes, offset) {
        Err(Error::EINVAL) => with_aligned(bytes.capacity(), |room| {
            read(fd, &mut [IoSliceMut::new(room)], offset).map(|count| bytes.extend(&room[..count]))
        })?,
        result => result.map(drop),
    }
}

pub(super) fn write_copy_until_error(fd: RawFile, bytes: &[u8], offset: Option<u64>) -> (usize, Result<()>) {
    let write = |bytes: &[u8]| write_until_error(fd, &mut [IoSlice::new(bytes)], offset);
    let write_aligned = |room: &mut [u8]| {
        room.copy_from_slice(bytes);
        write(room)
    };
    match write(bytes) {
        (0, Err(Error::EINVAL)) => with_aligned(bytes.len(), write_aligned).unwrap_or_else(|error| (0, Err(error))),
        outcome => outcome,
    }
}

/// Like [`write`](super::write), for a copy of the caller's bytes.
pub fn write_copy(fd: RawFile, bytes: &[u8], offset: Option<u64>) -> Result<usize> {
    match write_copy_until_error(fd, bytes, offset) {
        (0, Err(error)) => Err(error),
        (written, _) => Ok(written),
    }
}
