//! Making and removing several levels of folders.

use std::path::{Path, PathBuf};

use super::{EntryType, Failure, mkdir, stat};
use crate::{Error, Result};

/// Makes a folder and its missing parents, and returns the first that it made.
pub fn mkdir_all(path: &Path, mode: u32) -> Result<Option<PathBuf>, Failure> {
    // Without the dots, `a/.` has the parent `a`.
    let tidy: PathBuf = path.components().collect();
    let mut waiting = vec![if path.as_os_str().as_encoded_bytes().ends_with(b"/.") { &tidy } else { path }];
    let (mut first, mut is_descending) = (None, true);
    while let Some(&folder) = waiting.last() {
        let parent = folder.parent().filter(|parent| !parent.as_os_str().is_empty());
        match (mkdir(folder, mode), parent) {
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
    Ok(std::fs::remove_dir_all(path)?)
}
