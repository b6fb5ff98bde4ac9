//! File systems that announce only this machine's own changes. The mount table is not read here.

use std::path::Path;

pub use crate::sys::types::watch::NoMountTable as MountTable;

/// The name of the file system at `path`, if others can change it without a notification.
pub fn silent_file_system(path: &Path) -> Option<&'static str> {
    let flags = rustix::fs::statfs(path).ok()?.f_flags;
    (flags & libc::MNT_LOCAL as u32 == 0).then_some("a network file system")
}
