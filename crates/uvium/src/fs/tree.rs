//! Making and removing several levels of folders.

use std::path::{Path, PathBuf, is_separator};

use super::{EntryType, Failure, lstat, mkdir, scandir, stat};
use crate::sys::fs::remove_all;
use crate::sys::os_str;
use crate::{Error, Result, parallel};

const BRANCHES_AT_ONCE: usize = 2;
const MAX_BRANCH_DEPTH: usize = 3;

/// Makes a folder and its missing parents, and returns the first that it made.
pub fn mkdir_all(path: &Path, mode: u32) -> Result<Option<PathBuf>, Failure> {
    let mut waiting = vec![path];
    let (mut first, mut is_descending) = (None, true);
    while let Some(&folder) = waiting.last() {
        match (mkdir(folder, mode), before_last_separator(folder)) {
            (Err(Error::ENOENT), Some(parent)) if is_descending => {
                waiting.push(parent);
                continue;
            }
            (Ok(()), _) => first = first.or(Some(folder)),
            (Err(error), _) => {
                accept_existing(folder, error, waiting.len() > 1).map_err(Failure::at("mkdir", folder))?
            }
        }
        is_descending = false;
        waiting.pop();
    }
    Ok(first.map(Path::to_owned))
}

/// The parent as Node spells it, which for `a/.` is `a`, and for `a//b` is `a/`.
fn before_last_separator(path: &Path) -> Option<&Path> {
    path.parent()?;
    let bytes = os_str::as_bytes(path.as_os_str());
    let end = bytes.iter().rposition(|&byte| is_separator(byte.into())).filter(|&end| end > 0)?;
    os_str::from_bytes(&bytes[..end]).ok().map(Path::new)
}

fn accept_existing(folder: &Path, error: Error, is_parent: bool) -> Result<()> {
    match stat(folder) {
        Ok(stat) if stat.kind() == EntryType::Dir => Ok(()),
        _ if error == Error::EEXIST && is_parent => Err(Error::ENOTDIR),
        Err(cause) if error == Error::EEXIST => Err(cause),
        _ => Err(error),
    }
}

/// Removes a folder and everything in it. Symlinks are removed, never followed.
pub fn remove_tree(path: &Path) -> Result<()> {
    // What fails here is left for the last step, which reports it.
    parallel::map_chunks_of(BRANCHES_AT_ONCE, &branches_of(path), |branches| {
        branches.iter().for_each(|branch| _ = remove_all(branch));
    });
    remove_all(path)
}

/// Folders below `root` of which none holds another, from the first level that has enough to share out.
fn branches_of(root: &Path) -> Vec<PathBuf> {
    let is_folder = lstat(root).is_ok_and(|stat| stat.kind() == EntryType::Dir);
    let mut level = Vec::from_iter(is_folder.then(|| root.to_owned()));
    for _ in 0..MAX_BRANCH_DEPTH {
        let mut next = Vec::new();
        for folder in &level {
            let listing = scandir(folder).unwrap_or_default();
            next.extend(listing.iter().filter(|&(_, kind)| kind == EntryType::Dir).map(|(name, _)| folder.join(name)));
        }
        if next.len() >= 2 * BRANCHES_AT_ONCE {
            return next;
        }
        level = next;
    }
    Vec::new()
}
