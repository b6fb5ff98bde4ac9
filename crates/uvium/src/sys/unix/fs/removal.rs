//! Removing a tree. The standard library recurses, and overflows the stack on a deep one.

use std::ffi::OsString;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::path::Path;

use rustix::fs::{AtFlags, CWD, Mode, OFlags, openat, unlinkat};

use super::directory::read_rest;
use crate::sys::types::fs::EntryType;
use crate::sys::unix::retry;
use crate::{Error, Result};

/// A folder that is being emptied. It is held open, so that no link that takes its place is followed.
struct Level {
    fd: OwnedFd,
    name: OsString,
    entries: Vec<(OsString, EntryType)>,
}

/// `None` if it was no folder, and has been removed.
fn enter(parent: BorrowedFd<'_>, name: OsString, may_be_folder: bool) -> Result<Option<Level>> {
    let flags = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::NOFOLLOW | OFlags::CLOEXEC;
    match if may_be_folder { retry(|| openat(parent, &name, flags, Mode::empty())) } else { Err(Error::ENOTDIR) } {
        Ok(fd) => {
            let mut entries = Vec::new();
            read_rest(fd.as_raw_fd(), |name, kind| entries.push((name.into(), kind)))?;
            entries.reverse();
            Ok(Some(Level { fd, name, entries }))
        }
        Err(Error::ENOTDIR | Error::ELOOP) => retry(|| unlinkat(parent, &name, AtFlags::empty())).map(|()| None),
        Err(error) => Err(error),
    }
}

fn unless_gone<T: Default>(result: Result<T>) -> Result<T> {
    result.or_else(|error| if error == Error::ENOENT { Ok(T::default()) } else { Err(error) })
}

/// Removes a folder with all that is in it, or a link. What vanishes below it meanwhile is no error.
pub fn remove_all(path: &Path) -> Result<()> {
    if !matches!(super::stat::lstat(path)?.kind(), EntryType::Dir | EntryType::Link) {
        return Err(Error::ENOTDIR);
    }
    let mut levels = Vec::from_iter(enter(CWD, path.into(), true)?);
    while let Some(mut level) = levels.pop() {
        if let Some((name, kind)) = level.entries.pop() {
            let below =
                unless_gone(enter(level.fd.as_fd(), name, matches!(kind, EntryType::Dir | EntryType::Unknown)))?;
            levels.push(level);
            levels.extend(below);
        } else {
            let parent = levels.last().map_or(CWD, |parent| parent.fd.as_fd());
            unless_gone(retry(|| unlinkat(parent, &level.name, AtFlags::REMOVEDIR)))?;
        }
    }
    Ok(())
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_deep_tree_needs_no_deep_stack() {
        let top = std::env::temp_dir().join(format!("uvium-deep-{}", std::process::id()));
        // Its path and its descriptors are within the usual limits.
        std::fs::create_dir_all(top.join("d/".repeat(900))).unwrap();
        let remove = || remove_all(&top);
        let thread = std::thread::Builder::new().stack_size(64 * 1024);
        assert_eq!(std::thread::scope(|scope| thread.spawn_scoped(scope, remove).unwrap().join().unwrap()), Ok(()));
        assert!(!top.exists());
    }
}
