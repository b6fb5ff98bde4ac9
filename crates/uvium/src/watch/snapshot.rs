//! A tree's state in a file, to find out later what has changed.
//!
//! Version 1, little-endian: the magic line, a `u32` version, the root, entries until the last 4 bytes, and a CRC-32 of
//! all before it. An entry is a path relative to the root, a type byte and a `u64` stamp. Paths end in a NUL.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::io::IoSlice;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::engine::normalize;
use super::spelling::fold;
use super::stamp::Stamp;
use super::tree::{Host, Name, NodeId, Tree};
use super::{Change, Event, Options, Problem, Settings, SourceKind};
use crate::Error;
use crate::fs::{self, EntryType, FileNumber, OwnedFile, Stat};
use crate::sys::fs::flags::{O_CREAT, O_EXCL, O_RDONLY, O_WRONLY};
use crate::sys::os_str::{as_bytes, from_bytes};

const MAGIC: &[u8] = b"uvium snapshot\n";
/// The version of the format that is written. Every earlier one can be read.
pub const SNAPSHOT_VERSION: u32 = 1;
const MAX_LINKS: usize = 40;
const MAX_NAME: usize = 255;
const TYPES: [EntryType; 8] = {
    use EntryType::*;
    [Unknown, File, Dir, Link, Fifo, Socket, Char, Block]
};

type Entries = BTreeMap<PathBuf, (EntryType, Stamp)>;

struct NoEngine;

impl Host for NoEngine {
    fn is_cancelled(&self) -> bool {
        false
    }

    fn ask(&self, _: &Path, entries: &[(&OsStr, EntryType)]) -> Vec<bool> {
        vec![true; entries.len()]
    }

    fn narrow(&self, _: NodeId, _: Option<Vec<Name>>) {}
}

/// Unlike a watcher, it fails at what it cannot read: the gap would look like deletions.
fn scan(root: &Path, settings: &Settings) -> Result<Entries, Problem> {
    let mut settings = settings.clone();
    (settings.options.source, settings.options.initial) = (SourceKind::Poll, false);
    let mut tree = Tree::new(settings, None, Arc::new(NoEngine))?;
    tree.add_roots(vec![root.into()], &Default::default(), false);
    let mut entries = Entries::new();
    tree.walk(&mut |path, kind, stamp| {
        entries.insert(path.strip_prefix(root).unwrap_or(path).into(), (kind, stamp));
    });
    tree.problems.pop().map_or(Ok(entries), Err)
}

fn encode(root: &Path, entries: &Entries) -> Vec<u8> {
    let mut bytes = [MAGIC, &SNAPSHOT_VERSION.to_le_bytes(), as_bytes(root.as_os_str()), &[0]].concat();
    for (path, (kind, stamp)) in entries {
        bytes.extend([as_bytes(path.as_os_str()), &[0, *kind as u8], &stamp.0.to_le_bytes()].concat());
    }
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

fn take_path<'a>(bytes: &mut &'a [u8]) -> Option<&'a Path> {
    let (path, rest) = bytes.split_at(bytes.iter().position(|&byte| byte == 0)?);
    *bytes = &rest[1..];
    from_bytes(path).ok().map(Path::new)
}

/// The root and the entries, or what is wrong.
fn decode(bytes: &[u8]) -> Result<(&Path, Entries), String> {
    let damaged = || String::from("the snapshot is damaged");
    let body = bytes.strip_prefix(MAGIC).ok_or("the file is not a uvium snapshot")?;
    let (version, body) = body.split_first_chunk().ok_or_else(damaged)?;
    let version = u32::from_le_bytes(*version);
    if version != SNAPSHOT_VERSION {
        return Err(format!(
            "the snapshot has format version {version}, and this uvium reads up to {SNAPSHOT_VERSION}"
        ));
    }
    let (mut body, checksum) = body.split_last_chunk::<4>().ok_or_else(damaged)?;
    if crc32fast::hash(&bytes[..bytes.len() - 4]).to_le_bytes() != *checksum {
        return Err(damaged());
    }
    let (root, mut entries) = (take_path(&mut body).ok_or_else(damaged)?, Entries::new());
    while !body.is_empty() {
        // A path that left the root would send the consumer there.
        let stays_inside = |path: &&Path| path.components().all(|part| matches!(part, std::path::Component::Normal(_)));
        let path = take_path(&mut body).filter(stays_inside).ok_or_else(damaged)?;
        let (&[kind, ref stamp @ ..], rest) = body.split_first_chunk::<9>().ok_or_else(damaged)?;
        entries
            .insert(path.into(), (*TYPES.get(kind as usize).ok_or_else(damaged)?, Stamp(u64::from_le_bytes(*stamp))));
        body = rest;
    }
    Ok((root, entries))
}

/// Where the links at `path` end, whether or not anything is there.
fn past_links(path: &Path) -> crate::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::readlink(&path) else { return Ok(path) };
        path = path.with_file_name("").join(target);
    }
    Err(Error::ELOOP)
}

/// Its name is that of `file`, where that leaves room, with a dot and six letters. So one pattern can ignore both.
fn create_beside(file: &Path, mode: u32) -> crate::Result<(OwnedFile, PathBuf)> {
    loop {
        let mut letters = [0; 6];
        crate::random(&mut letters)?;
        let suffix = String::from_iter(letters.map(|byte| char::from(b'a' + byte % 26)));
        let mut name =
            file.file_name().filter(|name| name.len() + 1 + suffix.len() <= MAX_NAME).unwrap_or_default().to_owned();
        name.push(format!(".{suffix}"));
        let path = file.with_file_name(name);
        match fs::open(&path, O_WRONLY | O_CREAT | O_EXCL, mode) {
            Err(Error::EEXIST) => {}
            opened => return Ok((opened?, path)),
        }
    }
}

