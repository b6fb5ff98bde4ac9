//! Copying a plain tree to a new place, on several threads.

use std::path::{self, Component, Path};
use std::sync::atomic::{AtomicBool, Ordering};

use super::copy::copy_with_stat;
use super::{CopyOptions, EntryType, Stat, chmod, lstat, mkdir, rmdir, scandir_recursive, stat, unlink};
use crate::{Error, Result, parallel};

const FILES_AT_ONCE: usize = 8;
const SET_ID_BITS: u32 = 0o6000;

/// Copies a regular file, or a folder that holds only folders and regular files, with their modes. `to` must be new.
///
/// Any other tree is `ENOTSUP`, and a copy into itself `EINVAL`. A failure takes away what the call has made.
/// What someone else puts below `to` meanwhile stays, as if it had come later.
pub fn copy_tree(from: &Path, to: &Path) -> Result<()> {
    let top = lstat(from)?;
    match top.kind() {
        _ if lstat(to) != Err(Error::ENOENT) => Err(Error::EEXIST),
        EntryType::File => copy_file(from, to),
        EntryType::Dir if goes_back(from) || goes_back(to) || lies_in(to, &top)? => Err(Error::EINVAL),
        EntryType::Dir => copy_folder(from, to),
        _ => Err(Error::ENOTSUP),
    }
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

fn copy_file(from: &Path, to: &Path) -> Result<()> {
    match copy_with_stat(from, to, CopyOptions { excl: true, ..CopyOptions::default() })? {
        // Writing has cleared them.
        Some(Stat { mode, .. }) if mode & SET_ID_BITS != 0 => chmod(to, mode).inspect_err(|_| _ = unlink(to)),
        _ => Ok(()),
    }
}

fn copy_folder(from: &Path, to: &Path) -> Result<()> {
    let listing = scandir_recursive(from, false).map_err(|failure| failure.error)?;
    let (mut folders, mut files) = (Vec::new(), Vec::new());
    for (path, kind) in listing.iter() {
        match kind {
            EntryType::Dir => folders.push(path),
            EntryType::File => files.push((path, AtomicBool::new(false))),
            _ => return Err(Error::ENOTSUP),
        }
    }
    mkdir(to, 0o777)?;
    let mut made = vec![Path::new("")];
    let make =
        |folder| unless_taken(mkdir(&to.join(folder), 0o777)).map(|is_ours| made.extend(is_ours.then_some(folder)));
    let copied = folders.into_iter().try_for_each(make).and_then(|()| copy_files(from, to, &files));
    // Last, and from the bottom, because a mode may forbid writing or passing.
    let set_modes = || made.iter().rev().map(|at| chmod(&to.join(at), stat(&from.join(at))?.mode));
    let result = copied.and_then(|()| set_modes().collect());
    if result.is_err() {
        made.iter().for_each(|folder| _ = chmod(&to.join(folder), 0o700));
        let copied = files.iter().filter(|(_, is_copied)| is_copied.load(Ordering::Relaxed));
        copied.for_each(|(file, _)| _ = unlink(&to.join(file)));
        made.iter().rev().for_each(|folder| _ = rmdir(&to.join(folder)));
        // Of those that hold another's files.
        set_modes().for_each(drop);
    }
    result
}

/// Whether it has been made.
fn unless_taken(outcome: Result<()>) -> Result<bool> {
    if outcome == Err(Error::EEXIST) { Ok(false) } else { outcome.map(|()| true) }
}

/// Marks each file that it has copied, and stops at the first failure.
fn copy_files(from: &Path, to: &Path, files: &[(&Path, AtomicBool)]) -> Result<()> {
    // A folder is locked while a file is made in it, so a thread takes a whole one where there are enough.
    let mut batches: Vec<_> = files.chunk_by(|one, other| one.0.parent() == other.0.parent()).collect();
    batches = batches.into_iter().flat_map(|folder| folder.chunks(8 * FILES_AT_ONCE)).collect();
    let has_failed = AtomicBool::new(false);
    let copy = |(file, is_copied): &(&Path, AtomicBool)| {
        if has_failed.load(Ordering::Relaxed) {
            return Ok(());
        }
        let outcome = unless_taken(copy_file(&from.join(file), &to.join(file)));
        has_failed.fetch_or(outcome.is_err(), Ordering::Relaxed);
        outcome.map(|is_ours| is_copied.store(is_ours, Ordering::Relaxed))
    };
    let size = (FILES_AT_ONCE * batches.len()).div_ceil(files.len().max(1)).max(1);
    parallel::map_chunks_of(size, &batches, |batches| batches.iter().copied().flatten().try_for_each(copy))
        .into_iter()
        .collect()
}
