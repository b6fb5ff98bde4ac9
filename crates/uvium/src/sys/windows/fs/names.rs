//! Making, moving and removing the names in a folder.

use std::os::windows::io::AsRawHandle;
use std::path::{Path, PathBuf};
use std::ptr::null;

use windows_sys::Win32::Foundation::{
    ERROR_CALL_NOT_IMPLEMENTED, ERROR_DIRECTORY, ERROR_INVALID_FUNCTION, ERROR_INVALID_NAME, ERROR_INVALID_PARAMETER,
    ERROR_NOT_SUPPORTED, HANDLE,
};
use windows_sys::Win32::Storage::FileSystem::*;

use super::attributes::{attributes_of, set_writable};
use super::flags::{O_CREAT, O_EXCL, O_RDWR};
use super::handle::{self, Links, Win32, open_existing, succeeded};
use super::link::target_of;
use super::path::wide_path;
use super::stat::stat;
use super::{OwnedFile, open};
use crate::sys::os_str;
use crate::sys::types::fs::CopyOptions;
use crate::sys::windows::errno::{check, translate};
use crate::{Error, Result};

/// Makes a folder. It has no mode.
pub fn mkdir(path: &Path, _mode: u32) -> Result<()> {
    make_folder(&wide_path(path)?).map_err(|code| match code {
        ERROR_INVALID_NAME | ERROR_DIRECTORY => Error::EINVAL,
        _ => translate(code),
    })
}

pub fn make_folder(path: &[u16]) -> Win32<()> {
    // SAFETY: a path from `wide_path` ends in a NUL.
    succeeded(unsafe { CreateDirectoryW(path.as_ptr(), null()) })
}

/// Renames, replacing a file that is at `to`.
pub fn rename(from: &Path, to: &Path) -> Result<()> {
    let (from, to) = (wide_path(from)?, wide_path(to)?);
    // SAFETY: both end in a NUL.
    check(unsafe { MoveFileExW(from.as_ptr(), to.as_ptr(), MOVEFILE_REPLACE_EXISTING) })
}

/// Removes a name that is not a folder's, even if it is read-only.
pub fn unlink(path: &Path) -> Result<()> {
    remove(path, |handle, is_folder| if is_folder && target_of(handle).is_err() { Err(Error::EPERM) } else { Ok(()) })
}

/// Removes an empty folder. As in libuv, a file is `ENOENT`.
pub fn rmdir(path: &Path) -> Result<()> {
    remove(path, |_, is_folder| if is_folder { Ok(()) } else { Err(Error::ENOENT) })
}

fn remove(path: &Path, allow: impl FnOnce(HANDLE, bool) -> Result<()>) -> Result<()> {
    let path = wide_path(path)?;
    let file = open_existing(&path, FILE_READ_ATTRIBUTES | DELETE, Links::Keep).map_err(translate)?;
    let handle = file.as_raw_handle();
    let attributes = attributes_of(handle).map_err(translate)?;
    allow(handle, attributes & FILE_ATTRIBUTE_DIRECTORY != 0)?;
    // This way the name goes at once, whoever has the file open.
    let flags = FILE_DISPOSITION_FLAG_DELETE
        | FILE_DISPOSITION_FLAG_POSIX_SEMANTICS
        | FILE_DISPOSITION_FLAG_IGNORE_READONLY_ATTRIBUTE;
    match handle::set(handle, FileDispositionInfoEx, &FILE_DISPOSITION_INFO_EX { Flags: flags }) {
        Err(code) if lacks_call(code) => remove_on_close(&path, handle, attributes & FILE_ATTRIBUTE_READONLY != 0),
        result => result,
    }
    .map_err(translate)
}

/// How older systems and simpler file systems refuse a call that they do not know.
fn lacks_call(code: u32) -> bool {
    matches!(code, ERROR_NOT_SUPPORTED | ERROR_INVALID_PARAMETER | ERROR_INVALID_FUNCTION | ERROR_CALL_NOT_IMPLEMENTED)
}

fn remove_on_close(path: &[u16], handle: HANDLE, is_read_only: bool) -> Win32<()> {
    let mark = || handle::set(handle, FileDispositionInfo, &FILE_DISPOSITION_INFO { DeleteFile: true });
    if !is_read_only {
        return mark();
    }
    set_writable(path, true)?;
    mark().inspect_err(|_| _ = set_writable(path, false))
}

/// Copies a file with its attributes and modification time.
pub fn copy_by_system(from: &Path, to: &Path, options: CopyOptions) -> Option<Result<()>> {
    let copy = || {
        if options.ficlone_force {
            return Err(Error::ENOSYS);
        }
        let (source, destination) = (wide_path(from)?, wide_path(to)?);
        let identity = |path| stat(path).map(|stat| (stat.dev, stat.ino));
        // SAFETY: both end in a NUL.
        match check(unsafe { CopyFileW(source.as_ptr(), destination.as_ptr(), options.excl.into()) }) {
            Err(Error::EBUSY) if identity(from).is_ok_and(|source| identity(to) == Ok(source)) => Ok(()),
            result => result,
        }
    };
    Some(copy())
}

fn fill_template<T>(template: &Path, make: impl Fn(&Path) -> Result<T>) -> Result<(T, PathBuf)> {
    const LETTERS: &[u8] = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
    const ATTEMPTS: usize = 1 << 15;
    let start = os_str::as_bytes(template.as_os_str()).strip_suffix(b"XXXXXX").ok_or(Error::EINVAL)?;
    for _ in 0..ATTEMPTS {
        let (random, base) = (getrandom::u64().map_err(|_| Error::EIO)? as usize, LETTERS.len());
        let end = (0..6).map(|place| LETTERS[random / base.pow(place) % base]);
        let path = PathBuf::from(os_str::from_vec(start.iter().copied().chain(end).collect())?);
        match make(&path) {
            Err(Error::EEXIST) => {}
            result => return result.map(|made| (made, path)),
        }
    }
    Err(Error::EEXIST)
}

/// Makes a folder with a new name. `template` ends in `XXXXXX`.
pub fn mkdtemp(template: &Path) -> Result<PathBuf> {
    fill_template(template, |path| make_folder(&wide_path(path)?).map_err(translate)).map(|((), path)| path)
}

/// Makes and opens a file with a new name. `template` ends in `XXXXXX`.
pub fn mkstemp(template: &Path) -> Result<(OwnedFile, PathBuf)> {
    fill_template(template, |path| open(path, O_RDWR | O_CREAT | O_EXCL, 0o600))
}
