//! Which branch is checked out.

use std::path::Path;

use super::binary::{take_u32, take_varint};
use super::files::Reader;
use crate::fs;
use crate::sys::os_str::{as_bytes, from_bytes_lossy};

/// What the file `HEAD` names when the real one is in a reftable.
const STUB: &[u8] = b"refs/heads/.invalid";

/// The length of an object's name, at the least.
const NAME_DIGITS: usize = 40;

/// The contents of the file `HEAD` in `own`, if git would accept them. A link, which may dangle, stands for a reference.
pub fn read(reader: &mut Reader<'_>, own: &Path) -> Option<Vec<u8>> {
    let path = own.join("HEAD");
    let text = reader.read(&path);
    let head = fs::readlink(&path).ok().map(|target| [b"ref: ", as_bytes(target.as_os_str())].concat()).or(text)?;
    let is_valid = match head.strip_prefix(b"ref:") {
        Some(target) => target.trim_ascii_start().starts_with(b"refs/"),
        None => head.get(..NAME_DIGITS)?.iter().all(u8::is_ascii_hexdigit),
    };
    is_valid.then_some(head)
}

/// `head` is the contents of the file `HEAD` in `own`. `None` if it is detached.
pub fn branch(reader: &mut Reader<'_>, own: &Path, head: &[u8]) -> Option<Vec<u8>> {
    let target = match head.strip_prefix(b"ref: ")?.trim_ascii_end() {
        STUB => &head_in_stack(reader, &own.join("reftable"))?,
        target => target,
    };
    target.strip_prefix(b"refs/heads/").map(Vec::from)
}

/// The newest table that has it decides.
fn head_in_stack(reader: &mut Reader<'_>, folder: &Path) -> Option<Vec<u8>> {
    let mut tried = None;
    // Git deletes the tables that it has merged, after it has written the new list.
    'list: loop {
        let list = reader.read(&folder.join("tables.list")).filter(|list| Some(list) != tried.as_ref())?;
        for name in tried.insert(list).rsplit(|&byte| byte == b'\n').filter(|name| !name.is_empty()) {
            let Some(table) = reader.read(&folder.join(from_bytes_lossy(name))) else { continue 'list };
            if let Some(target) = head_in_table(&table) {
                return Some(target.into());
            }
        }
        return None;
    }
}

/// The target of `HEAD`, which is empty unless it is symbolic. Git's `technical/reftable` describes the file.
fn head_in_table(table: &[u8]) -> Option<&[u8]> {
    let (header_size, hash_size) = match table.strip_prefix(b"REFT")?.first()? {
        1 => (24, 20),
        2 => (28, if table.get(24..28)? == b"s256" { 32 } else { 20 }),
        _ => return None,
    };
    // The first block's length includes the file's header.
    let (mut rest, mut start, mut name) = (table, header_size, Vec::new());
    loop {
        let head = take_u32(&mut rest.get(start..)?).filter(|head| head >> 24 == u32::from(b'r'))?;
        let (body, restarts) = rest.split_off(..head as usize & 0xff_ffff)?.split_last_chunk()?;
        let end = body.len().checked_sub(3 * usize::from(u16::from_be_bytes(*restarts)))?;
        let mut records = body.get(start + 4..end)?;
        while !records.is_empty() {
            name.truncate(take_varint(&mut records)?);
            let length_and_kind = take_varint(&mut records)?;
            name.extend(records.split_off(..length_and_kind >> 3)?);
            let (kind, _update) = (length_and_kind & 7, take_varint(&mut records)?);
            let size = if kind == 3 { take_varint(&mut records)? } else { kind * hash_size };
            let value = records.split_off(..size)?;
            if name[..] >= b"HEAD"[..] {
                return (name == b"HEAD").then_some(if kind == 3 { value } else { &[] });
            }
        }
        (rest, start) = (&rest[rest.iter().position(|&padding| padding != 0)?..], 0);
    }
}
