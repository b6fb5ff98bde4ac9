//! File systems on which one entry answers to several names.
//!
//! The tree holds an entry under the name that its folder lists. On the way to a root it holds the name that the user
//! gave, so that events begin with the root as it was written.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use super::scope::step_toward;
use super::{Name, NodeId, Tree};
use crate::sys::watch::{HAS_ALIASES, listed_name};
use crate::watch::spelling::{fold, may_stand_for};

impl Tree {
    /// The names toward roots that a listing may have under another spelling. Sorted.
    pub(super) fn given_names(&self, id: NodeId, folder: &Path) -> Vec<Name> {
        if HAS_ALIASES && self.nodes[id].leads_to_roots { self.names_toward_roots(folder) } else { Vec::new() }
    }

    /// The paths under which the tree has what `path` leads to, or would have it.
    pub(super) fn spellings_of(&self, path: &Path) -> Vec<PathBuf> {
        if !HAS_ALIASES {
            return vec![path.into()];
        }
        let (mut given, mut spellings) = (PathBuf::new(), vec![(PathBuf::new(), Some(self.top))]);
        while let Some(name) = step_toward(&given, path) {
            given.push(name);
            let listed = listed_name(&given);
            let step = |(folder, id): (PathBuf, Option<NodeId>)| {
                let mut names = id.map(|id| self.given_names(id, &folder)).unwrap_or_default();
                names.retain(|other| fold(other) == fold(name) && listed_name(&folder.join(&**other)) == listed);
                names.extend((id != Some(self.top)).then(|| listed.as_deref().unwrap_or(name).into()));
                names.sort_unstable();
                names.dedup();
                let child = move |name: &Name| self.nodes[id?].entries.get(name)?.node;
                names.into_iter().map(move |name| (folder.join(&*name), child(&name)))
            };
            spellings = spellings.into_iter().flat_map(step).collect();
        }
        spellings.into_iter().map(|(path, _)| path).collect()
    }

    /// Passes each hint on to the names that the tree has, or is to have, for the same entry.
    pub(super) fn spread_hints(&mut self, id: NodeId, folder: &Path) {
        let Some(hinted) = self.hints.names.get(&id).filter(|_| HAS_ALIASES).cloned() else { return };
        let (given, entries) = (self.given_names(id, folder), &self.nodes[id].entries);
        for (name, hint) in &hinted {
            let listed = listed_name(&folder.join(name));
            listed.iter().for_each(|listed| self.hints.at(id, listed).merge(*hint));
            for other in given.iter().filter(|other| ***other != **name && may_stand_for(other, name)) {
                let is_same = listed.is_some() && listed_name(&folder.join(&**other)) == listed;
                self.hints.at(id, other).merge(if is_same { *hint } else { Default::default() });
            }
        }
        let unknown: HashSet<_> =
            hinted.keys().filter(|name| !entries.contains_key(&***name)).map(|name| fold(name)).collect();
        if !unknown.is_empty() {
            entries.keys().filter(|name| unknown.contains(&fold(name))).for_each(|name| _ = self.hints.at(id, name));
        }
    }
}

/// Whether what is at `path`, which ends in `name`, is listed under another name.
pub(super) fn is_alias(path: &Path, name: &OsStr) -> bool {
    HAS_ALIASES && listed_name(path).is_some_and(|listed| listed != name)
}
