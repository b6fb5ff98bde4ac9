//! Which paths belong to the watcher.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::ops::Bound;
use std::path::{Path, PathBuf};

use super::{Name, NodeId, Tree};
use crate::fs::EntryType;
use crate::watch::git::{Suspects, Verdict};
use crate::watch::sieve::Mark;

#[derive(Clone, Copy, Default)]
pub(super) struct Scope {
    pub is_root: bool,
    pub reported: bool,
    pub leads_to_roots: bool,
    /// Git ignores it, but for the tracked files in it.
    pub only_tracked: bool,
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

/// What the patterns need to know of a folder.
#[derive(Clone, Copy, Default)]
pub(super) struct Bearing {
    /// Where the part below the nearest root begins in its entries' paths.
    offset: usize,
    mark: Option<Mark>,
}

impl Bearing {
    pub const UNKNOWN: Self = Self { offset: 0, mark: None };
}

/// A folder whose entries are being judged.
pub(super) struct Site {
    pub id: NodeId,
    pub bearing: Bearing,
    suspects: Suspects,
}

/// The entry of `folder` that `target` is, or is below.
pub(super) fn step_toward<'a>(folder: &Path, target: &'a Path) -> Option<&'a OsStr> {
    if folder.as_os_str().is_empty() {
        return target.ancestors().last().map(Path::as_os_str);
    }
    target.strip_prefix(folder).ok()?.iter().next()
}

fn offset_below(root: &Path) -> usize {
    root.as_os_str().len() + usize::from(root.parent().is_some())
}

impl Tree {
    fn next_root_below<'a>(&'a self, folder: &Path, from: Bound<&Path>) -> Option<&'a Path> {
        self.roots.from(from).next()?.strip_prefix(folder).ok()
    }

    /// The entries of `folder` that are roots, or lead to one. Sorted.
    pub(super) fn names_toward_roots(&self, folder: &Path) -> Vec<Name> {
        if folder.as_os_str().is_empty() {
            let drives: BTreeSet<_> =
                self.roots.from(Bound::Unbounded).filter_map(|root| step_toward(folder, root)).collect();
            return drives.into_iter().map(Name::from).collect();
        }
        let (mut names, mut passed) = (Vec::new(), PathBuf::from(folder));
        while let Some(name) =
            self.next_root_below(folder, Bound::Excluded(&passed)).and_then(|rest| rest.iter().next())
        {
            names.push(name.into());
            // This sorts after everything below that name, and before the next name.
            passed = folder.join(name);
            passed.as_mut_os_string().push("\0");
        }
        names
    }

    pub(super) fn root_levels(&self) -> u32 {
        let levels = self.options.depth.map_or(u32::MAX, |depth| depth.saturating_add(1));
        if self.options.roots_only { 0 } else { levels }
    }

    pub(super) fn site(&self, id: NodeId, folder: &Path) -> Site {
        self.site_with(id, self.bearing_of(id, folder))
    }

    /// Cheaper, for a folder that is no root and whose parent has this bearing.
    pub(super) fn site_below(&self, parent: Bearing, id: NodeId, folder: &Path) -> Site {
        match self.rules.as_ref().and_then(|rules| rules.descend(parent.mark, &self.nodes[id].name)) {
            None => self.site(id, folder),
            mark => self.site_with(id, Bearing { mark, ..parent }),
        }
    }

    fn site_with(&self, id: NodeId, bearing: Bearing) -> Site {
        Site { id, bearing, suspects: self.nodes[id].git.as_ref().map(|git| git.suspects()).unwrap_or_default() }
    }

    fn bearing_of(&self, id: NodeId, folder: &Path) -> Bearing {
        let Some(rules) = &self.rules else { return Bearing::UNKNOWN };
        // Comparing paths is slow, and a root's parent always leads to roots.
        let parents = self.lineage(id).skip(1).map(|(_, parent)| parent.leads_to_roots);
        let root =
            folder.ancestors().zip(parents).find(|&(folder, may_be_root)| may_be_root && self.roots.contains(folder));
        let offset = root.map_or(0, |(root, _)| offset_below(root));
        Bearing { offset, mark: rules.enter(folder, offset) }
    }

    /// Whether the patterns left it out before the new roots came, to which they are relative now.
    pub(super) fn was_ignored(&self, path: &Path, kind: EntryType) -> bool {
        let Some(rules) = &self.rules else { return false };
        let root = path.ancestors().find(|folder| self.roots.contains(folder) && !self.new_roots.contains(*folder));
        root.is_some_and(|root| rules.ignores(path, offset_below(root), kind == EntryType::Dir) == Some(true))
    }

    /// Whether it is below a root, and has not been unwatched.
    pub(super) fn is_below_root(&self, path: &Path) -> bool {
        let is_limit = |above: &&Path| self.excluded.contains(*above) || self.roots.contains(above);
        path.ancestors().find(is_limit).is_some_and(|limit| self.roots.contains(limit))
    }

    pub(super) fn is_hidden_by_git(&self, site: &Site, path: &Path, name: &OsStr, is_folder: bool) -> bool {
        self.nodes[site.id].levels > 0
            && self.ask_git(site, name, is_folder) == Verdict::Ignored
            && self.is_below_root(path)
    }

    /// `path` ends in `name`.
    pub(super) fn scope_of(&self, site: &Site, path: &Path, name: &OsStr, is_folder: bool) -> Scope {
        let node = &self.nodes[site.id];
        let is_root = node.leads_to_roots && self.roots.contains(path);
        let may_be_inside = !is_root && node.levels > 0 && !self.excluded.contains(path);
        let verdict = if may_be_inside { self.judge(site, path, name, is_folder) } else { Verdict::Ignored };
        let is_inside = verdict != Verdict::Ignored;
        Scope {
            is_root,
            reported: (is_root && site.id != self.top) || is_inside,
            leads_to_roots: node.leads_to_roots && self.next_root_below(path, Bound::Excluded(path)).is_some(),
            only_tracked: verdict == Verdict::Tracked,
            levels: if is_root {
                self.root_levels()
            } else if is_inside {
                node.levels - 1
            } else {
                0
            },
        }
    }

    /// The options overrule git.
    fn judge(&self, site: &Site, path: &Path, name: &OsStr, is_folder: bool) -> Verdict {
        let rules = self.rules.as_ref().filter(|rules| !rules.rules_out(site.bearing.mark, name));
        match rules.and_then(|rules| rules.ignores(path, site.bearing.offset, is_folder)) {
            Some(true) => Verdict::Ignored,
            Some(false) => Verdict::Wanted,
            None => self.ask_git(site, name, is_folder),
        }
    }

    fn ask_git(&self, site: &Site, name: &OsStr, is_folder: bool) -> Verdict {
        self.nodes[site.id].git.as_ref().map_or(Verdict::Wanted, |git| git.judge(&site.suspects, name, is_folder))
    }

    /// Whether a file's name is enough to show that neither the patterns nor git leave it out.
    pub(super) fn is_reported_by_name(&self, site: &Site, name: &OsStr) -> bool {
        self.rules.as_ref().is_none_or(|rules| rules.rules_out(site.bearing.mark, name))
            && self.ask_git(site, name, false) != Verdict::Ignored
    }
}
