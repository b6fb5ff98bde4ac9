//! What git ignores in one folder.

use std::ffi::OsStr;
use std::iter::successors;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use super::index::Tracked;
use super::patterns::Patterns;
use crate::lock::lock;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Wanted,
    Ignored,
    /// It would be ignored, but it is tracked or holds something that is.
    Tracked,
}

/// An ignore file, on top of those that it overrules.
struct Layer {
    patterns: Arc<Patterns>,
    /// The length of its folder's prefix.
    offset: usize,
    below: Option<Arc<Layer>>,
}

/// For each of a folder's ignore files, the lines that its path alone brings into question.
#[derive(Default)]
pub struct Suspects(Vec<Vec<usize>>);

/// A repository whose work tree is not where its `.git` is.
#[derive(PartialEq)]
pub(super) struct Displaced {
    /// The folder with the `.git`.
    pub holder: PathBuf,
    /// A real path.
    pub top: PathBuf,
}

#[derive(Default)]
pub struct Folder {
    /// The path from the repository's top, with a slash after each name.
    prefix: Vec<u8>,
    layers: Option<Arc<Layer>>,
    /// Shared with the folders below, so that a new index reaches them without a walk.
    tracked: Arc<Mutex<Arc<Tracked>>>,
    /// `tracked` began here.
    pub(super) is_first: bool,
    ignores_case: bool,
    only_tracked: bool,
    /// The nearest repository, if this is outside its work tree, which a walk may yet come to.
    pub(super) outside: Option<Arc<Displaced>>,
}

impl Folder {
    pub(super) fn at_top(tracked: Arc<Tracked>, ignores_case: bool) -> Self {
        Self { tracked: Arc::new(Mutex::new(tracked)), ignores_case, is_first: true, ..Self::default() }
    }

    pub(super) fn outside_of(repository: Displaced) -> Self {
        Self { outside: Some(Arc::new(repository)), is_first: true, ..Self::default() }
    }

    pub(super) fn child(&self, name: &OsStr, only_tracked: bool) -> Self {
        Self {
            prefix: [&self.prefix, name.as_encoded_bytes(), b"/"].concat(),
            layers: self.layers.clone(),
            tracked: self.tracked.clone(),
            is_first: false,
            ignores_case: self.ignores_case,
            only_tracked,
            outside: self.outside.clone(),
        }
    }

    pub(super) fn add_layer(&mut self, patterns: Arc<Patterns>) {
        self.layers = Some(Arc::new(Layer { patterns, offset: self.prefix.len(), below: self.layers.take() }));
    }

    fn layers(&self) -> impl Iterator<Item = &Layer> {
        successors(self.layers.as_deref(), |layer| layer.below.as_deref())
    }

    /// Whether git would read its `.gitignore` from the index, if there is none on disk.
    pub(super) fn has_skipped_gitignore(&self) -> bool {
        let tracked = lock(&self.tracked);
        !tracked.gaps().is_empty() && tracked.has_gap(&self.key_of(super::GITIGNORE.as_bytes()))
    }

    /// How the index is searched for an entry.
    fn key_of(&self, name: &[u8]) -> Vec<u8> {
        let mut path = [&self.prefix, name].concat();
        if self.ignores_case {
            path.make_ascii_lowercase();
        }
        path
    }

    pub fn ignores_case(&self) -> bool {
        self.ignores_case
    }

    pub fn suspects(&self) -> Suspects {
        Suspects(self.layers().map(|layer| layer.patterns.suspects_in(&self.prefix[layer.offset..])).collect())
    }

    pub fn judge(&self, Suspects(suspects): &Suspects, name: &OsStr, is_folder: bool) -> Verdict {
        if name == super::DOT_GIT {
            return Verdict::Ignored;
        }
        let name = name.as_encoded_bytes();
        let by_file = |(layer, suspects): (&Layer, &Vec<_>)| {
            layer.patterns.ignores((&self.prefix[layer.offset..], suspects), name, is_folder)
        };
        if !self.only_tracked && self.layers().zip(suspects).find_map(by_file) != Some(true) {
            return Verdict::Wanted;
        }
        if lock(&self.tracked).covers(&self.key_of(name), is_folder) { Verdict::Tracked } else { Verdict::Ignored }
    }

    /// Takes the place of `old`. Returns the paths below it that git has begun or ceased to track, or `None` if any
    /// verdict may have changed.
    pub fn succeed(&mut self, old: &Self) -> Option<Vec<Vec<u8>>> {
        let identity = |layer: &Layer| (Arc::as_ptr(&layer.patterns), layer.offset);
        let setting = |folder: &Self| (folder.is_first, folder.ignores_case, folder.only_tracked);
        if self.prefix != old.prefix
            || self.outside != old.outside
            || setting(self) != setting(old)
            || !self.layers().map(identity).eq(old.layers().map(identity))
        {
            return None;
        }
        if !self.is_first {
            return Arc::ptr_eq(&self.tracked, &old.tracked).then(Vec::new);
        }
        let now = lock(&self.tracked).clone();
        if lock(&old.tracked).gaps() != now.gaps() {
            return None;
        }
        let before = std::mem::replace(&mut *lock(&old.tracked), now.clone());
        self.tracked = old.tracked.clone();
        let changed = if Arc::ptr_eq(&before, &now) { Vec::new() } else { before.differences(&now) };
        let prefix = self.key_of(b"");
        Some(changed.into_iter().filter_map(|path| Some(path.strip_prefix(&prefix[..])?.to_vec())).collect())
    }
}
