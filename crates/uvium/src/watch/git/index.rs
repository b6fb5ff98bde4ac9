//! The paths in git's index, versions 2 to 4. gitformat-index(5) describes the file.

use std::ops::Range;

use super::GITIGNORE;
use super::binary::{take_u32, take_varint};

/// What an entry holds before its object's name.
const METADATA_SIZE: usize = 40;
const HAS_MORE_FLAGS: u16 = 0x4000;
/// Among the further flags: a sparse checkout leaves it out.
const SKIP_WORKTREE: u16 = 0x4000;
/// With version 4's shared prefixes, a small damaged file could otherwise stand for gigabytes.
const MAX_PATH: usize = 4096;

/// Paths, end to end.
#[derive(Default, PartialEq)]
pub struct Tracked {
    bytes: Vec<u8>,
    spans: Vec<Range<u32>>,
    /// For each span, until they are sorted.
    is_skipped: Vec<bool>,
    /// What only git's objects tell of: collapsed folders, which end in a slash, and skipped ignore files. Sorted.
    gaps: Vec<Vec<u8>>,
}

/// The part of a split index that says which file holds the rest, and which entries of that are gone or replaced.
pub struct Link<'a> {
    pub shared: &'a [u8],
    bitmaps: &'a [u8],
}

impl Tracked {
    /// In the file's order. `None` if it is damaged, or of an unknown version.
    pub fn read(file: &[u8], hash_size: usize) -> Option<(Self, Option<Link<'_>>)> {
        let mut rest = file.get(..file.len().checked_sub(hash_size)?)?.strip_prefix(b"DIRC")?;
        let version = take_u32(&mut rest).filter(|version| (2..=4).contains(version))?;
        let (count, mut path) = (take_u32(&mut rest)? as usize, Vec::new());
        let room = rest.len().checked_sub(count.checked_mul(METADATA_SIZE + hash_size)?)?;
        let mut tracked = Self { bytes: Vec::with_capacity(room), spans: Vec::with_capacity(count), ..Self::default() };
        for _ in 0..count {
            let before = rest.len();
            let flags = u16::from_be_bytes(*rest.split_off(..METADATA_SIZE + hash_size + 2)?.last_chunk()?);
            let more_flags = if flags & HAS_MORE_FLAGS == 0 { [0; 2] } else { *rest.split_off(..2)?.first_chunk()? };
            let kept = if version == 4 { path.len().checked_sub(take_varint(&mut rest)?)? } else { 0 };
            path.truncate(kept);
            path.extend(rest.split_off(..memchr::memchr(0, rest)?)?);
            rest.split_off(..if version == 4 { 1 } else { 8 - (before - rest.len()) % 8 })?;
            tracked.push(&path, u16::from_be_bytes(more_flags) & SKIP_WORKTREE != 0)?;
        }
        let mut link = None;
        while !rest.is_empty() {
            let (signature, size) = (rest.split_off(..4)?, take_u32(&mut rest)?);
            let body = rest.split_off(..size as usize)?;
            if signature == b"link" {
                let (shared, bitmaps) = body.split_at_checked(hash_size)?;
                link = shared.iter().any(|&byte| byte != 0).then_some(Link { shared, bitmaps });
            }
        }
        Some((tracked, link))
    }

    fn push(&mut self, path: &[u8], is_skipped: bool) -> Option<()> {
        let start = self.bytes.len() as u32;
        self.bytes.extend(if path.len() <= MAX_PATH { path } else { &[] });
        self.spans.push(start..self.bytes.len().try_into().ok()?);
        self.is_skipped.push(is_skipped);
        Some(())
    }

    /// Adds what `link` leaves of the shared index.
    pub fn join(&mut self, shared: &Self, link: &Link<'_>) -> Option<()> {
        let (mut bitmaps, count) = (link.bitmaps, shared.spans.len());
        let (is_deleted, is_replaced) = (take_bitmap(&mut bitmaps, count)?, take_bitmap(&mut bitmaps, count)?);
        // The replacements are this file's first entries.
        let mut replacements = self.is_skipped.clone().into_iter();
        for (at, path) in shared.paths().enumerate() {
            let is_skipped = if is_replaced[at] { replacements.next()? } else { shared.is_skipped[at] };
            if !is_deleted[at] {
                self.push(path, is_skipped)?;
            }
        }
        Some(())
    }

    /// Makes it ready for searching. With `ignores_case`, search in lower case.
    pub fn sorted(mut self, ignores_case: bool) -> Self {
        if ignores_case {
            self.bytes.make_ascii_lowercase();
        }
        let is_skipped = std::mem::take(&mut self.is_skipped);
        let is_gap = |path: &&[u8]| {
            let name = path.rsplit(|&byte| byte == b'/').next();
            path.ends_with(b"/") || name == Some(GITIGNORE.as_bytes())
        };
        let skipped = self.paths().zip(is_skipped).filter_map(|(path, is_skipped)| is_skipped.then_some(path));
        self.gaps = skipped.filter(is_gap).map(Vec::from).collect();
        self.gaps.sort_unstable();
        // An entry without a name only changes one of the shared index.
        self.spans.retain(|span| !span.is_empty());
        self.spans.sort_by_key(|span| &self.bytes[span.start as usize..span.end as usize]);
        self
    }

