//! Reads that the page cache can answer, which are cheaper than a trip to the pool.

use super::{EntryType, RawFile, fstat};
use crate::pool::has_lasting_work;
use crate::sys::fs::io::{position, read_without_waiting};

/// How far [`read_cached`] came.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cached {
    /// As many bytes as a read that may wait would have given.
    All(usize),
    /// The start. The file has more, which must be waited for.
    Part(usize),
    /// Nothing has happened. A read that may wait will also find any error.
    Nothing,
}

/// Reads what needs no waiting. It never overtakes a change that has been given to the pool.
pub fn read_cached(fd: RawFile, buffer: &mut [u8], offset: Option<u64>) -> Cached {
    if has_lasting_work() {
        return Cached::Nothing;
    }
    let Ok(count) = read_without_waiting(fd, buffer, offset) else { return Cached::Nothing };
    if count == buffer.len() {
        return Cached::All(count);
    }
    // Programs take a short read of a file for its end, and some kernels even return 0 where the cache ends.
    let reached = || offset.map_or_else(|| position(fd), |offset| Ok(offset.saturating_add(count as u64)));
    let is_whole = fstat(fd).is_ok_and(|stat| match stat.kind() {
        EntryType::File => reached().is_ok_and(|reached| reached >= stat.size),
        EntryType::Fifo | EntryType::Socket => true,
        EntryType::Block => false,
        // A second read of a device could wait, although there is something to return.
        _ => count > 0,
    });
    match count {
        _ if is_whole => Cached::All(count),
        0 => Cached::Nothing,
        _ => Cached::Part(count),
    }
}
