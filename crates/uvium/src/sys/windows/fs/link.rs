//! Hard links, symlinks and junctions.

use std::os::windows::io::AsRawHandle;
use std::path::{Path, PathBuf};
use std::ptr::{null, null_mut};

use windows_sys::Win32::Foundation::{
    ERROR_INVALID_PARAMETER, ERROR_NOT_A_REPARSE_POINT, ERROR_SYMLINK_NOT_SUPPORTED, GENERIC_WRITE, HANDLE,
};
use windows_sys::Win32::Storage::FileSystem::*;
use windows_sys::Win32::System::IO::DeviceIoControl;
use windows_sys::Win32::System::Ioctl::{FSCTL_GET_REPARSE_POINT, FSCTL_SET_REPARSE_POINT};

use super::attributes::attributes_of;
use super::handle::{Links, Win32, open_existing, succeeded};
use super::names::{make_folder, rmdir};
use super::path::{wide_path, without_prefix};
use super::reparse;
use crate::sys::os_str::{to_utf16, wide};
use crate::sys::types::fs::LinkKind;
use crate::sys::windows::errno::{check, translate};
use crate::{Error, Result};

/// Makes a hard link at `path`.
pub fn link(existing: &Path, path: &Path) -> Result<()> {
    let (existing, path) = (wide_path(existing)?, wide_path(path)?);
    // SAFETY: both end in a NUL.
    check(unsafe { CreateHardLinkW(path.as_ptr(), existing.as_ptr(), null()) })
}

/// Makes a symlink or a junction at `path`.
pub fn symlink_as(target: &Path, path: &Path, kind: LinkKind) -> Result<()> {
    let (target, link) = (wide(target.as_os_str())?, wide_path(path)?);
    let flags = match kind {
        LinkKind::File => 0,
        LinkKind::Dir => SYMBOLIC_LINK_FLAG_DIRECTORY,
        LinkKind::Junction => {
            let point = reparse::junction(&target[..target.len() - 1]).ok_or(Error::EINVAL)?;
            make_folder(&link).map_err(translate)?;
            return set_reparse_point(&link, &point).map_err(translate).inspect_err(|_| _ = rmdir(path));
        }
    };
    // SAFETY: both end in a NUL.
    let create = |flags| succeeded(unsafe { CreateSymbolicLinkW(link.as_ptr(), target.as_ptr(), flags) }.into());
    match create(flags | SYMBOLIC_LINK_FLAG_ALLOW_UNPRIVILEGED_CREATE) {
        // Older systems do not know that flag.
        Err(ERROR_INVALID_PARAMETER) => create(flags),
        result => result,
    }
    .map_err(translate)
}

fn set_reparse_point(path: &[u16], point: &[u8]) -> Win32<()> {
    let folder = open_existing(path, GENERIC_WRITE, Links::Keep)?;
    let (handle, data, size) = (folder.as_raw_handle(), point.as_ptr().cast(), point.len() as u32);
    // SAFETY: the handle is a synchronous one, and the data has that size.
    succeeded(unsafe {
        DeviceIoControl(handle, FSCTL_SET_REPARSE_POINT, data, size, null_mut(), 0, &mut 0, null_mut())
    })
}

/// Where a link leads. `handle` comes from `open_existing`, with `Links::Keep` and `FILE_READ_ATTRIBUTES`.
pub fn target_of(handle: HANDLE) -> Win32<PathBuf> {
    // A file system without reparse points would refuse the question with another error.
    if attributes_of(handle)? & FILE_ATTRIBUTE_REPARSE_POINT == 0 {
        return Err(ERROR_NOT_A_REPARSE_POINT);
    }
    let (mut point, mut size) = (vec![0u8; MAXIMUM_REPARSE_DATA_BUFFER_SIZE as usize], 0);
    let (data, room) = (point.as_mut_ptr().cast(), point.len() as u32);
    // SAFETY: the handle is a synchronous one, and the buffer has that room.
    succeeded(unsafe {
        DeviceIoControl(handle, FSCTL_GET_REPARSE_POINT, null(), 0, data, room, &mut size, null_mut())
    })?;
    point.truncate(size as usize);
    reparse::target(&point).ok_or(ERROR_SYMLINK_NOT_SUPPORTED)
}

/// A symlink's or junction's target.
pub fn readlink(path: &Path) -> Result<PathBuf> {
    let link = open_existing(&wide_path(path)?, FILE_READ_ATTRIBUTES, Links::Keep).map_err(translate)?;
    target_of(link.as_raw_handle())
        .map_err(|code| if code == ERROR_NOT_A_REPARSE_POINT { Error::EINVAL } else { translate(code) })
}

/// The absolute path, with every link resolved, and its letters in the case that they have on the disk.
pub fn realpath(path: &Path) -> Result<PathBuf> {
    let long = std::fs::canonicalize(path)?;
    Ok(without_prefix(&to_utf16(long.as_os_str()), r"\\?\").unwrap_or(long))
}
