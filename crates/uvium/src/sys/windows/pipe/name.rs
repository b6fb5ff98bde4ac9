//! Making and opening a pipe by its name.

use std::os::windows::io::{FromRawHandle, OwnedHandle};
use std::ptr::{null, null_mut};

use windows_sys::Win32::Foundation::{
    ERROR_ACCESS_DENIED, ERROR_INVALID_NAME, ERROR_PATH_NOT_FOUND, GENERIC_READ, GENERIC_WRITE, HANDLE,
    INVALID_HANDLE_VALUE, WIN32_ERROR,
};
use windows_sys::Win32::Storage::FileSystem::{
    CreateFileW, FILE_FLAG_FIRST_PIPE_INSTANCE, FILE_FLAG_OVERLAPPED, FILE_READ_ATTRIBUTES, FILE_WRITE_ATTRIBUTES,
    OPEN_EXISTING, PIPE_ACCESS_INBOUND, PIPE_ACCESS_OUTBOUND, WRITE_DAC,
};
use windows_sys::Win32::System::Pipes::{CreateNamedPipeW, PIPE_REJECT_REMOTE_CLIENTS, PIPE_UNLIMITED_INSTANCES};

use super::End;
use crate::sys::windows::errno::{last_code, translate};
use crate::sys::windows::os_str;
use crate::{Error, Result};

const BUFFER_SIZE: u32 = 64 * 1024;
const DUPLEX: End = End { reads: true, writes: true, is_overlapped: true };

#[derive(Clone)]
pub struct Name {
    bytes: Vec<u8>,
    wide: Vec<u16>,
}

/// # Safety
/// `handle` must be the result of the last call, and nobody's yet.
unsafe fn own(handle: HANDLE) -> Result<OwnedHandle, WIN32_ERROR> {
    // SAFETY: the caller vouches for it.
    if handle == INVALID_HANDLE_VALUE { Err(last_code()) } else { Ok(unsafe { OwnedHandle::from_raw_handle(handle) }) }
}

fn flag(holds: bool, bits: u32) -> u32 {
    if holds { bits } else { 0 }
}

impl Name {
    /// `EINVAL` if it is empty or holds a NUL.
    pub fn new(name: &[u8]) -> Result<Self> {
        if name.is_empty() {
            return Err(Error::EINVAL);
        }
        Ok(Self { bytes: name.into(), wide: os_str::wide(os_str::from_bytes(name)?)? })
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    fn create(&self, end: End, flags: u32, mode: u32, instances: u32) -> Result<OwnedHandle, WIN32_ERROR> {
        let flags = flags
            | WRITE_DAC
            | flag(end.reads, PIPE_ACCESS_INBOUND)
            | flag(end.writes, PIPE_ACCESS_OUTBOUND)
            | flag(end.is_overlapped, FILE_FLAG_OVERLAPPED);
        // SAFETY: the name ends in a NUL, and the handle is new.
        unsafe {
            own(CreateNamedPipeW(self.wide.as_ptr(), flags, mode, instances, BUFFER_SIZE, BUFFER_SIZE, 0, null()))
        }
    }

    /// A server's first instance, with libuv's errors.
    pub fn claim(&self) -> Result<OwnedHandle> {
        self.create(DUPLEX, FILE_FLAG_FIRST_PIPE_INSTANCE, 0, PIPE_UNLIMITED_INSTANCES).map_err(|code| match code {
            ERROR_ACCESS_DENIED => Error::EADDRINUSE,
            ERROR_PATH_NOT_FOUND | ERROR_INVALID_NAME => Error::EACCES,
            _ => translate(code),
        })
    }

    pub(super) fn add_instance(&self) -> Result<OwnedHandle> {
        self.create(DUPLEX, 0, 0, PIPE_UNLIMITED_INSTANCES).map_err(translate)
    }

    pub(super) fn create_private(&self, end: End) -> Result<OwnedHandle> {
        self.create(end, FILE_FLAG_FIRST_PIPE_INSTANCE, PIPE_REJECT_REMOTE_CLIENTS, 1).map_err(translate)
    }

    pub(super) fn open(&self, end: End) -> Result<OwnedHandle> {
        let access = if end.reads { GENERIC_READ } else { FILE_READ_ATTRIBUTES }
            | if end.writes { GENERIC_WRITE } else { FILE_WRITE_ATTRIBUTES };
        let flags = flag(end.is_overlapped, FILE_FLAG_OVERLAPPED);
        // SAFETY: the name ends in a NUL, and the handle is new.
        unsafe { own(CreateFileW(self.wide.as_ptr(), access, 0, null(), OPEN_EXISTING, flags, null_mut())) }
            .map_err(translate)
    }

    /// In both directions, or else in the one that the server allows.
    pub fn connect(&self) -> Result<OwnedHandle> {
        let denied = translate(ERROR_ACCESS_DENIED);
        let ends = [DUPLEX, End { writes: false, ..DUPLEX }, End { reads: false, ..DUPLEX }];
        ends.into_iter()
            .map(|end| self.open(end))
            .find(|result| result.as_ref().err() != Some(&denied))
            .unwrap_or(Err(denied))
    }
}
