//! Bringing one entry up to date with what has been found in its place, and reporting the difference.

use std::path::Path;

use super::probe::Found;
use super::sighting::Sighting;
use super::{Entry, Node, NodeId, Pass, Tree};
use crate::fs::EntryType;
use crate::sys::clock;
use crate::watch::Change;
use crate::watch::stamp::Stamp;

impl Tree {
    pub(super) fn compare_entry(
        &mut self,
        id: NodeId,
        path: &Path,
        Sighting { name, found, node, .. }: Sighting,
        mut pass: Pass,
    ) {
        let hint = self.hints.take(id, &name).unwrap_or_default();
        let mut old = self.nodes[id].entries.get(&name).copied();
        let is_linked = found.is_some_and(|(found, scope)| self.is_linked(found, scope));
        let is_other = |entry: &mut Entry| {
            found.is_none_or(|(found, _)| found.kind != entry.kind || (is_linked != entry.is_linked && !pass.rescoping))
        };
        let former = old.take_if(is_other);
        if let Some(former) = former {
            old = found.and_then(|found| self.carry_over(former, found));
            self.nodes[id].entries.remove(&name);
            self.nodes[id].entries.extend(old.map(|old| (name.clone(), old)));
            self.forget(path, Entry { reported: former.reported && old.is_none(), ..former }, pass);
        }
        let Some((found, mut scope)) = found else { return };
        // A folder that comes to be left out cannot be reported as deleted while it leads to a root.
        scope.reported = scope.reported || (old.is_some_and(|old| old.reported) && self.is_below_root(path));
        let keeps_scope = |entry: Entry| {
            let keeps_levels = |node: &Node| node.is_file || node.levels == scope.levels;
            let is_shown_alike = entry.reported && scope.reported && entry.is_linked == is_linked;
            is_shown_alike && entry.node.is_none_or(|node| keeps_levels(&self.nodes[node]))
        };
        if pass.rescoping
            && former.is_none()
            && old.is_some_and(keeps_scope)
            && !(pass.deep && found.kind == EntryType::Dir)
        {
            // It was being watched all along, so what it has to tell is left to its hints.
            self.nodes[id].entries.entry(name).and_modify(|known| known.link = found.link);
            return;
        }
        pass.deep |= hint.replaced;
        pass.was_moved |= hint.replaced && old.is_some();

        let Found { kind, link, inode, .. } = found;
        let (stamp, node) = old.map_or((Stamp::UNKNOWN, node), |old| (old.stamp, old.node));
        let mut entry = Entry { kind, reported: scope.reported, link, is_linked, inode, stamp, node };
        let was_reported = old.is_some_and(|old| old.reported && entry.reported && old.is_linked == is_linked);
        if let Some(old) = old.filter(|_| !was_reported) {
            self.emit(Change::Delete, path, old, pass, 0.0);
        }
        let is_folder = found.kind == EntryType::Dir;
        if is_folder || found.is_elsewhere() || self.is_watched_twin(found) {
            let node = || Node { parent: Some(id), name: name.clone(), is_file: !is_folder, ..Node::default() };
            let node = *entry.node.get_or_insert_with(|| self.nodes.insert(node()));
            let is_own = found.is_elsewhere() || scope.is_fixed();
            let volume = if is_own { self.volume_at(path) } else { self.nodes[id].volume };
            let before = std::mem::replace(&mut self.nodes[node].volume, volume);
            pass.is_remounted |= old.is_some_and(|old| old.node.is_some()) && before != volume;
            self.has_silent |= volume.silent.is_some();
            if volume.silent.is_some() && pass.rescoping && !self.announced.contains(&volume.device) {
                // Otherwise a file that has just been written would get an unsure stamp, and count as changed.
                clock::wait_until_files_are_newer_than(clock::now());
            }
        } else if let Some(node) = entry.node.take() {
            self.nodes.remove(node);
            self.nodes[id].entries.entry(name.clone()).and_modify(|known| known.node = None);
        }
        if scope.reported {
            self.announce_polling(path, self.nodes[entry.node.unwrap_or(id)].volume);
        }
        if !is_folder {
            entry.node.into_iter().for_each(|node| self.watch_node(node, path));
            let Some(is_changed) = self.examine_file(id, path, (old, &mut entry), found, hint, pass) else {
                // Nothing is said of it yet, so the tree must stay as it was.
                entry.node.filter(|_| old.is_none_or(|old| old.node.is_none())).map(|node| self.nodes.remove(node));
                return;
            };
            let is_replacement = hint.replaced || pass.is_remounted || old.is_some_and(|old| old.inode != found.inode);
            if is_changed && was_reported {
                self.emit_update(path, entry, pass, is_replacement);
            }
        } else if is_linked && self.examine_link(path, (old, &mut entry), hint, pass) && was_reported {
            self.emit_update(path, entry, pass, true);
        }
        if !was_reported {
            self.emit(Change::Create, path, entry, pass, found.time);
        }
        self.nodes[id].entries.insert(name, entry);

        if let Some(child) = entry.node.filter(|_| is_folder) {
            let node = &mut self.nodes[child];
            let is_stale = former.is_some()
                || old.is_none_or(|old| old.inode != found.inode)
                || pass.is_remounted
                || node.levels != scope.levels;
            pass.deep |= old.is_some() && is_stale && !pass.rescoping;
            pass.was_away |= hint.replaced && self.source.as_ref().is_some_and(|(source, _)| source.goes_by_path());
            pass.was_listed = node.levels > 0;
            if pass.rescoping && node.entries.is_empty() && scope.levels > 0 {
                node.baseline = Some(*self.crawl_began.get_or_insert_with(clock::now));
            }
            (node.levels, node.leads_to_roots) = (scope.levels, scope.leads_to_roots);
            (node.begins_walk, node.only_tracked) = (scope.is_root || found.is_followed, scope.only_tracked);
            // The folders below a failing one have watches of their own, so that look need not be deep.
            if is_stale || node.is_failing || pass.deep || pass.rescoping {
                self.compare_folder(child, path, pass);
            }
        }
    }
}
