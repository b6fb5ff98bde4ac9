use std::io::IoSlice;

use super::{RawFile, read_up_to, write, write_until_error};
use crate::sys::fs::io;
use crate::{Error, Result};

/// The most that Linux moves in one call.
pub(super) const MAX_TRANSFER: usize = 0x7fff_f000;
const BUFFER_SIZE: usize = 64 * 1024;

/// Copies up to `length` bytes at `offset` of a file to the current position of `to`, and returns how many. 0 is the
/// end of the file. A pipe or socket has no offsets, and gives its next bytes.
pub fn sendfile(to: RawFile, from: RawFile, offset: u64, length: usize) -> Result<usize> {
    let mut sent = 0;
    loop {
        match send_range(to, from, offset.saturating_add(sent as u64), length - sent) {
            // Where the kernel does not copy, one step is one buffer.
            Ok(BUFFER_SIZE) if sent + BUFFER_SIZE < length => sent += BUFFER_SIZE,
            Ok(count) => return Ok(sent + count),
            Err(_) if sent > 0 => return Ok(sent),
            Err(Error::ESPIPE) => return relay(to, from, length),
            Err(error) => return Err(error),
        }
    }
}

/// One step of `sendfile`, for a source that has offsets.
pub(crate) fn send_range(to: RawFile, from: RawFile, offset: u64, length: usize) -> Result<usize> {
    let length = length.min(MAX_TRANSFER);
    if let Some(sent) = io::splice_file(to, from, offset, length)? {
        return Ok(sent);
    }
    let bytes = read_up_to(from, length.min(BUFFER_SIZE), Some(offset))?;
    write(to, &mut [IoSlice::new(&bytes)], None)
}

/// Not by splice(2), which holds the pipe's lock and the file's position while it waits.
fn relay(to: RawFile, from: RawFile, length: usize) -> Result<usize> {
    // A wrong destination must not cost the source its bytes.
    if write(to, &mut [IoSlice::new(&[])], None) == Err(Error::EBADF) {
        return Err(Error::EBADF);
    }
    let mut sent = 0;
    while sent < length {
        match read_up_to(from, (length - sent).min(BUFFER_SIZE), None) {
            Ok(bytes) if !bytes.is_empty() => sent += write_waiting(to, &bytes)?,
            Err(error) if sent == 0 => return Err(error),
            _ => break,
        }
    }
    Ok(sent)
}

/// Bytes from a pipe cannot be read again, so this waits for room even if `to` is non-blocking.
fn write_waiting(to: RawFile, bytes: &[u8]) -> Result<usize> {
    let mut done = 0;
    while done < bytes.len() {
        let (written, result) = write_until_error(to, &mut [IoSlice::new(&bytes[done..])], None);
        done += written;
        match result {
            Err(Error::EAGAIN) => io::wait_for_room(to),
            result => result,
        }?;
    }
    Ok(done)
}
