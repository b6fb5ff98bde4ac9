use std::io::IoSlice;
use std::path::Path;

use super::{Failure, FileNumber, OwnedFile, RawFile, close, fsync, open, write_until_error};
use crate::sys::fs::io::read_appending;
use crate::sys::fs::stat::regular_size;
use crate::{Error, prefer_huge_pages};

const FIRST_GUESS: usize = 8 * 1024;
/// The most that is read from a file of unknown size, which may be endless.
const MAX_UNSIZED: usize = i32::MAX as usize;

/// Opens a file with `O_*` flags, and does [`read_to_end`].
pub fn read_file(path: &Path, flags: i32, max_size: u64) -> Result<Vec<u8>, Failure> {
    read_to_end(open(path, flags, 0o666).map_err(Failure::at("open", path))?.number(), max_size)
}

/// What [`read_or_open`] gives.
pub enum Contents {
    /// All of the file.
    Read(Vec<u8>),
    /// The file, with nothing read.
    TooLarge(OwnedFile),
}

/// Like [`read_file`], but keeps a file open that says it is larger than `max_size`. Its name may be gone by a second open.
/// The memory of `room` is used if it is large enough.
pub fn read_or_open(path: &Path, flags: i32, max_size: u64, room: Vec<u8>) -> Result<Contents, Failure> {
    let file = open(path, flags, 0o666).map_err(Failure::at("open", path))?;
    match read_into(room, file.number(), max_size) {
        Err(Failure { error: Error::EFBIG, syscall: "fstat", .. }) => Ok(Contents::TooLarge(file)),
        result => result.map(Contents::Read),
    }
}

/// Reads from the current position to the end. `EFBIG` at `fstat`, with nothing read, if the file says that it is
/// larger than `max_size`; and at `read` if one that has no size goes on for 2 GiB.
pub fn read_to_end(fd: RawFile, max_size: u64) -> Result<Vec<u8>, Failure> {
    read_into(Vec::new(), fd, max_size)
}

/// With more room than the file needs, one that has grown since its `fstat` is read past the bytes that are returned.
fn read_into(mut bytes: Vec<u8>, fd: RawFile, max_size: u64) -> Result<Vec<u8>, Failure> {
    let size = regular_size(fd).map_err(Failure::during("fstat"))?.unwrap_or(0);
    if size > max_size {
        return Err(Failure::during("fstat")(Error::EFBIG));
    }
    let read = || {
        bytes.clear();
        bytes.try_reserve_exact(if size > 0 { size as usize } else { FIRST_GUESS }).map_err(|_| Error::ENOMEM)?;
        prefer_huge_pages(bytes.spare_capacity_mut());
        while read_appending(fd, &mut bytes, None)? > 0 {
            if size > 0 && bytes.len() as u64 >= size {
                bytes.truncate(size as usize);
                break;
            }
            if bytes.len() > MAX_UNSIZED && size == 0 {
                return Err(Error::EFBIG);
            }
            bytes.try_reserve(1).map_err(|_| Error::ENOMEM)?;
        }
        Ok(bytes)
    };
    read().map_err(Failure::during("read"))
}

/// Opens a file with `O_*` flags, writes all of `data`, flushes it to the device if asked to, and closes it.
pub fn write_file(path: &Path, flags: i32, mode: u32, data: &[u8], flush: bool) -> Result<(), Failure> {
    let file = open(path, flags, mode).map_err(Failure::at("open", path))?;
    if !data.is_empty() {
        write_until_error(file.number(), &mut [IoSlice::new(data)], None).1.map_err(Failure::during("write"))?;
    }
    if flush {
        fsync(file.number()).map_err(Failure::during("fsync"))?;
    }
    close(file.into_number()).map_err(Failure::during("close"))
}

#[test]
fn nothing_that_was_in_the_room_is_read() {
    let (folder, expected) = (tempfile::tempdir().unwrap(), b"contents");
    let path = folder.path().join("file");
    std::fs::write(&path, expected).unwrap();
    for size in [0, 1, expected.len(), expected.len() * 2] {
        let contents = read_or_open(&path, 0, u64::MAX, vec![b'!'; size]);
        assert!(matches!(contents, Ok(Contents::Read(bytes)) if bytes == expected));
    }
}
