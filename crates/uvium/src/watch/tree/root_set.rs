//! The roots. Paths are equal whatever the case of their drive letters, but each spelling is a root of its own.

use std::collections::BTreeMap;
use std::ops::Bound;
use std::path::{Path, PathBuf};

#[derive(Default)]
pub(super) struct RootSet(BTreeMap<PathBuf, Vec<PathBuf>>);

fn is_spelt_alike(one: &Path, other: &Path) -> bool {
    one.as_os_str() == other.as_os_str()
}

impl RootSet {
    pub fn contains(&self, path: &Path) -> bool {
        self.0.get(path).is_some_and(|spellings| spellings.iter().any(|known| is_spelt_alike(known, path)))
    }

    /// Returns whether it is new.
    pub fn insert(&mut self, path: &Path) -> bool {
        let is_new = !self.contains(path);
        if is_new {
            self.0.entry(path.into()).or_insert_with(|| Vec::with_capacity(1)).push(path.into());
        }
        is_new
    }

    /// Returns whether it was there.
    pub fn remove(&mut self, path: &Path) -> bool {
        let was_there = self.contains(path);
        if let Some(spellings) = self.0.get_mut(path) {
            spellings.retain(|known| !is_spelt_alike(known, path));
            if spellings.is_empty() {
                self.0.remove(path);
            }
        }
        was_there
    }

    /// Those at or below `path`, in order.
    pub fn within<'a>(&'a self, path: &'a Path) -> impl Iterator<Item = &'a Path> {
        self.from(Bound::Included(path)).take_while(move |root| root.starts_with(path))
    }

    /// In order.
    pub fn from(&self, start: Bound<&Path>) -> impl Iterator<Item = &Path> + use<'_> {
        self.0.range::<Path, _>((start, Bound::Unbounded)).flat_map(|(_, spellings)| spellings).map(PathBuf::as_path)
    }
}
