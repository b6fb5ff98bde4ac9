//! The handles that a child inherits, and the block in which its C runtime finds them by number: a count, a byte of
//! flags for each, and then the handles, unaligned.

use std::fs::OpenOptions;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::ptr::null_mut;
use std::slice;

use windows_sys::Win32::Foundation::{
    DUPLICATE_SAME_ACCESS, DuplicateHandle, HANDLE, HANDLE_FLAG_INHERIT, INVALID_HANDLE_VALUE, SetHandleInformation,
};
use windows_sys::Win32::Storage::FileSystem::{
    FILE_GENERIC_READ, FILE_GENERIC_WRITE, FILE_READ_ATTRIBUTES, FILE_TYPE_DISK, FILE_TYPE_PIPE, GetFileType,
};
use windows_sys::Win32::System::Console::{GetStdHandle, STD_ERROR_HANDLE, STD_INPUT_HANDLE, STD_OUTPUT_HANDLE};
use windows_sys::Win32::System::Threading::{GetCurrentProcess, GetStartupInfoW, STARTUPINFOW};

use crate::sys::types::process::Slot;
use crate::sys::windows::descriptor::{self, Descriptor};
use crate::sys::windows::errno::check;
use crate::sys::windows::{pipe, socket};
use crate::{Error, Result};

const MOST: usize = 255;
const OPEN: u8 = 0x01;
const PIPE: u8 = 0x08;
const DEVICE: u8 = 0x40;

/// The child's ends, by number. They can be inherited.
pub struct Inherited(Vec<Option<OwnedHandle>>);

fn inheritable(handle: HANDLE) -> Result<OwnedHandle> {
    let mut copy = null_mut();
    // SAFETY: the system checks the handle, and the copy is ours.
    unsafe {
        let process = GetCurrentProcess();
        check(DuplicateHandle(process, handle, process, &mut copy, 0, true.into(), DUPLICATE_SAME_ACCESS))?;
        Ok(OwnedHandle::from_raw_handle(copy))
    }
}

/// The child's end, and ours.
fn open(index: usize, slot: Slot) -> Result<(Option<OwnedHandle>, Option<Descriptor>)> {
    Ok(match slot {
        Slot::Ignore if index > 2 => (None, None),
        Slot::Ignore => {
            let access = if index == 0 { FILE_GENERIC_READ } else { FILE_GENERIC_WRITE | FILE_READ_ATTRIBUTES };
            (Some(inheritable(OpenOptions::new().access_mode(access).open(r"\\.\NUL")?.as_raw_handle())?), None)
        }
        // A child would read it with calls for files, which do not work on a socket of ours.
        Slot::Inherit(fd) if socket::is_socket(descriptor::borrow(fd)?) => return Err(Error::ENOTSUP),
        Slot::Inherit(fd) => (Some(inheritable(fd as HANDLE)?), None),
        Slot::Pipe { readable, writable, nonblocking, ipc } => {
            // libuv aborts on an IPC pipe that is not overlapped.
            let (ours, theirs) = pipe::stdio_pair(readable, writable, nonblocking || ipc)?;
            (Some(inheritable(theirs.as_raw_handle())?), Some(ours))
        }
    })
}

fn flags_of(handle: &OwnedHandle) -> u8 {
    // SAFETY: the call takes no pointer.
    match unsafe { GetFileType(handle.as_raw_handle()) } {
        FILE_TYPE_DISK => OPEN,
        FILE_TYPE_PIPE => OPEN | PIPE,
        _ => OPEN | DEVICE,
    }
}

impl Inherited {
    /// Returns our end of each new pipe too.
    pub fn open(slots: &[Slot]) -> Result<(Self, Vec<Option<Descriptor>>)> {
        if slots.len() > MOST {
            return Err(Error::ENOTSUP);
        }
        let ends = slots.iter().enumerate().map(|(index, &slot)| open(index, slot));
        ends.collect::<Result<_>>().map(|(theirs, ours)| (Self(theirs), ours))
    }

    pub fn at(&self, index: usize) -> HANDLE {
        self.0[index].as_ref().map_or(INVALID_HANDLE_VALUE, AsRawHandle::as_raw_handle)
    }

    pub fn handles(&self) -> Vec<HANDLE> {
        self.0.iter().flatten().map(AsRawHandle::as_raw_handle).collect()
    }

    pub fn block(&self) -> Vec<u8> {
        let flags = self.0.iter().map(|handle| handle.as_ref().map_or(0, flags_of));
        let handles = (0..self.0.len()).flat_map(|index| self.at(index).addr().to_ne_bytes());
        (self.0.len() as u32).to_ne_bytes().into_iter().chain(flags).chain(handles).collect()
    }
}

fn handles_in(block: &[u8]) -> Option<impl Iterator<Item = HANDLE>> {
    let (count, rest) = block.split_first_chunk()?;
    let count = u32::from_ne_bytes(*count) as usize;
    let handles = rest.get(count..)?.as_chunks().0.get(..count)?;
    Some(handles.iter().map(|bytes| usize::from_ne_bytes(*bytes) as HANDLE))
}

/// Keeps the handles that this process has inherited as descriptors from being inherited again.
pub fn disable_stdio_inheritance() -> Result<()> {
    let mut startup = STARTUPINFOW::default();
    // SAFETY: the block comes with its size, and lasts as long as the process. The system checks each handle, any of
    // which may have been closed since.
    unsafe {
        GetStartupInfoW(&mut startup);
        let (start, size) = (startup.lpReserved2, startup.cbReserved2.into());
        let block = if start.is_null() { &[] } else { slice::from_raw_parts(start, size) };
        let standard = [STD_INPUT_HANDLE, STD_OUTPUT_HANDLE, STD_ERROR_HANDLE].map(|which| GetStdHandle(which));
        for handle in handles_in(block).into_iter().flatten().chain(standard) {
            SetHandleInformation(handle, HANDLE_FLAG_INHERIT, 0);
        }
    }
    Ok(())
}
