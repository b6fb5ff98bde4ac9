//! Looking at the disk.

use std::ffi::OsStr;
use std::os::fd::AsRawFd;
use std::path::Path;

use crate::fs::{self, EntryType, Stat};
use crate::sys::clock;
use crate::sys::fs::directory::read_entries;
use crate::watch::Problem;
use crate::watch::source::explain_limit;
use crate::{Error, Result};

/// A digest of a file's metadata. Snapshots store it, so the way it is computed must never change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stamp(pub u64);

impl Stamp {
    pub const UNKNOWN: Self = Self(0);
    /// Taken within the clock tick of the file's last change, so a further change might not alter it.
    const UNSURE: u64 = 1;
    const KNOWN: u64 = 2;

    pub fn of(stat: &Stat) -> Self {
        let Stat { ino, size, mtime, ctime, .. } = *stat;
        let words = [ino, size, mtime.sec as u64, mtime.nsec.into(), ctime.sec as u64, ctime.nsec.into()];
        // FNV-1a
        let bytes = words.into_iter().flat_map(u64::to_le_bytes);
        let digest = bytes
            .fold(0xcbf2_9ce4_8422_2325, |digest: u64, byte| (digest ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
        Self(digest << 2 | Self::KNOWN | u64::from(clock::is_current_tick(ctime)))
    }

    pub fn is_unsure(self) -> bool {
        self.0 & Self::UNSURE != 0
    }

    pub fn unsure(self) -> Self {
        Self(self.0 | Self::UNSURE)
    }

    pub fn differs_from(self, other: Self) -> bool {
        self.unsure() != other.unsure()
    }
}

/// What is at a path.
#[derive(Clone, Copy)]
pub struct Found {
    pub kind: EntryType,
    pub inode: u64,
    /// It is what a symlink points to.
    pub is_followed: bool,
}

pub fn is_absence(error: Error) -> bool {
    matches!(error, Error::ENOENT | Error::ENOTDIR)
}

/// `None` if nothing is there.
pub fn look_at(path: &Path) -> Result<Option<Found>> {
    match fs::lstat(path) {
        Ok(stat) => Ok(Some(Found { kind: stat.kind(), inode: stat.ino, is_followed: false })),
        Err(error) if is_absence(error) => Ok(None),
        Err(error) => Err(error),
    }
}

/// Sorted by name.
pub type Listing = Vec<(Box<OsStr>, Found)>;

pub fn list(folder: &Path) -> Result<Listing> {
    let (fd, mut entries) = (fs::opendir(folder)?, Vec::new());
    let mut add = |name: &OsStr, kind, inode| entries.push((name.into(), Found { kind, inode, is_followed: false }));
    while read_entries(fd.as_raw_fd(), &mut add)? > 0 {}
    entries.sort_unstable_by(|one: &(Box<OsStr>, _), other| one.0.cmp(&other.0));
    // A name that is replaced during the listing can come twice.
    entries.dedup_by(|one, other| one.0 == other.0);
    Ok(entries)
}

/// What the link at `path` points to, unless that is nothing, or a folder that `path` is inside.
pub fn follow(path: &Path, may_cycle: bool) -> Option<Found> {
    let target = fs::stat(path).ok()?;
    let is_target = |folder: &Path| fs::stat(folder).is_ok_and(|stat| (stat.dev, stat.ino) == (target.dev, target.ino));
    let is_cycle = may_cycle && target.kind() == EntryType::Dir && path.ancestors().skip(1).any(is_target);
    (!is_cycle).then_some(Found { kind: target.kind(), inode: target.ino, is_followed: true })
}

pub fn watch_problem(error: Error, path: &Path) -> Problem {
    Problem { reason: explain_limit(error).map(String::from), ..Problem::new(error, "watch", path) }
}
