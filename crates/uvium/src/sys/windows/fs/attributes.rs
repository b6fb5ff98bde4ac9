//! Modes, owners and times. The only mode is the read-only attribute, and owners have no numbers.

use std::os::windows::io::AsRawHandle;
use std::path::Path;
use std::ptr::{self, null};

use windows_sys::Win32::Foundation::{FILETIME, HANDLE};
use windows_sys::Win32::Storage::FileSystem::*;
use windows_sys::Win32::System::SystemInformation::GetSystemTimeAsFileTime;

use super::handle::{self, Links, SHARE_ALL, Win32, open_existing, succeeded};
use super::path::wide_path;
use crate::sys::types::fs::{RawFile, SetTime, Time};
use crate::sys::windows::crt::handle_of;
use crate::sys::windows::errno::{check, last_code, translate};
use crate::{Error, Result};

const W_OK: u32 = 2;
/// A file's times count steps of 100 ns since 1601.
const TICKS_PER_SECOND: i64 = 10_000_000;
const SECONDS_BEFORE_1970: i64 = 11_644_473_600;

pub fn is_writable(mode: u32) -> bool {
    mode & 0o200 != 0
}

pub fn attributes_at(path: &[u16]) -> Win32<u32> {
    // SAFETY: a path from `wide_path` ends in a NUL.
    match unsafe { GetFileAttributesW(path.as_ptr()) } {
        INVALID_FILE_ATTRIBUTES => Err(last_code()),
        attributes => Ok(attributes),
    }
}

pub fn attributes_of(handle: HANDLE) -> Win32<u32> {
    let mut info = FILE_BASIC_INFO::default();
    // SAFETY: it is the structure of that class, with its size.
    let result = unsafe {
        GetFileInformationByHandleEx(handle, FileBasicInfo, (&raw mut info).cast(), size_of_val(&info) as u32)
    };
    succeeded(result).map(|()| info.FileAttributes)
}

/// Never 0, which would change nothing.
fn with_writable(attributes: u32, is_writable: bool) -> u32 {
    let others = attributes & !(FILE_ATTRIBUTE_READONLY | FILE_ATTRIBUTE_NORMAL);
    match (is_writable, others) {
        (true, 0) => FILE_ATTRIBUTE_NORMAL,
        (true, _) => others,
        (false, _) => others | FILE_ATTRIBUTE_READONLY,
    }
}

pub fn set_writable(path: &[u16], is_writable: bool) -> Win32<()> {
    let attributes = with_writable(attributes_at(path)?, is_writable);
    // SAFETY: a path from `wide_path` ends in a NUL.
    succeeded(unsafe { SetFileAttributesW(path.as_ptr(), attributes) })
}

/// Checks that the path exists, and with `W_OK` that it is no read-only file.
pub fn access(path: &Path, mode: u32) -> Result<()> {
    let attributes = attributes_at(&wide_path(path)?).map_err(translate)?;
    let is_read_only_file =
        attributes & (FILE_ATTRIBUTE_READONLY | FILE_ATTRIBUTE_DIRECTORY) == FILE_ATTRIBUTE_READONLY;
    if mode & W_OK != 0 && is_read_only_file { Err(Error::EPERM) } else { Ok(()) }
}

/// Makes a file read-only, unless `mode` lets the owner write.
pub fn chmod(path: &Path, mode: u32) -> Result<()> {
    set_writable(&wide_path(path)?, is_writable(mode)).map_err(translate)
}

/// Like [`chmod`], for an open file.
pub fn fchmod(fd: RawFile, mode: u32) -> Result<()> {
    let (file, access) = (handle_of(fd)?, FILE_READ_ATTRIBUTES | FILE_WRITE_ATTRIBUTES);
    let change = || {
        // SAFETY: it takes no pointer, and the handle is new.
        let again = unsafe { handle::owned(ReOpenFile(file, access, SHARE_ALL, FILE_FLAG_BACKUP_SEMANTICS)) }?;
        let attributes = with_writable(attributes_of(again.as_raw_handle())?, is_writable(mode));
        // Times of 0 stay as they are.
        let info = FILE_BASIC_INFO { FileAttributes: attributes, ..Default::default() };
        handle::set(again.as_raw_handle(), FileBasicInfo, &info)
    };
    change().map_err(translate)
}

/// Does nothing, as in libuv.
pub fn chown(_path: &Path, _uid: u32, _gid: u32) -> Result<()> {
    Ok(())
}

pub use chown as lchown;

/// Does nothing, as in libuv.
pub fn fchown(_fd: RawFile, _uid: u32, _gid: u32) -> Result<()> {
    Ok(())
}

pub fn time_of(ticks: i64) -> Time {
    let nsec = ticks.rem_euclid(TICKS_PER_SECOND) as u32 * 100;
    Time { sec: ticks.div_euclid(TICKS_PER_SECOND) - SECONDS_BEFORE_1970, nsec }
}

fn file_time(time: SetTime) -> Result<Option<FILETIME>> {
    let mut result = FILETIME::default();
    match time {
        SetTime::Omit => return Ok(None),
        // SAFETY: the pointer is to a local.
        SetTime::Now => unsafe { GetSystemTimeAsFileTime(&mut result) },
        SetTime::At(Time { sec, nsec }) => {
            let ticks = (i128::from(sec) + i128::from(SECONDS_BEFORE_1970)) * i128::from(TICKS_PER_SECOND)
                + i128::from(nsec / 100);
            // To the system, 0 and below are commands.
            let Ok(ticks @ 1..) = i64::try_from(ticks) else { return Err(Error::EINVAL) };
            result = FILETIME { dwLowDateTime: ticks as u32, dwHighDateTime: (ticks >> 32) as u32 };
        }
    }
    Ok(Some(result))
}

fn set_times(handle: HANDLE, access: SetTime, modification: SetTime) -> Result<()> {
    let times = [file_time(access)?, file_time(modification)?];
    let [access, modification] = times.each_ref().map(|time| time.as_ref().map_or(null(), ptr::from_ref));
    // SAFETY: each pointer is null or to a local.
    check(unsafe { SetFileTime(handle, null(), access, modification) })
}

fn set_times_at(path: &Path, links: Links, access: SetTime, modification: SetTime) -> Result<()> {
    let file = open_existing(&wide_path(path)?, FILE_WRITE_ATTRIBUTES, links).map_err(translate)?;
    set_times(file.as_raw_handle(), access, modification)
}

/// Sets the access and modification times, in steps of 100 ns.
pub fn utime(path: &Path, access: SetTime, modification: SetTime) -> Result<()> {
    set_times_at(path, Links::Follow, access, modification)
}

/// Sets the times of a file that is open for writing.
pub fn futime(fd: RawFile, access: SetTime, modification: SetTime) -> Result<()> {
    set_times(handle_of(fd)?, access, modification)
}

/// Sets the times of a symlink itself.
pub fn lutime(path: &Path, access: SetTime, modification: SetTime) -> Result<()> {
    set_times_at(path, Links::Keep, access, modification)
}
