use std::borrow::Cow;
use std::path::Path;

use super::sendfile::{MAX_TRANSFER, send_range};
use super::{
    CopyOptions, EntryType, FileNumber, OwnedFile, RawFile, SetTime, Stat, close, fchmod, fchown, fstat, ftruncate,
    futime, open, read_up_to, realpath, unlink,
};
use crate::sys::fs::flags::{O_CREAT, O_EXCL, O_RDONLY, O_WRONLY};
use crate::sys::fs::{copy_by_system, io};
use crate::{Error, Result};

/// Copies a file's contents and permissions. A file that is copied onto itself stays as it is.
///
/// A failure removes the destination only if this call made it. Any other keeps its owner and mode, and also its contents
/// unless the copying had begun: then it is left empty. On Windows all that is up to `CopyFileW`.
pub fn copyfile(from: &Path, to: &Path, options: CopyOptions) -> Result<()> {
    copy_with_stat(from, to, options).map(drop)
}

/// Returns the source's metadata, unless the system has made the copy.
pub(super) fn copy_with_stat(from: &Path, to: &Path, options: CopyOptions) -> Result<Option<Stat>> {
    if let Some(result) = copy_by_system(from, to, options) {
        return result.map(|()| None);
    }
    let source = open(from, O_RDONLY, 0)?;
    let stat = fstat(source.number())?;
    let (destination, made) = match open(to, O_WRONLY | O_CREAT | O_EXCL, stat.mode) {
        Err(Error::EEXIST) if !options.excl => {
            let is_dangling_link = super::stat(to).is_err_and(|error| error == Error::ENOENT);
            let file = open(to, O_WRONLY | O_CREAT, stat.mode)?;
            (file, is_dangling_link.then(|| realpath(to).ok()).flatten().map(Cow::Owned))
        }
        result => (result?, Some(Cow::Borrowed(to))),
    };
    let copied = fill(&destination, &source, &stat, options);
    let result = copied.and(close(destination.into_number()));
    if let (Err(_), Some(made)) = (result, made) {
        let _ = unlink(&made);
    }
    result.map(|()| Some(stat))
}

fn fill(destination: &OwnedFile, source: &OwnedFile, stat: &Stat, options: CopyOptions) -> Result<()> {
    let (to, from) = (destination.number(), source.number());
    let old = fstat(to)?;
    if (old.dev, old.ino) == (stat.dev, stat.ino) {
        return Ok(());
    }
    // What can be refused comes first, while an existing destination still has its contents.
    if stat.kind() == EntryType::Dir {
        return Err(Error::EISDIR);
    }
    if stat.kind() == EntryType::File && old.size > 0 {
        read_up_to(from, 1, Some(0))?;
    }
    if old.kind() != EntryType::File {
        return match (options.ficlone_force, stat.kind()) {
            (true, _) => io::clone_file(to, from),
            (false, EntryType::File) => copy_to_end(to, from).map(drop),
            (false, _) => Ok(()),
        };
    }
    // The mode goes before the contents, which must never show under a laxer one.
    let copied = set_ownership(to, &old, stat).and_then(|()| copy_contents(to, from, stat, old.size, options));
    if copied.is_err() {
        let _ = fstat(to).and_then(|now| set_ownership(to, &now, &old));
    }
    copied
}

/// Gives a file that is like `now` the owner and mode of `wanted`.
fn set_ownership(fd: RawFile, now: &Stat, wanted: &Stat) -> Result<()> {
    // Only a privileged process may give a file away, which also clears its set-id bits.
    let is_given_away = (now.uid, now.gid) != (wanted.uid, wanted.gid) && fchown(fd, wanted.uid, wanted.gid).is_ok();
    if !is_given_away && now.mode == wanted.mode {
        return Ok(());
    }
    // Some network mounts refuse this even to a file's creator.
    fchmod(fd, wanted.mode).or_else(|error| if error == Error::EPERM && now.size == 0 { Ok(()) } else { Err(error) })
}

fn copy_contents(to: RawFile, from: RawFile, stat: &Stat, old_size: u64, options: CopyOptions) -> Result<()> {
    let is_cloned = (options.ficlone || options.ficlone_force)
        && match io::clone_file(to, from) {
            Err(error) if options.ficlone_force => return Err(error),
            result => result.is_ok(),
        };
    let kept = if is_cloned { stat.size } else { 0 };
    if old_size > kept {
        ftruncate(to, kept)?;
    }
    // A device may never end, so only a regular file has contents.
    if stat.kind() != EntryType::File {
        return Ok(());
    }
    let copied = if is_cloned { kept } else { copy_to_end(to, from).inspect_err(|_| _ = ftruncate(to, 0))? };
    // libuv sets both times before it copies, so the modification time survives only in an empty file.
    let _ = futime(to, SetTime::At(stat.atime), if copied == 0 { SetTime::At(stat.mtime) } else { SetTime::Omit });
    Ok(())
}

/// Returns the size.
fn copy_to_end(to: RawFile, from: RawFile) -> Result<u64> {
    let mut offset = 0;
    while let Some(copied) = io::copy_range(to, from, offset, MAX_TRANSFER)? {
        offset += copied as u64;
    }
    while let copied @ 1.. = send_range(to, from, offset, MAX_TRANSFER)? {
        offset += copied as u64;
    }
    Ok(offset)
}
