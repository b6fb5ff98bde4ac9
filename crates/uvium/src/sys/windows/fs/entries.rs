//! What a folder says of its entries.

use std::ffi::OsString;
use std::mem::offset_of;
use std::ptr::{self, null, null_mut};

use windows_sys::Wdk::Storage::FileSystem::{
    FILE_DIRECTORY_INFORMATION, FILE_ID_FULL_DIR_INFORMATION, FileDirectoryInformation, FileIdFullDirectoryInformation,
    NtQueryDirectoryFile,
};
use windows_sys::Win32::Foundation::{
    HANDLE, STATUS_INVALID_INFO_CLASS, STATUS_INVALID_PARAMETER, STATUS_NO_MORE_FILES, STATUS_NO_SUCH_FILE,
    STATUS_NOT_SUPPORTED, UNICODE_STRING,
};

use super::handle::{Win32, code_units, complete_on, field};
use crate::sys::os_str::from_utf16;
use crate::sys::windows::errno::code_of_status;

const BATCH_SIZE: usize = 32 * 1024;

#[repr(align(8))]
struct Batch([u8; BATCH_SIZE]);

pub struct Entry {
    pub name: OsString,
    /// Its `FileId` is 0 where the file system has none.
    pub info: FILE_ID_FULL_DIR_INFORMATION,
}

/// The next entries, with `.` and `..`; none at the end. With `only`, which must hold no wildcard, just that entry.
pub fn next_entries(folder: HANDLE, only: Option<&[u16]>) -> Win32<Vec<Entry>> {
    let mut batch = Batch([0; BATCH_SIZE]);
    let mask = only.map(|name| {
        let size = size_of_val(name).min(u16::MAX.into()) as u16;
        UNICODE_STRING { Length: size, MaximumLength: size, Buffer: name.as_ptr().cast_mut() }
    });
    // Without an event, which Wine refuses here.
    let mut ask = |class| {
        let (memory, mask) = (batch.0.as_mut_ptr().cast(), mask.as_ref().map_or(null(), ptr::from_ref));
        // SAFETY: `complete_on` waits for the end of the call, until which the batch and the mask stay.
        complete_on(folder, |block| unsafe {
            NtQueryDirectoryFile(
                folder,
                null_mut(),
                None,
                null(),
                block,
                memory,
                BATCH_SIZE as u32,
                class,
                false,
                mask,
                false,
            )
        })
    };
    let (outcome, name_offset) = match ask(FileIdFullDirectoryInformation) {
        (STATUS_INVALID_INFO_CLASS | STATUS_NOT_SUPPORTED | STATUS_INVALID_PARAMETER, _) => {
            (ask(FileDirectoryInformation), offset_of!(FILE_DIRECTORY_INFORMATION, FileName))
        }
        outcome => (outcome, offset_of!(FILE_ID_FULL_DIR_INFORMATION, FileName)),
    };
    match outcome {
        (0.., size) => Ok(parse(&batch.0[..size.min(BATCH_SIZE)], name_offset)),
        (STATUS_NO_MORE_FILES | STATUS_NO_SUCH_FILE, _) => Ok(Vec::new()),
        (status, _) => Err(code_of_status(status)),
    }
}

/// The shorter layout is the longer one up to its name.
fn parse(batch: &[u8], name_offset: usize) -> Vec<Entry> {
    let records = std::iter::successors(Some(batch), |record| match u32::from_le_bytes(field(record, 0)?) {
        0 => None,
        next => record.get(next as usize..),
    });
    let entry = |record: &[u8]| {
        let mut head = [0; size_of::<FILE_ID_FULL_DIR_INFORMATION>()];
        head[..name_offset].copy_from_slice(record.get(..name_offset)?);
        // SAFETY: the structure holds only integers, and the array has its size.
        let info = unsafe { head.as_ptr().cast::<FILE_ID_FULL_DIR_INFORMATION>().read_unaligned() };
        let name = code_units(record[name_offset..].get(..info.FileNameLength as usize)?);
        // Some network drives count a final NUL.
        Some(Entry { name: from_utf16(name.split(|&unit| unit == 0).next()?), info })
    };
    records.filter_map(entry).collect()
}
