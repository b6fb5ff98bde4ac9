//! File and file system metadata.

use std::os::windows::io::AsRawHandle;
use std::path::{self, Path};

use windows_sys::Wdk::Storage::FileSystem::{
    FILE_ALL_INFORMATION, FILE_BASIC_INFORMATION, FileAllInformation, FileFsDeviceInformation,
    FileFsFullSizeInformation, FileFsVolumeInformation, NtQueryInformationFile, NtQueryVolumeInformationFile,
};
use windows_sys::Wdk::System::SystemServices::{FILE_FS_DEVICE_INFORMATION, FILE_FS_FULL_SIZE_INFORMATION};
use windows_sys::Win32::Foundation::{
    ERROR_ACCESS_DENIED, ERROR_NOT_A_REPARSE_POINT, ERROR_SHARING_VIOLATION, ERROR_SYMLINK_NOT_SUPPORTED, HANDLE,
};
use windows_sys::Win32::Storage::FileSystem::{
    FILE_ATTRIBUTE_DIRECTORY, FILE_ATTRIBUTE_READONLY, FILE_ATTRIBUTE_REPARSE_POINT, FILE_LIST_DIRECTORY,
    FILE_READ_ATTRIBUTES, FILE_TYPE_CHAR, FILE_TYPE_DISK, FILE_TYPE_PIPE, GetFileType,
};
use windows_sys::Win32::System::Console::GetConsoleMode;
use windows_sys::Win32::System::Ioctl::{FILE_DEVICE_CONSOLE, FILE_DEVICE_NAMED_PIPE, FILE_DEVICE_NULL};

use super::attributes::time_of;
use super::entries::next_entries;
use super::handle::{Links, Win32, open_existing, query};
use super::link::target_of;
use super::path::wide_path;
use crate::sys::os_str;
use crate::sys::types::fs::{EntryType, RawFile, Stat, StatFs};
use crate::sys::windows::crt::handle_of;
use crate::sys::windows::errno::translate;
use crate::{Error, Result};

const S_IFIFO: u32 = 0o010_000;
const S_IFCHR: u32 = 0o020_000;
const S_IFDIR: u32 = 0o040_000;
const S_IFREG: u32 = 0o100_000;
const S_IFLNK: u32 = 0o120_000;
const BLOCK_SIZE: u64 = 4096;

/// A file's metadata.
pub fn stat(path: &Path) -> Result<Stat> {
    stat_at(path, Links::Follow)
}

/// Like [`stat`], for a symlink or junction itself.
pub fn lstat(path: &Path) -> Result<Stat> {
    stat_at(path, Links::Keep)
}

fn stat_at(path: &Path, links: Links) -> Result<Stat> {
    let path = without_final_slash(path);
    let result = match open_existing(&wide_path(path)?, FILE_READ_ATTRIBUTES, links) {
        Ok(file) => stat_of(file.as_raw_handle(), links),
        Err(code @ (ERROR_ACCESS_DENIED | ERROR_SHARING_VIOLATION)) => stat_from_folder(path, links).ok_or(code),
        Err(code) => Err(code),
    };
    match result {
        Err(ERROR_SYMLINK_NOT_SUPPORTED | ERROR_NOT_A_REPARSE_POINT) if links == Links::Keep => stat(path),
        result => result.map_err(translate),
    }
}

/// libuv lets a file's name end in one.
fn without_final_slash(path: &Path) -> &Path {
    match os_str::as_bytes(path.as_os_str()) {
        [.., b':', _] => path,
        [rest @ .., b'/' | b'\\'] if !rest.is_empty() => os_str::from_bytes(rest).map_or(path, Path::new),
        _ => path,
    }
}

/// An open file's metadata.
pub fn fstat(fd: RawFile) -> Result<Stat> {
    let handle = handle_of(fd)?;
    let stream = |mode, kind| Ok(Stat { ino: handle as u64, ..device(mode, kind) });
    // SAFETY: the only pointer is to a temporary.
    unsafe {
        match GetFileType(handle) {
            FILE_TYPE_PIPE => stream(S_IFIFO, FILE_DEVICE_NAMED_PIPE),
            FILE_TYPE_CHAR if GetConsoleMode(handle, &mut 0) != 0 => stream(S_IFCHR, FILE_DEVICE_CONSOLE),
            FILE_TYPE_CHAR | FILE_TYPE_DISK => stat_of(handle, Links::Follow).map_err(translate),
            _ => Err(Error::EBADF),
        }
    }
}

/// The size of an open file, if it is a regular one.
pub fn regular_size(fd: RawFile) -> Result<Option<u64>> {
    fstat(fd).map(|stat| (stat.kind() == EntryType::File).then_some(stat.size))
}

fn device(mode: u32, kind: u32) -> Stat {
    Stat { mode, nlink: 1, rdev: u64::from(kind) << 16, ..Stat::default() }
}

