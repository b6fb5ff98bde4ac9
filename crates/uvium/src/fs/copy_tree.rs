//! Copying a plain tree to a new place, on several threads.

use std::path::{self, Component, Path};
use std::sync::atomic::{AtomicBool, Ordering};

use super::copy::copy_with_stat;
use super::{CopyOptions, EntryType, Failure, Stat, chmod, lstat, mkdir, scandir_recursive, stat};
use crate::{Error, Result, parallel};

const FILES_AT_ONCE: usize = 8;
const SET_ID_BITS: u32 = 0o6000;

/// Copies a regular file, or a folder that holds only folders and regular files, with their modes. `to` must be new.
///
/// A failure at the step `cp` has made nothing: any other tree is `ENOTSUP`, and a copy into itself `EINVAL`. A later one
/// leaves what has been copied, since others may have changed it or count on it. What someone else puts below `to`
/// meanwhile stays, as if it had come later.
pub fn copy_tree(from: &Path, to: &Path) -> Result<(), Failure> {
    let top = lstat(from).map_err(refusal)?;
    match top.kind() {
        _ if lstat(to) != Err(Error::ENOENT) => Err(refusal(Error::EEXIST)),
        EntryType::File => restore_set_id(to, copy_new(from, to).map_err(refusal)?),
        EntryType::Dir if goes_back(from) || goes_back(to) || lies_in(to, &top).map_err(refusal)? => {
            Err(refusal(Error::EINVAL))
        }
        EntryType::Dir => copy_folder(from, to),
        _ => Err(refusal(Error::ENOTSUP)),
    }
}

fn refusal(error: Error) -> Failure {
    Failure::during("cp")(error)
}

/// After a name, `..` may lead elsewhere than the path's text says.
fn goes_back(path: &Path) -> bool {
    let mut rest = path.components().skip_while(|part| matches!(part, Component::CurDir | Component::ParentDir));
    rest.any(|part| part == Component::ParentDir)
}

fn lies_in(path: &Path, folder: &Stat) -> Result<bool> {
    let is_it = |other: Stat| (other.dev, other.ino) == (folder.dev, folder.ino);
    path::absolute(path)?.ancestors().skip(1).try_fold(false, |found, above| Ok(found || is_it(stat(above)?)))
}

fn copy_new(from: &Path, to: &Path) -> Result<Option<Stat>> {
    copy_with_stat(from, to, CopyOptions { excl: true, ..CopyOptions::default() })
}

/// Writing has cleared those bits.
fn restore_set_id(copy: &Path, source: Option<Stat>) -> Result<(), Failure> {
    match source {
        Some(Stat { mode, .. }) if mode & SET_ID_BITS != 0 => chmod(copy, mode).map_err(Failure::at("chmod", copy)),
        _ => Ok(()),
    }
}

fn copy_folder(from: &Path, to: &Path) -> Result<(), Failure> {
    let listing = scandir_recursive(from, false).map_err(|failure| refusal(failure.error))?;
    let (mut folders, mut files) = (Vec::new(), Vec::new());
    for (path, kind) in listing.iter() {
        match kind {
            EntryType::Dir => folders.push(path),
            EntryType::File => files.push(path),
            _ => return Err(refusal(Error::ENOTSUP)),
        }
    }
    mkdir(to, 0o777).map_err(refusal)?;
    let mut made = vec![Path::new("")];
    for folder in folders {
        let path = to.join(folder);
        match mkdir(&path, 0o777) {
            Err(Error::EEXIST) => {}
            outcome => made.push(outcome.map(|()| folder).map_err(Failure::at("mkdir", &path))?),
        }
    }
    let look = |folder: &&Path| stat(&from.join(folder)).map_err(Failure::at("stat", &from.join(folder)));
    let sources = made.iter().map(look).collect::<Result<Vec<_>, _>>()?;
    copy_files(from, to, &files)?;
    // Last, and from the bottom, because a mode may forbid writing or passing.
    made.iter().zip(sources).rev().try_for_each(|(folder, before)| {
        let (source, copy) = (look(folder)?, to.join(folder));
        // Its files were passed over as gone, though they have only moved.
        if (source.dev, source.ino) != (before.dev, before.ino) {
            return Err(Failure::at("stat", &from.join(folder))(Error::ENOENT));
        }
        chmod(&copy, source.mode).map_err(Failure::at("chmod", &copy))
    })
}

fn copy_entry(from: &Path, to: &Path) -> Result<(), Failure> {
    match copy_new(from, to) {
        Err(Error::EEXIST) => Ok(()),
        // It has gone since the listing.
        Err(Error::ENOENT) if lstat(from) == Err(Error::ENOENT) => Ok(()),
        outcome => restore_set_id(to, outcome.map_err(Failure::at("copyfile", to))?),
    }
}

/// Stops at the first failure that one thread alone meets too. Several may merely have run out of descriptors.
fn copy_files(from: &Path, to: &Path, files: &[&Path]) -> Result<(), Failure> {
    let copy = |file: &Path| copy_entry(&from.join(file), &to.join(file));
    // A folder is locked while a file is made in it, so a thread takes a whole one where there are enough.
    let folders = files.chunk_by(|one, other| one.parent() == other.parent());
    let batches: Vec<_> = folders.flat_map(|folder| folder.chunks(8 * FILES_AT_ONCE)).collect();
    let has_failed = AtomicBool::new(false);
    let is_left = |file: &&Path| {
        let is_left = has_failed.load(Ordering::Relaxed) || copy(file).is_err();
        has_failed.fetch_or(is_left, Ordering::Relaxed);
        is_left
    };
    let size = (FILES_AT_ONCE * batches.len()).div_ceil(files.len().max(1)).max(1);
    let left = parallel::map_chunks_of(size, &batches, |batches| {
        batches.iter().copied().flatten().copied().filter(is_left).collect::<Vec<_>>()
    });
    left.into_iter().flatten().try_for_each(copy)
}
