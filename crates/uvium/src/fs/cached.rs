//! Reads that the page cache can answer, which are cheaper than a trip to the pool.

use std::io::IoSliceMut;

use super::{RawFile, read};
use crate::pool::has_lasting_work;
use crate::sys::fs::io::{move_position, read_without_waiting, size_if_cacheable};

/// Reads a regular file if the page cache has all that a read which may wait would give, and returns the count.
///
/// With `None` the position has not moved, and that other read is due, which will also find any error. It never overtakes
/// a change that has been given to the pool.
pub fn read_cached(fd: RawFile, buffer: &mut [u8], offset: Option<u64>) -> Option<usize> {
    if has_lasting_work() {
        return None;
    }
    let size = size_if_cacheable(fd)?;
    // Always at an offset, so that a read which ends where the cache does has taken nothing.
    let start = offset.or_else(|| move_position(fd, 0).ok())?;
    let count = read_without_waiting(fd, buffer, start).ok()?;
    if count as u64 != size.saturating_sub(start).min(buffer.len() as u64) {
        return None;
    }
    if offset.is_some() || count == 0 { Some(count) } else { claim(fd, &mut buffer[..count], start) }
}

/// Moves the position past `bytes`, which were read at `start`. If another thread or process has moved it meanwhile, the
/// step has claimed other bytes, which nobody else will get, so those are read instead.
fn claim(fd: RawFile, bytes: &mut [u8], start: u64) -> Option<usize> {
    let length = bytes.len();
    let claimed = move_position(fd, length as i64).ok()?.saturating_sub(length as u64);
    if claimed == start {
        return Some(length);
    }
    let count = read(fd, &mut [IoSliceMut::new(bytes)], Some(claimed)).ok();
    let _ = move_position(fd, count.unwrap_or(0) as i64 - length as i64);
    count
}