fn stat_of(handle: HANDLE, links: Links) -> Win32<Stat> {
    // SAFETY: it is the structure of that class.
    let on: FILE_FS_DEVICE_INFORMATION =
        unsafe { query(NtQueryVolumeInformationFile, handle, FileFsDeviceInformation) }?;
    if on.DeviceType == FILE_DEVICE_NULL {
        return Ok(Stat { blksize: BLOCK_SIZE, ..device(S_IFCHR | 0o666, FILE_DEVICE_NULL) });
    }
    // SAFETY: it is the structure of that class.
    let all: FILE_ALL_INFORMATION = unsafe { query(NtQueryInformationFile, handle, FileAllInformation) }?;
    let (basic, standard) = (all.BasicInformation, all.StandardInformation);
    let is_link = links == Links::Keep && basic.FileAttributes & FILE_ATTRIBUTE_REPARSE_POINT != 0;
    let size = if is_link { target_of(handle)?.as_os_str().len() as i64 } else { standard.EndOfFile };
    Ok(Stat {
        dev: serial_number(handle),
        nlink: standard.NumberOfLinks.into(),
        ino: all.InternalInformation.IndexNumber as u64,
        ..describe(&basic, is_link, size, standard.AllocationSize)
    })
}

/// Some files, such as the page file, cannot be opened at all. Their folder still knows most.
fn stat_from_folder(path: &Path, links: Links) -> Option<Stat> {
    let path = path::absolute(path).ok()?;
    let name = path.file_name().filter(|name| !name.as_encoded_bytes().iter().any(|byte| b"*?<>\"".contains(byte)))?;
    let folder = open_existing(&wide_path(path.parent()?).ok()?, FILE_LIST_DIRECTORY, Links::Follow).ok()?;
    let info = next_entries(folder.as_raw_handle(), Some(&os_str::to_utf16(name))).ok()?.first()?.info;
    let is_link = info.FileAttributes & FILE_ATTRIBUTE_REPARSE_POINT != 0;
    let basic = FILE_BASIC_INFORMATION {
        CreationTime: info.CreationTime,
        LastAccessTime: info.LastAccessTime,
        LastWriteTime: info.LastWriteTime,
        ChangeTime: info.ChangeTime,
        FileAttributes: info.FileAttributes,
    };
    let stat = describe(&basic, is_link, info.EndOfFile, info.AllocationSize);
    let stat = Stat { dev: serial_number(folder.as_raw_handle()), nlink: 1, ino: info.FileId as u64, ..stat };
    (!is_link || links == Links::Keep).then_some(stat)
}

fn describe(basic: &FILE_BASIC_INFORMATION, is_link: bool, size: i64, allocated: i64) -> Stat {
    let has = |attribute| basic.FileAttributes & attribute != 0;
    let (kind, size) = match (is_link, has(FILE_ATTRIBUTE_DIRECTORY)) {
        (true, _) => (S_IFLNK, size),
        (false, true) => (S_IFDIR, 0),
        (false, false) => (S_IFREG, size),
    };
    Stat {
        mode: kind | if has(FILE_ATTRIBUTE_READONLY) { 0o444 } else { 0o666 },
        size: size as u64,
        blksize: BLOCK_SIZE,
        blocks: allocated as u64 / 512,
        atime: time_of(basic.LastAccessTime),
        mtime: time_of(basic.LastWriteTime),
        ctime: time_of(basic.ChangeTime),
        birthtime: time_of(basic.CreationTime),
        ..Stat::default()
    }
}

/// 0 for a volume that has none.
fn serial_number(handle: HANDLE) -> u64 {
    // SAFETY: these are the words of `FILE_FS_VOLUME_INFORMATION`, which as a structure has a `bool` that may not be one.
    let words = unsafe { query::<[u64; 3]>(NtQueryVolumeInformationFile, handle, FileFsVolumeInformation) };
    words.map_or(0, |[_created, serial_and_label, _]| u64::from(serial_and_label as u32))
}

/// The metadata of the file system that holds `path`. It has no type, and no count of files.
pub fn statfs(path: &Path) -> Result<StatFs> {
    let file = open_existing(&wide_path(path)?, FILE_READ_ATTRIBUTES, Links::Follow).map_err(translate)?;
    // SAFETY: it is the structure of that class.
    let sizes = unsafe { query(NtQueryVolumeInformationFile, file.as_raw_handle(), FileFsFullSizeInformation) };
    let sizes: FILE_FS_FULL_SIZE_INFORMATION = sizes.map_err(translate)?;
    let unit = u64::from(sizes.SectorsPerAllocationUnit) * u64::from(sizes.BytesPerSector);
    Ok(StatFs {
        kind: 0,
        bsize: unit,
        frsize: unit,
        blocks: sizes.TotalAllocationUnits as u64,
        bfree: sizes.ActualAvailableAllocationUnits as u64,
        bavail: sizes.CallerAvailableAllocationUnits as u64,
        files: 0,
        ffree: 0,
    })
}
