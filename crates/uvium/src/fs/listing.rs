use std::ffi::OsStr;
use std::ops::Range;
use std::path::{MAIN_SEPARATOR, Path, PathBuf};

use super::{EntryType, Failure, FileNumber, opendir, stat};
use crate::sys::fs::directory::{SORTS_SCANS, read_rest};
use crate::{Error, Result, os_str, parallel};

const FOLDERS_AT_ONCE: usize = 16;

/// Names with their types, in two allocations however many there are.
#[derive(Clone, Default)]
pub struct Listing {
    /// A NUL follows each.
    names: Vec<u8>,
    kinds: Vec<EntryType>,
}

impl Listing {
    /// The entries in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&Path, EntryType)> {
        let mut names = self.names.split(|&byte| byte == 0);
        self.kinds.iter().map(move |&kind| (name_of(names.next().unwrap_or_default()).as_ref(), kind))
    }

    /// Adds the entry `name` of `folder`, which may be empty. Neither may hold a NUL.
    pub fn push(&mut self, folder: &Path, name: &OsStr, kind: EntryType) {
        if !folder.as_os_str().is_empty() {
            self.names.extend_from_slice(os_str::as_bytes(folder.as_os_str()));
            self.names.push(MAIN_SEPARATOR as u8);
        }
        self.names.extend_from_slice(os_str::as_bytes(name));
        self.names.push(0);
        self.kinds.push(kind);
    }

    /// The bytes of the names, with a NUL after each, and the types.
    pub fn into_parts(self) -> (Vec<u8>, Vec<EntryType>) {
        (self.names, self.kinds)
    }
}

fn name_of(bytes: &[u8]) -> &OsStr {
    os_str::from_bytes(bytes).unwrap_or_default()
}

/// Reads one folder after another into the same memory.
#[derive(Default)]
struct Scanner {
    names: Vec<u8>,
    /// Each with its name's first bytes as a number, which settles most comparisons.
    entries: Vec<(u64, Range<usize>, EntryType)>,
}

impl Scanner {
    fn scan(&mut self, path: &Path) -> Result<impl Iterator<Item = (&OsStr, EntryType)> + use<'_>> {
        let (fd, Self { names, entries }) = (opendir(path)?, self);
        names.clear();
        entries.clear();
        read_rest(fd.number(), |name, kind| {
            let name = os_str::as_bytes(name);
            let start = std::array::from_fn(|at| name.get(at).copied().unwrap_or(0));
            entries.push((u64::from_be_bytes(start), names.len()..names.len() + name.len(), kind));
            names.extend_from_slice(name);
        })?;
        if SORTS_SCANS {
            entries.sort_unstable_by_key(|(start, range, _)| (*start, &names[range.clone()]));
        }
        Ok(entries.iter().map(|(_, range, kind)| (name_of(&names[range.clone()]), *kind)))
    }
}

/// A folder's entries, sorted by their bytes; on Windows, in the file system's order.
pub fn scandir(path: &Path) -> Result<Listing> {
    let mut listing = Listing::default();
    Scanner::default().scan(path)?.for_each(|(name, kind)| listing.push(Path::new(""), name, kind));
    Ok(listing)
}

/// Everything below a folder, breadth first, with paths relative to it. A folder that vanishes meanwhile is empty.
/// A link to a folder that it is inside is listed, and not entered.
pub fn scandir_recursive(root: &Path, follow_links: bool) -> Result<Listing, Failure> {
    walk(root, if follow_links { Links::WithoutCycles } else { Links::None })
}

/// Like [`scandir_recursive`], but as in Node a cycle of links is followed until the system refuses the path.
pub fn scandir_through_cycles(root: &Path) -> Result<Listing, Failure> {
    walk(root, Links::All)
}

/// Which links are entered.
#[derive(Clone, Copy, PartialEq)]
enum Links {
    None,
    WithoutCycles,
    All,
}

impl Links {
    fn enter(self, link: &Path) -> bool {
        let Some(target) = (self != Self::None).then(|| stat(link).ok()).flatten() else { return false };
        let is_target = |folder| stat(folder).is_ok_and(|stat| (stat.dev, stat.ino) == (target.dev, target.ino));
        target.kind() == EntryType::Dir && (self == Self::All || !link.ancestors().skip(1).any(is_target))
    }
}

fn walk(root: &Path, links: Links) -> Result<Listing, Failure> {
    let (mut listing, mut level) = (Listing::default(), vec![PathBuf::new()]);
    while !level.is_empty() {
        let parts =
            parallel::map_chunks_with(FOLDERS_AT_ONCE, &level, |bench, folders| scan_all(bench, root, folders, links));
        level.clear();
        listing.names.reserve(parts.iter().flatten().map(|(part, _)| part.names.len() + part.kinds.len()).sum());
        for part in parts {
            let (part, folders) = part?;
            listing.names.extend(part.names);
            listing.kinds.extend(part.kinds);
            level.extend(folders);
        }
    }
    Ok(listing)
}

/// What one thread of a walk uses again and again.
#[derive(Default)]
struct Bench {
    scanner: Scanner,
    listing: Listing,
    path: PathBuf,
}

/// The entries of these folders, and those among them that are to be listed next. The empty path is the root.
fn scan_all(
    bench: &mut Bench,
    root: &Path,
    folders: &[PathBuf],
    links: Links,
) -> Result<(Listing, Vec<PathBuf>), Failure> {
    let (Bench { scanner, listing, path }, mut next) = (bench, Vec::new());
    listing.names.clear();
    listing.kinds.clear();
    for folder in folders {
        let is_root = folder.as_os_str().is_empty();
        root.clone_into(path);
        path.extend((!is_root).then_some(folder));
        let entries = match scanner.scan(path) {
            Err(Error::ENOENT | Error::ENOTDIR) if !is_root => continue,
            result => result.map_err(Failure::at("scandir", path))?,
        };
        for (name, kind) in entries {
            listing.push(folder, name, kind);
            if kind == EntryType::Dir || (kind == EntryType::Link && links.enter(&path.join(name))) {
                next.push(folder.join(name));
            }
        }
    }
    Ok((listing.clone(), next))
}
