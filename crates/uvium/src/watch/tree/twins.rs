//! Hard links. A write is announced only under the name that it was made through, and to a watch of the file itself.

use std::collections::{BTreeMap, HashSet};
use std::ffi::OsStr;

use super::probe::Found;
use super::{NodeId, Tree};
use crate::fs::{self, EntryType, Stat};
use crate::watch::hints::Place;
use crate::watch::stamp::Stamp;

/// By inode number, the changed files that may have other names, and the names that have been looked at.
#[derive(Default)]
pub(super) struct Twins(BTreeMap<u64, HashSet<Place>>);

/// Of a file that is watched for its hard links, as it was at the last look.
#[derive(Clone, Copy)]
pub(super) struct Links {
    count: u64,
    whole: Stamp,
    /// Without the change time, which a new link moves too.
    contents: Stamp,
}

impl Twins {
    pub fn note_change(&mut self, id: NodeId, name: &OsStr, stat: &Stat, was_known: bool) {
        if stat.nlink > 1 {
            self.0.entry(stat.ino).or_default().insert((id, name.into()));
        } else if was_known {
            self.0.remove(&stat.ino);
        }
    }
}

impl Tree {
    /// Whether it gets a watch of its own, for the sake of its names outside the tree.
    pub(super) fn is_watched_twin(&self, found: Found) -> bool {
        self.watches_twins && found.has_twins
    }

    /// Whether a watched twin has at most gained or lost a name since the last call. No other file is told of that.
    pub(super) fn has_only_other_links(&mut self, node: Option<NodeId>, stat: &Stat) -> bool {
        let now = Links {
            count: stat.nlink,
            whole: Stamp::of(stat),
            contents: Stamp::of(&Stat { ctime: stat.mtime, ..*stat }),
        };
        let Some(before) = node.and_then(|node| self.nodes[node].links.replace(now.into())) else { return false };
        let has_same_contents = !before.contents.is_unsure() && !before.contents.differs_from(now.contents);
        // A look can come before the notice.
        has_same_contents && (before.count != now.count || !before.whole.differs_from(now.whole))
    }

    /// A name that was written through may be gone by the time that it is looked at.
    pub(super) fn note_writes(&mut self) {
        for (node, names) in self.hints.names.iter().filter_map(|(id, names)| Some((self.nodes.get(*id)?, names))) {
            let written =
                names.iter().filter(|(_, hint)| hint.written).filter_map(|(name, _)| node.entries.get(&**name));
            for entry in written.filter(|entry| entry.kind != EntryType::Dir) {
                self.twins.0.entry(entry.inode).or_default();
            }
        }
    }

    /// Hints at the other names of the files that have changed. Returns whether there were any.
    pub(super) fn hint_at_twins(&mut self) -> bool {
        let (Twins(changed), mut places) = (std::mem::take(&mut self.twins), Vec::new());
        if changed.is_empty() {
            return false;
        }
        for (id, node) in &self.nodes {
            for (name, entry) in node.entries.iter().filter(|(_, entry)| entry.node.is_none()) {
                let is_unseen =
                    changed.get(&entry.inode).is_some_and(|seen| !seen.contains(&(id, name.to_os_string())));
                let stat = || fs::lstat(&self.path_of(id)?.join(&**name)).ok();
                if is_unseen && let Some(stat) = stat() {
                    // A stamp that is unknown or sure can tell by itself.
                    places.push((
                        id,
                        name.clone(),
                        entry.stamp.is_unsure() && !entry.stamp.differs_from(Stamp::of(&stat)),
                    ));
                }
            }
        }
        places.iter().for_each(|(id, name, modified)| self.hints.at(*id, name).modified |= modified);
        !places.is_empty()
    }
}
