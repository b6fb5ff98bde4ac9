//! Telling a move from a deletion and a creation.

use super::Tree;
use crate::fs::{self, EntryType};
use crate::watch::hints::Place;
use crate::watch::stamp::Stamp;
use crate::watch::{Change, Event};

impl Tree {
    pub(super) fn apply_moves(&mut self) {
        let mut moves: Vec<_> = std::mem::take(&mut self.hints.moves).into_iter().collect();
        moves.sort_unstable_by_key(|(_, moved)| moved.order);
        for (to, moved) in moves {
            let is_intact = to == moved.from || (self.options.renames && self.try_move(&moved.from, &to).is_some());
            self.hints.at(to.0, &to.1).modified |= moved.modified || !is_intact;
        }
    }

    /// Only if the disk bears it out, and it is plain to replay. Otherwise comparing the two names tells the truth.
    fn try_move(&mut self, (from, old_name): &Place, (to, new_name): &Place) -> Option<()> {
        let (old_path, new_path) = (self.path_of(*from)?.join(old_name), self.path_of(*to)?.join(new_name));
        let mut entry = *self.nodes[*from].entries.get(&**old_name)?;
        let (stat, is_folder) = (fs::lstat(&new_path).ok()?, entry.kind == EntryType::Dir);
        let old_scope = self.scope_of(&self.site(*from, old_path.parent()?), &old_path, old_name, is_folder);
        let new_scope = self.scope_of(&self.site(*to, new_path.parent()?), &new_path, new_name, is_folder);
        let is_plain = (stat.ino, stat.kind()) == (entry.inode, entry.kind)
            && new_scope.reported
            && !old_scope.is_fixed()
            && !new_scope.is_fixed()
            && !new_path.starts_with(&old_path)
            && !self.nodes[*to].entries.contains_key(&**new_name)
            && (!self.options.asks || self.host.ask(new_path.parent()?, &[(new_name, entry.kind)])[0]);
        if !is_plain {
            return None;
        }

        if let Some(node) = entry.node {
            (self.nodes[node].parent, self.nodes[node].name) = (Some(*to), new_name.as_os_str().into());
        }
        if !is_folder {
            // Moving has changed the stamp, and could hide a write whose notice gets lost.
            entry.stamp = Stamp::of(&stat).unsure();
        }
        // A write that has not been reported yet goes along.
        let unreported = self.revisits.remove(&(*from, old_name.clone()));
        self.hints.at(*to, new_name).modified |= unreported.is_some_and(|revisit| revisit.hint.modified);
        // notify drops the watch of a file that moves, and a write through another link then goes unheard.
        self.hints.at(*to, new_name).modified |= !is_folder && entry.node.is_some();
        self.nodes[*from].entries.remove(&**old_name);
        self.nodes[*to].entries.insert(new_name.as_os_str().into(), entry);
        self.events.push(Event { change: Change::Rename(old_path), path: new_path, kind: entry.kind });
        Some(())
    }
}
