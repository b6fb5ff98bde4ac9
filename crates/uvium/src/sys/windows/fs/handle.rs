//! The calls on a file's handle that the operations share. They fail with Win32 codes, which say more than libuv's.

use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::ptr::{null, null_mut};

use windows_sys::Win32::Foundation::{HANDLE, INVALID_HANDLE_VALUE, NTSTATUS, STATUS_BUFFER_OVERFLOW};
use windows_sys::Win32::Foundation::{STATUS_PENDING, WIN32_ERROR};
use windows_sys::Win32::Storage::FileSystem::{
    CreateFileW, FILE_FLAG_BACKUP_SEMANTICS, FILE_FLAG_OPEN_REPARSE_POINT, FILE_INFO_BY_HANDLE_CLASS,
    FILE_SHARE_DELETE, FILE_SHARE_READ, FILE_SHARE_WRITE, OPEN_EXISTING, SetFileInformationByHandle,
};
use windows_sys::Win32::System::IO::IO_STATUS_BLOCK;
use windows_sys::Win32::System::Threading::{CreateEventW, INFINITE, WaitForSingleObject};
use windows_sys::core::BOOL;

use crate::sys::windows::errno::{code_of_status, last_code};

pub type Win32<T> = Result<T, WIN32_ERROR>;

/// As on Unix, an open file keeps nobody from reading, writing, renaming or removing it.
pub const SHARE_ALL: u32 = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;

/// What a path that names a link stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Links {
    Follow,
    Keep,
}

pub fn succeeded(result: BOOL) -> Win32<()> {
    if result == 0 { Err(last_code()) } else { Ok(()) }
}

/// # Safety
///
/// `handle` is the result of the last call, and nothing else owns it.
pub unsafe fn owned(handle: HANDLE) -> Win32<OwnedHandle> {
    if handle == INVALID_HANDLE_VALUE || handle.is_null() {
        return Err(last_code());
    }
    // SAFETY: the caller vouches for it.
    Ok(unsafe { OwnedHandle::from_raw_handle(handle) })
}

/// `path` comes from `wide_path`. It may name a folder.
pub fn create(path: &[u16], access: u32, share: u32, disposition: u32, attributes: u32) -> Win32<OwnedHandle> {
    assert_eq!(path.last(), Some(&0));
    let attributes = attributes | FILE_FLAG_BACKUP_SEMANTICS;
    // SAFETY: the path ends in a NUL, and the handle is new.
    unsafe { owned(CreateFileW(path.as_ptr(), access, share, null(), disposition, attributes, null_mut())) }
}

pub fn open_existing(path: &[u16], access: u32, links: Links) -> Win32<OwnedHandle> {
    let flags = if links == Links::Keep { FILE_FLAG_OPEN_REPARSE_POINT } else { 0 };
    create(path, access, SHARE_ALL, OPEN_EXISTING, flags)
}

/// `T` is the structure of `class`, and holds no pointer or length.
pub fn set<T>(handle: HANDLE, class: FILE_INFO_BY_HANDLE_CLASS, info: &T) -> Win32<()> {
    // SAFETY: the call reads no more than the size that it is given.
    succeeded(unsafe { SetFileInformationByHandle(handle, class, (&raw const *info).cast(), size_of::<T>() as u32) })
}

/// `NtQueryInformationFile` or `NtQueryVolumeInformationFile`.
type Query = unsafe extern "system" fn(HANDLE, *mut IO_STATUS_BLOCK, *mut std::ffi::c_void, u32, i32) -> NTSTATUS;

/// A name that follows the structure is cut off.
///
/// # Safety
///
/// `T` is the structure that `call` fills for `class`.
pub unsafe fn query<T: Default>(call: Query, handle: HANDLE, class: i32) -> Win32<T> {
    let (mut info, mut block) = (T::default(), IO_STATUS_BLOCK::default());
    // SAFETY: both calls are over when they return, and write no more than the size that they are given.
    match unsafe { call(handle, &mut block, (&raw mut info).cast(), size_of::<T>() as u32, class) } {
        0.. | STATUS_BUFFER_OVERFLOW => Ok(info),
        status => Err(code_of_status(status)),
    }
}

/// Makes a call of the native API with an event and a status block, and waits for its end even if the handle is an
/// overlapped one. Returns the status and the count.
pub fn complete(call: impl FnOnce(HANDLE, *mut IO_STATUS_BLOCK) -> NTSTATUS) -> Win32<(NTSTATUS, usize)> {
    with_event(|event| Ok(complete_on(event, |block| call(event, block))))
}

/// Like [`complete`], for a call whose end sets `signal`: its event, or else the file's own handle.
pub fn complete_on(signal: HANDLE, call: impl FnOnce(*mut IO_STATUS_BLOCK) -> NTSTATUS) -> (NTSTATUS, usize) {
    let mut block = IO_STATUS_BLOCK::default();
    block.Anonymous.Status = STATUS_PENDING;
    let mut status = call(&raw mut block);
    while status == STATUS_PENDING {
        // SAFETY: the wait takes no pointer, and the system writes the status last. Another call on a file can set it too.
        status = unsafe {
            WaitForSingleObject(signal, INFINITE);
            (&raw const block.Anonymous.Status).read_volatile()
        };
    }
    (status, block.Information)
}

/// Lends this thread's event. A call that takes it resets it first.
pub fn with_event<T>(call: impl FnOnce(HANDLE) -> Win32<T>) -> Win32<T> {
    thread_local!(static EVENT: std::cell::Cell<Option<OwnedHandle>> = const { std::cell::Cell::new(None) });
    let event = match EVENT.try_with(|kept| kept.take()) {
        Ok(Some(event)) => event,
        // SAFETY: the pointers may be null, and the handle is new.
        _ => unsafe { owned(CreateEventW(null(), 1, 0, null())) }?,
    };
    let result = call(event.as_raw_handle());
    let _ = EVENT.try_with(|kept| kept.set(Some(event)));
    result
}

/// The `N` bytes at `offset` of what the system has filled in.
pub fn field<const N: usize>(bytes: &[u8], offset: usize) -> Option<[u8; N]> {
    bytes.get(offset..)?.first_chunk().copied()
}

pub fn code_units(bytes: &[u8]) -> Vec<u16> {
    bytes.as_chunks().0.iter().map(|&pair| u16::from_le_bytes(pair)).collect()
}
