//! Adding roots, and taking them away. Paths are absolute and have no dots.

use std::collections::HashSet;
use std::mem::replace;
use std::path::{Path, PathBuf};

use super::scope::{Site, step_toward};
use super::sighting::Sighting;
use super::{Name, NodeId, Pass, Tree, probe};
use crate::fs::EntryType;
use crate::sys::clock;

impl Tree {
    /// Reports what has appeared on the way to these paths in folders that are watched already, since adding the paths
    /// would take it for part of the starting tree. Returns those whose coming is yet to be reported.
    pub fn catch_up(&mut self, paths: &[PathBuf]) -> HashSet<PathBuf> {
        let mut absent = HashSet::new();
        for path in paths {
            let (mut id, mut folder) = (self.top, PathBuf::new());
            while let Some(name) = step_toward(&folder, path) {
                let node = &self.nodes[id];
                if node.levels > 0 && !node.entries.contains_key(name) {
                    let is_missing = matches!(probe::look_at(&folder.join(name)), Ok(None));
                    if !is_missing {
                        self.compare_names(id, &folder, vec![name.into()], Pass::default());
                    }
                    if is_missing || self.is_settling(id, name) {
                        absent.insert(path.clone());
                    }
                }
                let Some(child) = self.nodes[id].entries.get(name).and_then(|entry| entry.node) else { break };
                id = child;
                folder.push(name);
            }
        }
        absent
    }

    /// The coming of those that are `absent` is left to their hints. With `again`, the consumer is asked once more about
    /// what it has refused below them.
    pub fn add_roots(&mut self, mut paths: Vec<PathBuf>, absent: &HashSet<PathBuf>, again: bool) {
        if self.source.is_none() {
            // Otherwise a file that has just been written would get an unsure stamp, and count as changed.
            clock::wait_until_files_are_newer_than(clock::now());
        }
        self.options.options.asks |= again;
        self.new_roots = paths.iter().filter(|path| !self.roots.contains(path)).cloned().collect();
        paths.retain(|path| self.excluded.remove(path) | self.roots.insert(path) | again);
        self.rescope(paths, absent, Pass { deep: again, muted: !self.options.initial, ..Pass::RESCOPING });
        (self.scout, self.new_roots) = Default::default();
        // From now on, every change must get a later time than the baseline.
        clock::wait_until_files_are_newer_than(self.crawl_began.take().unwrap_or(self.baseline));
    }

    /// With everything below them, roots too.
    pub fn remove_paths(&mut self, paths: Vec<PathBuf>) {
        let paths: Vec<_> = paths.iter().flat_map(|path| self.spellings_of(path)).collect();
        for path in &paths {
            self.roots
                .within(path)
                .map(PathBuf::from)
                .collect::<Vec<_>>()
                .iter()
                .for_each(|root| _ = self.roots.remove(root));
            self.excluded.retain(|excluded| !excluded.starts_with(path));
            if path.ancestors().any(|folder| self.roots.contains(folder)) {
                self.excluded.insert(path.clone());
            }
        }
        self.rescope(paths, &HashSet::new(), Pass::RESCOPING);
    }

    /// What other roots cover stays. A consumer that has had inventories gets one of what that changes.
    pub fn release_roots(&mut self, mut paths: Vec<PathBuf>) {
        paths.retain(|path| self.roots.remove(path));
        let muted = !(self.options.times && self.options.initial);
        self.rescope(paths, &HashSet::new(), Pass { muted, ..Pass::RESCOPING });
    }

    /// Whether the disk has changed here under an earlier root. That is an event, which rescoping must not swallow.
    pub(super) fn is_news(&self, site: &Site, path: &Path, sighting: &Sighting, pass: Pass) -> bool {
        let Sighting { name, found, is_absent, was_refused, .. } = sighting;
        let leads_to_earlier_root = || self.roots.within(path).any(|root| !self.new_roots.contains(root));
        let Some(old) = self.nodes[site.id].entries.get(name) else {
            let is_hinted = || {
                self.source.iter().for_each(|(source, _)| source.flush());
                self.host.is_hinted(site.id, name)
            };
            return match found {
                None => false,
                Some(_) if self.is_settling(site.id, name) => true,
                // What leads only to new roots has been caught up with.
                Some((_, scope)) if scope.is_fixed() => leads_to_earlier_root(),
                Some((found, _)) => {
                    pass.was_listed
                        && !self.was_ignored(path, found.kind)
                        && (!(pass.deep && *was_refused) || is_hinted())
                }
            };
        };
        let is_folder = old.kind == EntryType::Dir;
        let is_changed = match *found {
            Some((found, scope)) => {
                let has_other_use = old.link.zip(found.link).is_some_and(|(before, now)| before != now);
                !has_other_use && (found.kind, self.is_linked(found, scope)) != (old.kind, old.is_linked)
            }
            // The pass has read git's files anew, and no later one will find them changed.
            None if old.reported && self.is_hidden_by_git(site, path, name, is_folder) => return true,
            None => *is_absent,
        };
        let stays_reported = || old.reported && self.scope_of(site, path, name, is_folder).reported;
        is_changed && (stays_reported() || leads_to_earlier_root())
    }

    /// Brings the tree in line after `targets` have been added to the roots or taken away.
    fn rescope(&mut self, mut targets: Vec<PathBuf>, absent: &HashSet<PathBuf>, pass: Pass) {
        targets.sort_unstable();
        let targets: Vec<_> = targets.iter().map(PathBuf::as_path).collect();
        self.rescope_below(self.top, Path::new(""), &targets, absent, pass);
    }

    /// What is known on the way stays as it is.
    fn rescope_below(&mut self, id: NodeId, folder: &Path, targets: &[&Path], absent: &HashSet<PathBuf>, pass: Pass) {
        self.watch_node(id, folder);
        let site = self.site(id, folder);
        let (mut looks, mut onward): (Vec<Name>, _) = (Vec::new(), Vec::new());
        for group in targets.chunk_by(|one, other| step_toward(folder, one) == step_toward(folder, other)) {
            let Some(name) = step_toward(folder, group[0]) else { continue };
            let path = folder.join(name);
            let (scope, known) = (self.scope_of(&site, &path, name, true), self.nodes[id].entries.get(name).copied());
            let child = known.and_then(|entry| entry.node).filter(|child| !self.nodes[*child].is_file);
            let further: Vec<_> = group.iter().copied().filter(|target| *target != path).collect();
            let was_way =
                child.is_some_and(|child| replace(&mut self.nodes[child].leads_to_roots, scope.leads_to_roots));
            let has_lost_purpose = !scope.leads_to_roots && (was_way || !scope.reported);
            let is_awaited = known.is_none() && group.iter().all(|target| absent.contains(*target));
            if !is_awaited && (child.is_none() || further.len() < group.len() || has_lost_purpose) {
                looks.push(name.into());
            }
            if let Some(child) = child.filter(|_| !further.is_empty()) {
                onward.push((child, path, further));
            }
        }
        self.compare_names(id, folder, looks, Pass { was_listed: self.nodes[id].levels > 0, ..pass });
        for (child, path, further) in onward {
            if self.nodes.contains_key(child) {
                self.rescope_below(child, &path, &further, absent, pass);
            }
        }
    }
}
