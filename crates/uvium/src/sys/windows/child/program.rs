//! Finding the file to run, where `cmd.exe` would look. Only `.com` and `.exe` are added to a name.

use std::ffi::OsStr;
use std::path::{self, Component, Path, PathBuf, Prefix};

use windows_sys::Win32::Storage::FileSystem::{FILE_ATTRIBUTE_DIRECTORY, GetFileAttributesW, INVALID_FILE_ATTRIBUTES};
use windows_sys::Win32::System::Environment::NeedCurrentDirectoryForExePathW;
use windows_sys::core::w;

use crate::sys::windows::fs::path::wide_path;
use crate::sys::windows::os_str::{as_bytes, from_bytes};
use crate::{Error, Result};

/// Windows would hand a batch file to `cmd.exe`, which reads its arguments as commands however they are quoted.
fn refuse_batch_file(path: &Path) -> Result<()> {
    let path = as_bytes(path.as_os_str());
    // Windows drops dots and spaces from the end of a name.
    let end = path.iter().rposition(|byte| *byte != b'.' && !byte.is_ascii_whitespace()).map_or(0, |last| last + 1);
    match &path[end.saturating_sub(4)..end].to_ascii_lowercase()[..] {
        b".bat" | b".cmd" => Err(Error::EINVAL),
        _ => Ok(()),
    }
}

/// The folders of a `PATH`. One that is in quotes of either kind may hold semicolons.
fn folders(mut list: &[u8]) -> impl Iterator<Item = &Path> {
    let is_quote = |byte: &u8| b"\"'".contains(byte);
    let entries = std::iter::from_fn(move || {
        let first = list.first()?;
        let find = |wanted: u8, from: usize| (from..list.len()).find(|&at| list[at] == wanted).unwrap_or(list.len());
        let mut entry = &list[..find(b';', if is_quote(first) { find(*first, 1) } else { 0 })];
        list = list.get(entry.len() + 1..).unwrap_or_default();
        entry = entry.split_first().filter(|(first, _)| is_quote(first)).map_or(entry, |(_, rest)| rest);
        Some(entry.split_last().filter(|(last, _)| is_quote(last)).map_or(entry, |(_, rest)| rest))
    });
    entries.filter(|entry| !entry.is_empty()).flat_map(from_bytes).map(Path::new)
}

/// Like `join`, and `C:name` is in `cwd` too if that is on the same drive.
fn resolve<'a>(cwd: &'a Path, path: &'a Path) -> PathBuf {
    let drive = |path: &'a Path| match path.components().next() {
        Some(Component::Prefix(prefix)) => Some(prefix.kind()).filter(|kind| matches!(kind, Prefix::Disk(_))),
        _ => None,
    };
    let is_below_cwd = !path.has_root() && drive(path).is_some() && drive(path) == drive(cwd);
    if is_below_cwd { cwd.join(path.components().skip(1).collect::<PathBuf>()) } else { cwd.join(path) }
}

/// By its attributes, because the alias of a packaged program cannot be opened.
fn is_file(path: &Path) -> bool {
    // SAFETY: the path ends in a NUL.
    let attributes = wide_path(path).map(|path| unsafe { GetFileAttributesW(path.as_ptr()) });
    attributes.is_ok_and(|bits| bits != INVALID_FILE_ATTRIBUTES && bits & FILE_ATTRIBUTE_DIRECTORY == 0)
}

/// The program's full path. `cwd` and `path` are the child's.
pub fn find(file: &OsStr, cwd: &Path, path: &OsStr, is_exact: bool) -> Result<PathBuf> {
    refuse_batch_file(file.as_ref())?;
    let whole = as_bytes(file);
    if matches!(whole, b"" | b".") {
        return Err(Error::ENOENT);
    }
    let name = whole.rsplit(|byte| br"\/:".contains(byte)).next().unwrap_or_default();
    let has_folder = name.len() < whole.len();
    let has_extension = name.split_last().is_some_and(|(_, rest)| rest.contains(&b'.'));
    let added = if name.ends_with(b".") { ["com", "exe"] } else { [".com", ".exe"] };
    let endings = (has_extension || has_folder && is_exact).then_some("").into_iter().chain(added);
    let names: Vec<_> = endings.map(|ending| [file, ending.as_ref()].join(OsStr::new(""))).collect();

    // SAFETY: the name ends in a NUL.
    let looks_here = has_folder || unsafe { NeedCurrentDirectoryForExePathW(w!("")) } != 0;
    let places = looks_here.then_some(Path::new("")).into_iter().chain(folders(as_bytes(path)).filter(|_| !has_folder));
    let mut candidates = places.flat_map(|place| names.iter().map(move |name| resolve(cwd, &place.join(name))));
    let found = path::absolute(candidates.find(|candidate| is_file(candidate)).ok_or(Error::ENOENT)?)?;
    // The name alone does not show a batch file in `run.bat\x\..`.
    refuse_batch_file(&found).map(|()| found)
}
