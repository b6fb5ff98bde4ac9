//! Advisory locks. A lock of Windows bars reads and writes of its range, so this one is on a byte that no file reaches.

use windows_sys::Win32::Foundation::{ERROR_IO_PENDING, ERROR_LOCK_VIOLATION, ERROR_NOT_LOCKED, HANDLE};
use windows_sys::Win32::Storage::FileSystem::{
    LOCKFILE_EXCLUSIVE_LOCK, LOCKFILE_FAIL_IMMEDIATELY, LockFileEx, UnlockFile,
};
use windows_sys::Win32::System::IO::{GetOverlappedResult, OVERLAPPED, OVERLAPPED_0, OVERLAPPED_0_0};

use super::handle::{Win32, succeeded, with_event};
use crate::sys::types::fs::{Lock, RawFile};
use crate::sys::windows::crt::handle_of;
use crate::sys::windows::errno::translate;
use crate::{Error, Result};

const BYTE: OVERLAPPED_0_0 = OVERLAPPED_0_0 { Offset: u32::MAX - 1, OffsetHigh: i32::MAX as u32 };

/// Takes or gives up an advisory lock on a whole file. Without `wait`, a lock that another holds is `EAGAIN`.
pub fn flock(fd: RawFile, lock: Lock, wait: bool) -> Result<()> {
    let handle = handle_of(fd)?;
    // Locks of one handle would pile up, or wait for each other.
    // SAFETY: it takes no pointer.
    match succeeded(unsafe { UnlockFile(handle, BYTE.Offset, BYTE.OffsetHigh, 1, 0) }) {
        // The second is how Wine says it.
        Ok(()) | Err(ERROR_NOT_LOCKED | ERROR_LOCK_VIOLATION) => {}
        Err(code) => return Err(translate(code)),
    }
    let kind = match lock {
        Lock::Shared => 0,
        Lock::Exclusive => LOCKFILE_EXCLUSIVE_LOCK,
        Lock::Unlock => return Ok(()),
    };
    take(handle, kind | if wait { 0 } else { LOCKFILE_FAIL_IMMEDIATELY })
        .map_err(|code| if code == ERROR_LOCK_VIOLATION { Error::EAGAIN } else { translate(code) })
}

fn take(handle: HANDLE, flags: u32) -> Win32<()> {
    with_event(|event| {
        let mut request =
            OVERLAPPED { Anonymous: OVERLAPPED_0 { Anonymous: BYTE }, hEvent: event, ..Default::default() };
        // SAFETY: the request is over before it goes out of scope.
        unsafe {
            match succeeded(LockFileEx(handle, flags, 0, 1, 0, &mut request)) {
                Err(ERROR_IO_PENDING) => succeeded(GetOverlappedResult(handle, &request, &mut 0, 1)),
                result => result,
            }
        }
    })
}
