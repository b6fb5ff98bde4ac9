//! What the watcher needs to know of the system.

mod changes;
mod names;
mod streams;

use std::os::windows::io::AsRawHandle;
use std::path::{Path, PathBuf};
use std::ptr::null_mut;

pub use names::listed_name;
use windows_sys::Win32::Storage::FileSystem::{FILE_READ_ATTRIBUTES, GetVolumeInformationByHandleW};
use windows_sys::Win32::System::LibraryLoader::{GetModuleHandleW, GetProcAddress};
use windows_sys::core::{s, w};

use super::errno::check;
use super::text::until_nul;
/// A volume that is mounted on a folder is a change to that folder, of which its parent tells.
pub use crate::sys::types::watch::NoMountTable as MountTable;
use crate::sys::types::watch::{Deliver, Source, Streams, Watches};
use crate::{Error, Result};

/// A folder ignores letter case unless it was made not to, and an entry may have a short name too.
pub const HAS_ALIASES: bool = true;
/// A watch is an open handle. Its folder keeps its name when removed, and those above it cannot be moved.
pub const HOLDS_FOLDERS: bool = true;
/// Where git looks for the home folder, in order.
pub const HOME_VARIABLES: &[&str] = &["HOME", "USERPROFILE"];

/// By the start of the names that their drivers give. An SMB server announces every client's changes.
const SILENT: [&str; 4] = ["9P", "NFS", "FUSE", "VBoxSharedFolderFS"];

/// Git knows no `~user` here.
pub fn home_of(_user: &str) -> Option<PathBuf> {
    None
}

/// Git's configuration for all users, where its installer puts that.
pub fn git_system_config() -> Option<PathBuf> {
    Some(Path::new(&std::env::var_os("ProgramFiles")?).join(r"Git\etc\gitconfig"))
}

/// A recursive stream of Wine's misses the folders that were there before it, and loses one that is moved.
pub fn watches() -> Watches {
    // SAFETY: both names end in a NUL, and that library is always loaded.
    let is_wine = unsafe { GetProcAddress(GetModuleHandleW(w!("ntdll.dll")), s!("wine_get_version")) }.is_some();
    Watches::ByPath { can_recurse: !is_wine }
}

/// No watch follows its file here.
pub fn start_source() -> Option<Result<&'static dyn Source>> {
    None
}

/// These serve better than notify's, which can neither be flushed nor tell why one could not be opened.
pub fn start_streams(deliver: Deliver) -> Option<Result<Box<dyn Streams>>> {
    Some(streams::start(deliver))
}

/// There is no limit on watches but memory.
pub fn explain_limit(_error: Error) -> Option<&'static str> {
    None
}

/// The name of the file system at `path`, if others can change it without a notification.
pub fn silent_file_system(path: &Path) -> Option<&'static str> {
    let (file, mut name) = (changes::open(path, FILE_READ_ATTRIBUTES).ok()?, [0; 64]);
    let (handle, none) = (file.as_raw_handle(), null_mut());
    // SAFETY: the name has the room that is given, and the rest is not asked for.
    check(unsafe {
        GetVolumeInformationByHandleW(handle, null_mut(), 0, none, none, none, name.as_mut_ptr(), name.len() as u32)
    })
    .ok()?;
    let name = until_nul(&name);
    SILENT.into_iter().find(|known| name.starts_with(known))
}
