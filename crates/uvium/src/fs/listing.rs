use std::ffi::OsStr;
use std::ops::Range;
use std::path::{MAIN_SEPARATOR, Path};

use super::{EntryType, Failure, FileNumber, opendir, readdir, stat};
use crate::sys::fs::directory::SORTS_SCANS;
use crate::{Error, Result, os_str, parallel};

/// Names with their types, in one allocation however many there are.
#[derive(Default)]
pub struct Listing {
    names: Vec<u8>,
    entries: Vec<(Range<usize>, EntryType)>,
}

impl Listing {
    /// The entries in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&Path, EntryType)> {
        (0..self.entries.len()).map(|index| self.get(index))
    }

    /// Adds the entry `name` of `folder`, which may be empty.
    pub fn push(&mut self, folder: &Path, name: &OsStr, kind: EntryType) {
        let start = self.names.len();
        if !folder.as_os_str().is_empty() {
            self.names.extend_from_slice(os_str::as_bytes(folder.as_os_str()));
            self.names.push(MAIN_SEPARATOR as u8);
        }
        self.names.extend_from_slice(os_str::as_bytes(name));
        self.entries.push((start..self.names.len(), kind));
    }

    fn append(&mut self, other: Self) {
        let shift = self.names.len();
        self.names.extend(other.names);
        self.entries.extend(other.entries.into_iter().map(|(at, kind)| (at.start + shift..at.end + shift, kind)));
    }

    fn get(&self, index: usize) -> (&Path, EntryType) {
        let (range, kind) = self.entries[index].clone();
        (os_str::from_bytes(&self.names[range]).unwrap_or_default().as_ref(), kind)
    }

    /// Adds the entries of the folder at `path`, as being in `folder`.
    fn scan(&mut self, path: &Path, folder: &Path) -> Result<()> {
        let (fd, first) = (opendir(path)?, self.entries.len());
        while readdir(fd.number(), |name, kind| self.push(folder, name, kind))? > 0 {}
        if SORTS_SCANS {
            self.entries[first..].sort_unstable_by_key(|(range, _)| &self.names[range.clone()]);
        }
        Ok(())
    }
}

/// A folder's entries, sorted by their bytes; on Windows, in the file system's order.
pub fn scandir(path: &Path) -> Result<Listing> {
    let mut listing = Listing::default();
    listing.scan(path, Path::new(""))?;
    Ok(listing)
}

/// Everything below a folder, breadth first, with paths relative to it. A folder that vanishes meanwhile is empty.
pub fn scandir_recursive(root: &Path, follow_links: bool) -> Result<Listing, Failure> {
    let mut listing = scandir(root).map_err(Failure::at("scandir", root))?;
    let mut level_start = 0;
    while level_start < listing.entries.len() {
        let is_folder = |&(path, kind): &(&Path, EntryType)| match kind {
            EntryType::Link => follow_links && stat(&root.join(path)).is_ok_and(|stat| stat.kind() == EntryType::Dir),
            _ => kind == EntryType::Dir,
        };
        let level = (level_start..listing.entries.len()).map(|index| listing.get(index));
        let folders: Vec<&Path> = level.filter(is_folder).map(|(path, _)| path).collect();
        let parts = parallel::map_chunks(&folders, |folders| scan_all(root, folders));
        level_start = listing.entries.len();
        for part in parts {
            listing.append(part?);
        }
    }
    Ok(listing)
}

fn scan_all(root: &Path, folders: &[&Path]) -> Result<Listing, Failure> {
    let mut listing = Listing::default();
    for folder in folders {
        let path = root.join(folder);
        match listing.scan(&path, folder) {
            Err(Error::ENOENT | Error::ENOTDIR) => {}
            result => result.map_err(Failure::at("scandir", &path))?,
        }
    }
    Ok(listing)
}
