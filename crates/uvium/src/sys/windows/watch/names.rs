//! An entry's other names: those in another case, and its short one.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::ptr::null;

use windows_sys::Win32::Foundation::INVALID_HANDLE_VALUE;
use windows_sys::Win32::Storage::FileSystem::{
    FindClose, FindExInfoBasic, FindExSearchNameMatch, FindFirstFileExW, WIN32_FIND_DATAW,
};

use crate::sys::os_str::{as_bytes, from_utf16};
use crate::sys::windows::fs::path::wide_path;

const WILDCARDS: &[u8] = b"*?<>\"";

/// The last name of `path` as its folder lists it. `None` if nothing is there, or if that cannot be told.
pub fn listed_name(path: &Path) -> Option<OsString> {
    path.file_name().filter(|name| !as_bytes(name).iter().any(|byte| WILDCARDS.contains(byte)))?;
    let (path, mut found) = (wide_path(path).ok()?, WIN32_FIND_DATAW::default());
    let data = (&raw mut found).cast();
    // SAFETY: the path ends in a NUL, `found` is the structure of that level, and the search is closed once.
    unsafe {
        let search = FindFirstFileExW(path.as_ptr(), FindExInfoBasic, data, FindExSearchNameMatch, null(), 0);
        (search != INVALID_HANDLE_VALUE).then(|| FindClose(search))?;
    }
    found.cFileName.split(|&unit| unit == 0).next().map(from_utf16)
}

/// Whether it has the form of `PROGRA~1` or `INDEX~12.HTM`.
fn may_be_short(name: &OsStr) -> bool {
    let Some(name) = name.to_str().filter(|name| name.contains('~')) else { return false };
    let (stem, extension) = name.split_once('.').unwrap_or((name, ""));
    let is_numbered = stem.rsplit_once('~').is_some_and(|(_, number)| number.parse::<u32>().is_ok());
    is_numbered && stem.chars().count() <= 8 && extension.chars().count() <= 3
}

/// A change is told under the names that it was made through. Returns its path with long names, and the folder in which
/// a short name, if any, no longer leads anywhere.
pub fn lengthen(folder: &Path, below: &Path) -> (PathBuf, Option<PathBuf>) {
    let (mut path, mut unsure) = (folder.to_path_buf(), None);
    for name in below {
        match may_be_short(name).then(|| listed_name(&path.join(name))) {
            Some(Some(long)) => path.push(long),
            Some(None) => {
                unsure.get_or_insert_with(|| path.clone());
                path.push(name);
            }
            None => path.push(name),
        }
    }
    (path, unsure)
}
