//! Which paths belong to the watcher.

use std::ffi::OsStr;
use std::ops::Bound;
use std::path::Path;

use super::{NodeId, Pass, Tree};
use crate::watch::rules::Rules;

#[derive(Clone, Copy, Default)]
pub(super) struct Scope {
    pub is_root: bool,
    pub reported: bool,
    pub leads_to_roots: bool,
    pub levels: u32,
}

impl Scope {
    /// Whether the path is wanted whatever the rules say.
    pub fn is_fixed(self) -> bool {
        self.is_root || self.leads_to_roots
    }

    pub fn is_wanted(self) -> bool {
        self.reported || self.leads_to_roots
    }
}

impl Tree {
    fn roots_below<'a>(&'a self, folder: &'a Path) -> impl Iterator<Item = &'a Path> {
        let later = self.roots.range::<Path, _>((Bound::Excluded(folder), Bound::Unbounded));
        later.map_while(move |root| root.strip_prefix(folder).ok())
    }

    /// The entries of `folder` that are roots, or lead to one.
    pub(super) fn names_toward_roots(&self, folder: &Path) -> Vec<Box<OsStr>> {
        let mut names: Vec<Box<OsStr>> =
            self.roots_below(folder).filter_map(|rest| Some(rest.iter().next()?.into())).collect();
        names.dedup();
        names
    }

    pub(super) fn root_levels(&self) -> u32 {
        self.options.depth.map_or(u32::MAX, |depth| depth.saturating_add(1))
    }

    pub(super) fn scope_of(&self, parent: NodeId, path: &Path, is_folder: bool) -> Scope {
        let node = &self.nodes[parent];
        let is_root = node.leads_to_roots && self.roots.contains(path);
        let is_inside = node.levels > 0 && !self.excluded.contains(path) && !self.is_ignored(parent, path, is_folder);
        Scope {
            is_root,
            reported: is_root || is_inside,
            leads_to_roots: node.leads_to_roots && self.roots_below(path).next().is_some(),
            levels: if is_root {
                self.root_levels()
            } else if is_inside {
                node.levels - 1
            } else {
                0
            },
        }
    }

    fn is_ignored(&self, parent: NodeId, path: &Path, is_folder: bool) -> bool {
        let by_patterns = self.rules.as_ref().and_then(|rules| {
            let root = path.ancestors().skip(1).find(|folder| self.roots.contains(*folder))?;
            rules.ignores(path.strip_prefix(root).ok()?, is_folder)
        });
        by_patterns.unwrap_or_else(|| self.options.gitignore && self.is_ignored_by_git(parent, path, is_folder))
    }

    /// The nearest file that has a say decides, and none beyond the repository's top has one.
    fn is_ignored_by_git(&self, parent: NodeId, path: &Path, is_folder: bool) -> bool {
        if path.ends_with(".git") {
            return true;
        }
        for ((_, node), folder) in self.lineage(parent).zip(path.ancestors().skip(1)) {
            let verdict =
                node.git_rules.as_ref().and_then(|rules| rules.ignores(path.strip_prefix(folder).ok()?, is_folder));
            if verdict.is_some() || node.is_repository {
                return verdict == Some(true);
            }
        }
        false
    }

    pub(super) fn load_git_rules(&mut self, id: NodeId, folder: &Path) {
        self.nodes[id].is_repository = folder.join(".git").exists();
        let applies = self.nodes[id].levels > 0 || self.lineage(id).any(|(_, node)| node.is_repository);
        let node = &mut self.nodes[id];
        node.git_rules = applies.then(|| Rules::of_git(folder, node.is_repository)).flatten().map(Box::new);
    }

    /// Brings the tree in line after `target` has been added to the roots or taken away.
    pub(super) fn rescope(&mut self, target: &Path, muted: bool) {
        let pass = Pass { deep: false, rescoping: true, muted };
        let (mut node, mut folder) = (self.top, std::path::PathBuf::from("/"));
        self.nodes[node].levels = if self.roots.contains(&folder) { self.root_levels() } else { 0 };
        if target.parent().is_none() {
            return self.compare_folder(node, &folder, pass);
        }
        self.watch_node(node, &folder);
        let names: Vec<_> = target.iter().skip(1).collect();
        for (index, name) in names.iter().enumerate() {
            let known = self.nodes[node].entries.get(*name).and_then(|entry| entry.node);
            let scope = self.scope_of(node, &folder.join(name), true);
            if let Some(child) = known.filter(|_| index + 1 == names.len()) {
                self.nodes[child].leads_to_roots = scope.leads_to_roots;
            }
            match known {
                // What is known on the way stays as it is.
                Some(child) if index + 1 < names.len() && scope.is_wanted() => {
                    folder.push(name);
                    self.nodes[child].leads_to_roots = scope.leads_to_roots;
                    self.watch_node(child, &folder);
                    node = child;
                }
                _ => return self.compare_names(node, &folder, vec![(*name).into()], pass),
            }
        }
    }
}
