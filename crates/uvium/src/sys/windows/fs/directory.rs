//! Reading folders.

use std::ffi::OsStr;
use std::os::windows::io::{AsRawHandle, OwnedHandle};
use std::path::{Path, PathBuf};

use windows_sys::Win32::Foundation::{ERROR_DELETE_PENDING, ERROR_INVALID_PARAMETER, HANDLE};
use windows_sys::Win32::Storage::FileSystem::{
    FILE_ATTRIBUTE_DEVICE, FILE_ATTRIBUTE_DIRECTORY, FILE_ATTRIBUTE_REPARSE_POINT, FILE_LIST_DIRECTORY,
};

use super::attributes::attributes_of;
use super::entries::next_entries;
use super::handle::{Links, open_existing};
use super::path::wide_path;
use super::stat::lstat;
use crate::sys::types::fs::{EntryType, RawFile, Stat};
use crate::sys::windows::crt::{self, OwnedFile, handle_of};
use crate::sys::windows::errno::translate;
use crate::{Error, Result};

/// Here libuv's `scandir` keeps the order of the file system.
pub const SORTS_SCANS: bool = false;

fn open_folder(path: &Path) -> Result<OwnedHandle> {
    let folder = open_existing(&wide_path(path)?, FILE_LIST_DIRECTORY, Links::Follow).map_err(translate)?;
    let is_other = attributes_of(folder.as_raw_handle()).is_ok_and(|bits| bits & FILE_ATTRIBUTE_DIRECTORY == 0);
    if is_other { Err(Error::ENOTDIR) } else { Ok(folder) }
}

/// Opens a folder for [`readdir`]. Close it like any descriptor.
pub fn opendir(path: &Path) -> Result<OwnedFile> {
    crt::adopt(open_folder(path)?)
}

/// Visits the next entries of an open folder, at least one unless it is at its end, without `.` and `..`. Returns how
/// many there were. As in libuv, every reparse point counts as a link.
pub fn readdir(fd: RawFile, mut visit: impl FnMut(&OsStr, EntryType)) -> Result<usize> {
    read_entries(handle_of(fd)?, |name, kind, _| visit(name, kind))
}

/// Like [`readdir`], for all that are left.
pub fn read_rest(fd: RawFile, mut visit: impl FnMut(&OsStr, EntryType)) -> Result<()> {
    while readdir(fd, &mut visit)? > 0 {}
    Ok(())
}

/// A folder that is being listed.
pub struct Folder(OwnedHandle, PathBuf);

impl Folder {
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self(open_folder(path)?, path.into()))
    }

    /// Like [`read_rest`], with each entry's inode number, and the type that `lstat` gives it.
    pub fn read(&self, mut visit: impl FnMut(&OsStr, EntryType, u64)) -> Result<()> {
        let mut visit = |name: &OsStr, kind, inode| match kind {
            EntryType::Link => visit(name, self.lstat(name).map_or(kind, |stat| stat.kind()), inode),
            _ => visit(name, kind, inode),
        };
        while read_entries(self.0.as_raw_handle(), &mut visit)? > 0 {}
        Ok(())
    }

    pub fn lstat(&self, name: &OsStr) -> Result<Stat> {
        lstat(&self.1.join(name))
    }

    pub fn lstat_briefly(&self, name: &OsStr) -> Result<Stat> {
        self.lstat(name)
    }
}

fn read_entries(folder: HANDLE, mut visit: impl FnMut(&OsStr, EntryType, u64)) -> Result<usize> {
    loop {
        let mut entries = next_entries(folder, None).or_else(|code| match code {
            // A folder that has been removed is empty.
            ERROR_DELETE_PENDING => Ok(Vec::new()),
            ERROR_INVALID_PARAMETER => Err(Error::ENOTDIR),
            _ => Err(translate(code)),
        })?;
        let is_at_end = entries.is_empty();
        entries.retain(|entry| !matches!(entry.name.as_encoded_bytes(), b"" | b"." | b".."));
        for entry in &entries {
            visit(&entry.name, kind_of(entry.info.FileAttributes), entry.info.FileId as u64);
        }
        if is_at_end || !entries.is_empty() {
            return Ok(entries.len());
        }
    }
}

fn kind_of(attributes: u32) -> EntryType {
    let kinds = [
        (FILE_ATTRIBUTE_DEVICE, EntryType::Char),
        (FILE_ATTRIBUTE_REPARSE_POINT, EntryType::Link),
        (FILE_ATTRIBUTE_DIRECTORY, EntryType::Dir),
    ];
    kinds.iter().find(|row| attributes & row.0 != 0).map_or(EntryType::File, |row| row.1)
}
