//! Looking at the disk.

use std::path::Path;

use super::Name;
use crate::fs::{self, EntryType, Stat, Time};
use crate::sys::fs::directory::Folder;
use crate::watch::Problem;
use crate::watch::source::explain_limit;
use crate::{Error, Result};

/// What the watcher does with a symlink, which depends on the roots.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LinkUse {
    Kept,
    /// It leads to a root, and is followed for that alone.
    Passed,
    Followed,
}

/// What is at a path.
#[derive(Clone, Copy)]
pub struct Found {
    pub kind: EntryType,
    pub inode: u64,
    /// `None` unless the path is a symlink.
    pub link: Option<LinkUse>,
    /// It is what that points to.
    pub is_followed: bool,
    /// Something may be mounted on it.
    pub is_mount: bool,
    /// A file with several hard links. Only a `stat` tells.
    pub has_twins: bool,
    /// See [`Inventory::times`](crate::watch::Inventory::times).
    pub time: f64,
}

impl Found {
    fn new(kind: EntryType, inode: u64) -> Self {
        Self { kind, inode, link: None, is_followed: false, is_mount: false, has_twins: false, time: 0.0 }
    }

    fn of(stat: &Stat) -> Self {
        let time = match (stat.kind(), stat.mtime) {
            (EntryType::Dir, _) => stat.birthtime,
            // Reproducible builds give every file this time.
            (_, Time { sec: 0, nsec: 0 }) => stat.ctime,
            (_, modified) => modified,
        };
        let has_twins = stat.kind() == EntryType::File && stat.nlink > 1;
        Self { time: time.sec as f64 * 1e3 + f64::from(time.nsec) / 1e6, has_twins, ..Self::new(stat.kind(), stat.ino) }
    }

    /// Whether it is not really in its folder, whose watch then tells nothing of it.
    pub fn is_elsewhere(self) -> bool {
        self.is_followed || self.is_mount
    }
}

/// A way through a link that loops leads nowhere, like one through a file.
pub fn is_absence(error: Error) -> bool {
    matches!(error, Error::ENOENT | Error::ENOTDIR | Error::ELOOP)
}

/// `None` if nothing is there.
pub fn look_at(path: &Path) -> Result<Option<Found>> {
    match fs::lstat(path) {
        Ok(stat) => Ok(Some(Found::of(&stat))),
        Err(error) if is_absence(error) => Ok(None),
        Err(error) => Err(error),
    }
}

/// Sorted by name.
pub type Listing = Vec<(Name, Found)>;

pub fn list(folder: &Path, with_stats: bool) -> Result<Listing> {
    let (folder, mut entries) = (Folder::open(folder)?, Vec::with_capacity(16));
    folder.read(|name, kind, inode| entries.push((name.into(), Found::new(kind, inode))))?;
    entries.sort_unstable_by(|one: &(Name, _), other| one.0.cmp(&other.0));
    // A name that is replaced during the listing can come twice.
    entries.dedup_by(|one, other| one.0 == other.0);
    for (name, found) in entries.iter_mut().filter(|_| with_stats) {
        let stat = if found.kind == EntryType::Dir { folder.lstat(name) } else { folder.lstat_briefly(name) };
        *found = stat.map_or(*found, |stat| Found::of(&stat));
    }
    Ok(entries)
}

/// What the link at `path` points to, unless that is nothing, or a folder that `path` is inside.
pub fn follow(path: &Path, may_cycle: bool) -> Option<Found> {
    let target = fs::stat(path).ok()?;
    let is_target = |folder: &Path| fs::stat(folder).is_ok_and(|stat| (stat.dev, stat.ino) == (target.dev, target.ino));
    let is_cycle = may_cycle && target.kind() == EntryType::Dir && path.ancestors().skip(1).any(is_target);
    (!is_cycle).then_some(Found { is_followed: true, ..Found::of(&target) })
}

pub fn watch_problem(error: Error, path: &Path) -> Problem {
    Problem { reason: explain_limit(error).map(String::from), ..Problem::new(error, "watch", path) }
}
