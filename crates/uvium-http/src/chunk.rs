//! What stands between the data of a chunked body.

use crate::{Parsed, Unusual};

/// So that a size is exact as a JavaScript number.
const MAX_DIGITS: usize = 13;

/// The framing before a chunk's data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ChunkStart {
    /// The size of that framing.
    pub length: usize,
    /// The size of the data. With 0 the body is over, and `length` takes in its last empty line.
    pub size: u64,
}

/// Parses from the start of a body or, if `follows_data`, from the end of a chunk's data.
pub fn parse_chunk_start(input: &[u8], follows_data: bool) -> Parsed<ChunkStart> {
    let Some(line) = after(input, if follows_data { b"\r\n" } else { b"" })? else { return Ok(None) };
    let digits = line.iter().take(MAX_DIGITS).map_while(|&byte| char::from(byte).to_digit(16));
    let (count, size) = digits.fold((0, 0), |(count, size), digit| (count + 1, size << 4 | u64::from(digit)));
    if count == 0 && !line.is_empty() {
        return Err(Unusual::Chunk);
    }
    let rest = after(&line[count..], if size == 0 { b"\r\n\r\n" } else { b"\r\n" })?;
    Ok(rest.map(|rest| ChunkStart { length: input.len() - rest.len(), size }))
}

fn after<'a>(input: &'a [u8], expected: &[u8]) -> Parsed<&'a [u8]> {
    match input.strip_prefix(expected) {
        None if !expected.starts_with(input) => Err(Unusual::Chunk),
        rest => Ok(rest),
    }
}
