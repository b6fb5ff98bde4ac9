//! Moving a file's bytes. An `offset` of `None` is the descriptor's current position.

use std::io::{IoSlice, IoSliceMut};
use std::ptr::{self, null, null_mut};

use windows_sys::Wdk::Storage::FileSystem::{NtReadFile, NtWriteFile};
use windows_sys::Win32::Foundation::{
    ERROR_ACCESS_DENIED, ERROR_BROKEN_PIPE, ERROR_HANDLE_EOF, ERROR_INVALID_PARAMETER, HANDLE, NTSTATUS,
    STATUS_BUFFER_OVERFLOW,
};
use windows_sys::Win32::Storage::FileSystem::{
    FILE_BEGIN, FILE_CURRENT, FILE_TYPE_DISK, GetFileType, SetFilePointerEx,
};
use windows_sys::Win32::System::IO::IO_STATUS_BLOCK;

use super::handle::{Win32, complete, succeeded};
use crate::sys::types::fs::RawFile;
use crate::sys::windows::crt::handle_of;
use crate::sys::windows::errno::{code_of_status, translate, translate_write};
use crate::{Error, Result};

/// The most that one call is given.
const MAX_LENGTH: usize = 0x7fff_f000;

/// Reads into one buffer after the other, until one is not filled.
pub fn read(fd: RawFile, buffers: &mut [IoSliceMut<'_>], offset: Option<u64>) -> Result<usize> {
    let (handle, mut total) = (handle_of(fd)?, 0);
    for buffer in buffers.iter_mut().filter(|buffer| !buffer.is_empty()) {
        let offset = offset.map(|offset| offset.saturating_add(total as u64));
        // SAFETY: the memory is the buffer's.
        let count = match unsafe { read_into(handle, buffer.as_mut_ptr(), buffer.len(), offset) } {
            Err(_) if total > 0 => 0,
            result => result?,
        };
        total += count;
        // A second read of a pipe could wait, although there is something to return.
        if count < buffer.len() || !is_on_disk(handle) {
            break;
        }
    }
    Ok(total)
}

/// Reads once into the spare capacity of `bytes`.
pub fn read_appending(fd: RawFile, bytes: &mut Vec<u8>, offset: Option<u64>) -> Result<usize> {
    let spare = bytes.spare_capacity_mut();
    // SAFETY: the memory is the vector's, and the call has filled as much of it as it says.
    unsafe {
        let count = read_into(handle_of(fd)?, spare.as_mut_ptr().cast(), spare.len(), offset)?;
        bytes.set_len(bytes.len() + count);
        Ok(count)
    }
}

/// # Safety
///
/// `length` bytes at `memory` may be written to.
unsafe fn read_into(handle: HANDLE, memory: *mut u8, length: usize, offset: Option<u64>) -> Result<usize> {
    let length = length.min(MAX_LENGTH) as u32;
    // SAFETY: `transfer` keeps its pointers valid until the read is over.
    let call = |event, block, offset| unsafe {
        NtReadFile(handle, event, None, null(), block, memory.cast(), length, offset, null())
    };
    transfer(handle, offset, call).or_else(|code| match code {
        ERROR_HANDLE_EOF | ERROR_BROKEN_PIPE => Ok(0),
        ERROR_ACCESS_DENIED => Err(Error::EBADF),
        _ => Err(translate(code)),
    })
}

/// Writes once, from the first buffer.
pub fn write(fd: RawFile, buffers: &[IoSlice<'_>], offset: Option<u64>) -> Result<usize> {
    let (handle, bytes) = (handle_of(fd)?, buffers.first().map_or(&[][..], |first| first));
    let length = bytes.len().min(MAX_LENGTH) as u32;
    // SAFETY: `transfer` keeps its pointers valid until the write is over, and so is `bytes`.
    let call = |event, block, offset| unsafe {
        NtWriteFile(handle, event, None, null(), block, bytes.as_ptr().cast(), length, offset, null())
    };
    transfer(handle, offset, call)
        .map_err(|code| if code == ERROR_ACCESS_DENIED { Error::EBADF } else { translate_write(code) })
}

/// A transfer at an offset moves the current position, so that is put back.
fn transfer(
    handle: HANDLE,
    offset: Option<u64>,
    call: impl FnOnce(HANDLE, *mut IO_STATUS_BLOCK, *const i64) -> NTSTATUS,
) -> Win32<usize> {
    let offset = offset.map(i64::try_from).transpose().map_err(|_| ERROR_INVALID_PARAMETER)?;
    let before = offset.and_then(|_| seek_by(handle, 0).ok());
    let outcome = complete(|event, block| call(event, block, offset.as_ref().map_or(null(), ptr::from_ref)));
    if let Some(before) = before {
        // SAFETY: the pointer may be null.
        unsafe { SetFilePointerEx(handle, before, null_mut(), FILE_BEGIN) };
    }
    match outcome? {
        // The rest of a pipe's message is left for the next read.
        (0.. | STATUS_BUFFER_OVERFLOW, count) => Ok(count),
        (status, _) => Err(code_of_status(status)),
    }
}

fn seek_by(handle: HANDLE, by: i64) -> Win32<i64> {
    let mut position = 0;
    // SAFETY: the pointer is to a local.
    succeeded(unsafe { SetFilePointerEx(handle, by, &mut position, FILE_CURRENT) }).map(|()| position)
}

fn is_on_disk(handle: HANDLE) -> bool {
    // SAFETY: it takes no pointer.
    unsafe { GetFileType(handle) == FILE_TYPE_DISK }
}

/// Adds to the descriptor's current position, and returns the new one.
pub fn move_position(fd: RawFile, by: i64) -> Result<u64> {
    seek_by(handle_of(fd)?, by).map(|position| position as u64).map_err(translate)
}

/// No file is worth a [`read_without_waiting`].
pub fn size_if_cacheable(_fd: RawFile) -> Option<u64> {
    None
}

/// Windows cannot promise that a read will not wait.
pub fn read_without_waiting(_fd: RawFile, _buffer: &mut [u8], _offset: u64) -> Result<usize> {
    Err(Error::ENOTSUP)
}

/// A write here waits by itself, and is never `EAGAIN`.
pub fn wait_for_room(_fd: RawFile) -> Result<()> {
    Ok(())
}

/// The kernel copies nothing between handles.
pub fn copy_range(_to: RawFile, _from: RawFile, _offset: u64, _length: usize) -> Result<Option<usize>> {
    Ok(None)
}

/// Like `copy_range`. A source without offsets is `ESPIPE`, which a read would not say.
pub fn splice_file(_to: RawFile, from: RawFile, _offset: u64, _length: usize) -> Result<Option<usize>> {
    if is_on_disk(handle_of(from)?) { Ok(None) } else { Err(Error::ESPIPE) }
}

/// As in libuv, no blocks are shared on request.
pub fn clone_file(_to: RawFile, _from: RawFile) -> Result<()> {
    Err(Error::ENOSYS)
}