    fn path(&self, span: &Range<u32>) -> &[u8] {
        &self.bytes[span.start as usize..span.end as usize]
    }

    fn paths(&self) -> impl Iterator<Item = &[u8]> {
        self.spans.iter().map(|span| self.path(span))
    }

    pub fn gaps(&self) -> &[Vec<u8>] {
        &self.gaps
    }

    pub fn has_gap(&self, path: &[u8]) -> bool {
        self.gaps.binary_search_by(|gap| gap[..].cmp(path)).is_ok()
    }

    /// Whether `path` is tracked, or is a folder with something tracked in it. In a collapsed folder, anything may be.
    pub fn covers(&self, path: &[u8], is_folder: bool) -> bool {
        let first_from = |path: &[u8]| {
            self.spans.get(self.spans.partition_point(|span| self.path(span) < path)).map(|span| self.path(span))
        };
        let holds = |folder: &[u8]| first_from(folder).is_some_and(|next| next.starts_with(folder));
        first_from(path) == Some(path)
            || (is_folder && holds(&[path, b"/"].concat()))
            || memchr::memchr_iter(b'/', path).any(|slash| self.has_gap(&path[..=slash]))
    }

    /// The paths that only one of the two has.
    pub fn differences<'a>(&'a self, other: &'a Self) -> Vec<&'a [u8]> {
        let (mut theirs, mut differences) = (other.paths().peekable(), Vec::new());
        for path in self.paths() {
            differences.extend(std::iter::from_fn(|| theirs.next_if(|&next| next < path)));
            differences.extend(theirs.next_if_eq(&path).is_none().then_some(path));
        }
        differences.into_iter().chain(theirs).collect()
    }
}

/// The first `length` bits of an EWAH bitmap. A marker word tells of a run of equal words, and of how many plain follow.
fn take_bitmap(bytes: &mut &[u8], length: usize) -> Option<Vec<bool>> {
    let mut bits = Vec::new();
    if !bytes.is_empty() {
        let (_bit_count, word_count) = (take_u32(bytes)?, take_u32(bytes)?);
        let (words, _last_marker) = (bytes.split_off(..(word_count as usize).checked_mul(8)?)?, take_u32(bytes)?);
        let mut words = words.as_chunks().0.iter().map(|word| u64::from_be_bytes(*word));
        while let Some(marker) = words.next() {
            let run = (marker >> 1) as u32 as usize * 64;
            bits.resize(length.min(bits.len() + run), marker & 1 == 1);
            for word in words.by_ref().take((marker >> 33) as usize) {
                bits.extend((0..64).map(|bit| word >> bit & 1 == 1));
            }
        }
    }
    bits.resize(length, false);
    Some(bits)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::Index;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// Version 4, with `a/b` and `a/c`, and a link whose bitmap deletes the second entry of the shared index.
    fn sample() -> Vec<u8> {
        let entry = |path: &[u8]| [&[0; METADATA_SIZE + 22][..], path].concat();
        let bitmap = [[0, 0, 0, 2, 0, 0, 0, 2], (1u64 << 33).to_be_bytes(), 2u64.to_be_bytes()].concat();
        let link = [&b"link\0\0\0\x30"[..], &[7; 20], &bitmap, &[0; 4]].concat();
        [b"DIRC\0\0\0\x04\0\0\0\x02".to_vec(), entry(b"\0a/b\0"), entry(b"\x01c\0"), link, vec![0; 20]].concat()
    }

    /// With the file as its own shared index.
    fn joined(file: &[u8]) -> Option<Tracked> {
        let (mut tracked, link) = Tracked::read(file, 20)?;
        tracked.join(&Tracked::read(file, 20)?.0, &link?)?;
        Some(tracked.sorted(false))
    }

    #[test]
    fn a_split_index_is_joined() {
        assert_eq!(joined(&sample()).unwrap().paths().collect::<Vec<_>>(), [b"a/b", b"a/b", b"a/c"]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 5000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn damage_never_panics(edits in prop::collection::vec(any::<(Index, u8)>(), 1..6), keep in any::<Index>()) {
            let mut file = sample();
            edits.iter().for_each(|(at, byte)| *at.get_mut(&mut file) = *byte);
            for tracked in [joined(&file), joined(&file[..keep.index(file.len())])].into_iter().flatten() {
                prop_assert!(tracked.paths().all(|path| tracked.covers(path, false)));
            }
        }
    }
}
