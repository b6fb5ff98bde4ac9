//! File systems on which one entry answers to several names.
//!
//! The tree holds an entry under the name that its folder lists. On the way to a root it holds the name that the user
//! gave, so that events begin with the root as it was written.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::path::Path;

use super::{Name, NodeId, Tree};
use crate::sys::watch::{HAS_ALIASES, listed_name};
use crate::watch::spelling::{fold, may_stand_for};

impl Tree {
    /// The names toward roots that a listing may have under another spelling. Sorted.
    pub(super) fn given_names(&self, id: NodeId, folder: &Path) -> Vec<Name> {
        if HAS_ALIASES && self.nodes[id].leads_to_roots { self.names_toward_roots(folder) } else { Vec::new() }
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
