//! Keeping each folder's view of git up to date.

use std::path::Path;

use super::probe::Listing;
use super::{NodeId, Tree};
use crate::sys::os_str;
use crate::watch::git::{DOT_GIT, Reader};

impl Tree {
    /// Reads what git reads for this folder. Returns whether everything below it must be judged again.
    pub(super) fn load_git(&mut self, id: NodeId, folder: &Path, listing: Option<&Listing>) -> bool {
        let Some(git) = self.git.as_mut().filter(|_| self.nodes[id].levels > 0) else { return false };
        let (node, trails, mut trail) = (&self.nodes[id], &mut self.trails, None);
        let mut consult = |path: &Path| {
            let trail = trail.get_or_insert_with(|| trails.begin((id, DOT_GIT.into())));
            trails.follow(trail, Path::new("/"), path);
        };
        let mut reader =
            Reader { consult: &mut consult, problems: &mut self.problems, complained_of: &mut self.complained_of };
        let may_hold = |name: &str| {
            listing.is_none_or(|listing| listing.binary_search_by(|(entry, _)| (**entry).cmp(name.as_ref())).is_ok())
        };
        let parent = node.parent.and_then(|parent| self.nodes[parent].git.as_deref());
        let mut view = match parent.filter(|_| !node.begins_walk) {
            Some(parent) => git.enter(&mut reader, (parent, node.only_tracked), folder, may_hold),
            None => git.begin(&mut reader, folder),
        };
        let changed = node.git.as_ref().map_or(Some(Vec::new()), |old| view.succeed(old));
        let ignores_case = view.ignores_case();
        self.nodes[id].git = Some(Box::new(view));
        self.keep_trail(id, DOT_GIT.as_ref(), trail);
        match changed {
            // Those paths are in lower case, and the tree's need not be.
            Some(paths) if paths.is_empty() || !ignores_case => {
                paths.iter().for_each(|path| self.hint_along(id, os_str::from_bytes_lossy(path).as_ref()));
                false
            }
            _ => true,
        }
    }

    /// An ignored folder comes and goes with the tracked files in it.
    fn hint_along(&mut self, mut id: NodeId, path: &Path) {
        for part in path.components() {
            let std::path::Component::Normal(name) = part else { return };
            self.hints.at(id, name);
            let Some(child) = self.nodes[id].entries.get(name).and_then(|entry| entry.node) else { return };
            id = child;
        }
    }
}