/// The new file has the old one's mode, and a link to that stays.
fn replace_file(file: &Path, mut bytes: &[u8]) -> crate::Result<()> {
    let file = &past_links(file)?;
    let old = fs::stat(file).ok();
    match old.as_ref().map(Stat::kind) {
        None | Some(EntryType::File) => {}
        Some(EntryType::Dir) => return Err(Error::EISDIR),
        Some(_) => return Err(Error::EINVAL),
    }
    let mode = old.as_ref().map_or(0o666, |old| old.mode & 0o777);
    let (fd, temporary) = create_beside(file, mode)?;
    if old.is_some() {
        // The umask has had its say. Not every file system has modes.
        let _ = fs::fchmod(fd.number(), mode);
    }
    let mut write_all = || {
        while !bytes.is_empty() {
            bytes = &bytes[fs::write(fd.number(), &mut [IoSlice::new(bytes)], None)?..];
        }
        fs::fsync(fd.number())
    };
    let written = write_all();
    drop(fd);
    written.and_then(|()| fs::rename(&temporary, file)).inspect_err(|_| _ = fs::unlink(&temporary))
}

/// Records the state of `root` in `file`, which is replaced whole or not at all. It blocks.
pub fn write_snapshot(root: &Path, file: &Path, options: &Options) -> Result<(), Problem> {
    write_snapshot_with(root, file, &options.clone().into())
}

/// [`write_snapshot`], with the rarer choices.
pub fn write_snapshot_with(root: &Path, file: &Path, settings: &Settings) -> Result<(), Problem> {
    let root = normalize(root).map_err(|error| Problem::new(error, "snapshot", root))?;
    replace_file(file, &encode(&root, &scan(&root, settings)?)).map_err(|error| Problem::new(error, "write", file))
}

/// The events that lead from the state in `file` to that of `root` now. It blocks.
pub fn changes_since(root: &Path, file: &Path, options: &Options) -> Result<Vec<Event>, Problem> {
    changes_since_with(root, file, &options.clone().into())
}

/// [`changes_since`], with the rarer choices.
pub fn changes_since_with(root: &Path, file: &Path, settings: &Settings) -> Result<Vec<Event>, Problem> {
    let root = normalize(root).map_err(|error| Problem::new(error, "snapshot", root))?;
    let bytes = fs::read_file(file, O_RDONLY, u64::MAX)
        .map_err(|failure| Problem::new(failure.error, failure.syscall, file))?;
    let refuse = |reason| Problem::new(Error::EINVAL, "snapshot", file).because(reason);
    let (old_root, old) = decode(&bytes).map_err(refuse)?;
    if fold(old_root.as_os_str()) != fold(root.as_os_str()) {
        return Err(refuse(format!("the snapshot is of {}, not of {}", old_root.display(), root.display())));
    }
    let new = scan(&root, settings)?;
    let event = |change, path: &Path, kind| Event { change, path: root.join(path).components().collect(), kind };
    let same_kind =
        |others: &Entries, path, kind| others.get(path).filter(|other| other.0 == kind).map(|other| other.1);
    let deleted = old.iter().rev().filter(|&(path, &(kind, _))| same_kind(&new, path, kind).is_none());
    let arrived = new.iter().filter_map(|(path, &(kind, stamp))| match same_kind(&old, path, kind) {
        None => Some(event(Change::Create, path, kind)),
        Some(before) => (before.differs_from(stamp) || before.is_unsure()).then(|| event(Change::Update, path, kind)),
    });
    Ok(deleted.map(|(path, &(kind, _))| event(Change::Delete, path, kind)).chain(arrived).collect())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::Index;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn sample() -> (Entries, Vec<u8>) {
        let entries =
            Entries::from([("".into(), (EntryType::Dir, Stamp(0))), ("a".into(), (EntryType::File, Stamp(6)))]);
        let bytes = encode(Path::new("/r"), &entries);
        (entries, bytes)
    }

    /// Stored snapshots depend on both.
    #[test]
    fn version_1_and_its_stamps_stay_as_they_are() {
        let (entries, bytes) = sample();
        let body = b"uvium snapshot\n\x01\0\0\0/r\0\0\x02\0\0\0\0\0\0\0\0a\0\x01\x06\0\0\0\0\0\0\0";
        assert_eq!(bytes, [&body[..], &0xff108d4fu32.to_le_bytes()].concat());
        assert_eq!(decode(&bytes), Ok((Path::new("/r"), entries)));
        assert_eq!(Stamp::of(&fs::Stat { ino: 1, size: 2, ..Default::default() }), Stamp(0x536fed4eb95a4d9a));
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 5000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn damage_is_refused_and_never_panics(edits in prop::collection::vec(any::<(Index, u8)>(), 0..4), keep in any::<Index>()) {
            let (_, whole) = sample();
            let mut bytes = whole.clone();
            edits.iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = *byte);
            prop_assert_eq!(decode(&bytes).is_ok(), bytes == whole);
            bytes.truncate(keep.index(whole.len()));
            prop_assert!(decode(&bytes).is_err());
            // With a checksum that fits, the parser itself meets the damage.
            bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
            if let Ok((_, entries)) = decode(&bytes) {
                prop_assert!(entries.keys().all(|path| path.is_relative() && !path.starts_with("..")));
            }
        }
    }
}
