//! HTTP framing. A parsed head crosses as a table of 32-bit words.
//!
//! The first is the head's length, 0 if more input is needed, or the complement of an index of `httpReasons`. After a
//! length come the method's index, the `HeadFlag` bits, the start and end of the target, the low 30 and the high bits of
//! the body's length, and the number of headers. Each header has four words: the start and end of its name and of its
//! value. In place of a name's start stands the complement of its index in `httpKnownNames`, if it has one. All places
//! count from the start of the head.

use std::rc::Rc;

use napi::bindgen_prelude::*;
use napi_derive::napi;
use uvium::{Reader, Stream};
use uvium_http::{Body, Field, MAX_FIELDS, Parsed, Unusual, known_name};

use crate::bridge::{EventKind, Inbox, SLAB_READ_SIZE, SlabReader, with};
use crate::convert::status;

const HEAD_WORDS: usize = 8;

#[napi]
pub const HTTP_TABLE_WORDS: u32 = (HEAD_WORDS + 4 * MAX_FIELDS) as u32;

#[napi]
pub enum HeadFlag {
    Version11 = 1,
    KeepsAlive = 2,
    Upgrades = 4,
    HasHost = 8,
    HasBodyHeader = 16,
    Chunked = 32,
}

#[napi(catch_unwind)]
pub fn http_methods() -> Vec<&'static str> {
    uvium_http::METHODS.to_vec()
}

#[napi(catch_unwind)]
pub fn http_known_names() -> Vec<&'static str> {
    uvium_http::KNOWN_NAMES.to_vec()
}

#[napi(catch_unwind)]
pub fn http_reasons() -> Vec<&'static str> {
    Unusual::ALL.map(Unusual::reason).to_vec()
}

fn first_word<T>(parsed: &Parsed<T>, length: impl FnOnce(&T) -> usize) -> i32 {
    parsed.as_ref().map_or_else(|&unusual| !(unusual as i32), |found| found.as_ref().map_or(0, length) as i32)
}

fn split(length: u64) -> [i32; 2] {
    [(length & 0x3fff_ffff) as i32, (length >> 30) as i32]
}

/// Returns the size of the table in bytes.
fn write_table(input: &[u8], max_size: usize, table: &mut [u8]) -> usize {
    let words = table.as_chunks_mut::<4>().0;
    let mut put = |at: usize, values: &[i32]| {
        words[at..][..values.len()].iter_mut().zip(values).for_each(|(word, value)| *word = value.to_ne_bytes());
    };
    let mut count = 0;
    // As a call, it would stall on reading its argument back from the stack.
    let parsed = uvium_http::parse_head(
        input,
        max_size,
        #[inline(always)]
        |Field { name, value }| {
            let start = known_name(&input[name.clone()]).map_or(name.start as i32, |index| !(index as i32));
            put(HEAD_WORDS + 4 * count, &[start, name.end as i32, value.start as i32, value.end as i32]);
            count += 1;
        },
    );
    put(0, &[first_word(&parsed, |head| head.length)]);
    let Ok(Some(head)) = parsed else { return 4 };
    let flags = [
        (HeadFlag::Version11, head.minor_version == 1),
        (HeadFlag::KeepsAlive, head.keeps_alive),
        (HeadFlag::Upgrades, head.upgrades),
        (HeadFlag::HasHost, head.has_host),
        (HeadFlag::HasBodyHeader, head.body != Body::None),
        (HeadFlag::Chunked, head.body == Body::Chunked),
    ];
    let flags = flags.into_iter().map(|(flag, holds)| flag as i32 * i32::from(holds)).sum();
    let [low, high] = split(if let Body::Length(length) = head.body { length } else { 0 });
    put(1, &[head.method as i32, flags, head.target.start as i32, head.target.end as i32, low, high, count as i32]);
    4 * (HEAD_WORDS + 4 * count)
}

fn part(bytes: &[u8], start: u32, end: u32) -> Result<&[u8]> {
    bytes.get(start as usize..end as usize).ok_or_else(|| Error::from_reason("The range is outside of the bytes"))
}

/// `table` must have room for `HTTP_TABLE_WORDS`.
#[napi(catch_unwind)]
pub fn http_parse_head(
    bytes: &[u8],
    start: u32,
    end: u32,
    max_size: u32,
    #[napi(ts_arg_type = "Uint8Array")] mut table: BufferSlice,
) -> Result<()> {
    write_table(part(bytes, start, end)?, max_size as usize, &mut table);
    Ok(())
}

/// Writes three words: the first as for a head, and then the low 30 and the high bits of the chunk's size.
#[napi(catch_unwind)]
pub fn http_parse_chunk_start(
    bytes: &[u8],
    start: u32,
    end: u32,
    follows_data: bool,
    #[napi(ts_arg_type = "Uint8Array")] mut table: BufferSlice,
) -> Result<()> {
    let parsed = uvium_http::parse_chunk_start(part(bytes, start, end)?, follows_data);
    let [low, high] = split(parsed.ok().flatten().map_or(0, |chunk| chunk.size));
    let words = [first_word(&parsed, |chunk| chunk.length), low, high].map(i32::to_ne_bytes);
    table[..size_of_val(&words)].copy_from_slice(words.as_flattened());
    Ok(())
}

/// Parses the start of each read as a head while the parser's code is in the cache. Mostly it is one.
struct HeadReader(SlabReader);

impl HeadReader {
    fn record(inbox: &Rc<Inbox>, id: u32, length: usize) {
        let table_at = length.next_multiple_of(8);
        let table_size = inbox.with_slab(|free| {
            let (input, table) = free.split_at_mut(table_at);
            write_table(&input[..length], SLAB_READ_SIZE as usize, table)
        });
        inbox.push(EventKind::ReadWithHead, id, length as i32, inbox.claim(table_at + table_size));
    }
}

impl Reader for HeadReader {
    fn with_buffer(&mut self, fill: &mut dyn FnMut(&mut [u8]) -> uvium::Result<usize>) -> uvium::Result<usize> {
        self.0.with_buffer(fill)
    }

    fn on_read(&mut self, stream: &Stream, result: uvium::Result<usize>) {
        let SlabReader { inbox, id } = &self.0;
        match result {
            // What is left must still take a further read.
            Ok(length) if inbox.slab_room() >= 3 * SLAB_READ_SIZE as usize => {
                Self::record(inbox, *id, length);
                inbox.interrupt_if_full(stream);
            }
            _ => self.0.on_read(stream, result),
        }
    }
}

/// Like `streamReadStart`, with `ReadWithHead` records.
#[napi(catch_unwind)]
pub fn http_read_start(key: u32, id: u32) -> i32 {
    status(with(key, id, |stream: Stream, bridge| {
        stream.read_start_with(HeadReader(SlabReader { inbox: bridge.inbox.clone(), id }))
    }))
}
