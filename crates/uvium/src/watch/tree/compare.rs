//! Comparing the tree's folders with the disk.

use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::time::Duration;

use super::aliases::is_alias;
use super::probe::{self, Found};
use super::scout::Survey;
use super::sighting::Sighting;
use super::{Name, Node, NodeId, Pass, Tree, reach_of};
use crate::fs::EntryType;
use crate::watch::Problem;
use crate::watch::git::{DOT_GIT, GITIGNORE};
use crate::watch::hints::Hint;
use crate::watch::stamp::Stamp;

/// The paths of one folder's entries, one at a time. `PathBuf::pop` would parse the path for each.
struct EntryPath {
    /// With a separator at its end.
    folder: OsString,
    path: OsString,
}

impl EntryPath {
    fn new(folder: &Path) -> Self {
        Self { folder: folder.join("").into(), path: OsString::with_capacity(folder.as_os_str().len() + 64) }
    }

    fn of(&mut self, name: &OsStr) -> &Path {
        self.path.clone_from(&self.folder);
        self.path.push(name);
        self.path.as_ref()
    }
}

impl Tree {
    /// Watching comes before listing, so that nothing falls between the two.
    pub(super) fn compare_folder(&mut self, id: NodeId, folder: &Path, mut pass: Pass) {
        let was_failing = std::mem::take(&mut self.nodes[id].is_failing);
        let problems = self.problems.len();
        let survey = self.scout.collect(id);
        let is_new = survey.is_some();
        let listing = match survey {
            Some(Survey { watch, listing }) => {
                watch.into_iter().for_each(|watch| self.keep_watch(id, folder, watch));
                Some(listing)
            }
            None => {
                self.watch_node(id, folder);
                (self.nodes[id].levels > 0).then(|| probe::list(folder, self.lists_with_stats(pass)))
            }
        };
        if let Some(&Err(error)) = listing.as_ref() {
            // What was there is kept. If the folder is gone, its parent will say so.
            self.fail(id, Problem::new(error, "scandir", folder));
            if pass.deep && !pass.rescoping {
                self.nodes[id].put_off.get_or_insert_default().take_over(pass);
            }
        } else if let Some(put_off) = self.nodes[id].put_off.take_if(|_| !pass.rescoping) {
            pass.take_over(*put_off);
        }
        if was_failing {
            self.problems.truncate(problems);
        }
        pass.deep |= self.load_git(id, folder, listing.as_ref().and_then(|listing| listing.as_ref().ok()));

        let known = self.nodes[id].entries.keys();
        match listing {
            Some(Ok(mut listing)) if is_new => {
                self.take_in_files(id, folder, &mut listing, pass);
                if !listing.is_empty() {
                    self.compare_all(id, folder, listing.into_iter().map(|(name, found)| (name, Some(found))), pass);
                }
            }
            Some(Ok(listing)) => {
                let is_unlisted = |name: &Name| listing.binary_search_by(|entry| entry.0.cmp(name)).is_err();
                let given: Vec<_> = self.given_names(id, folder).into_iter().filter(is_unlisted).collect();
                let gone = known.filter(|name| is_unlisted(name) && given.binary_search(name).is_err());
                let gone: Vec<_> = gone.map(|name| (name.clone(), None)).collect();
                self.keep_refusals(id, |name| !is_unlisted(name));
                let present = listing.into_iter().map(|(name, found)| (name, Some(found)));
                self.compare_all(id, folder, gone.into_iter().chain(present), pass);
                if !given.is_empty() {
                    self.compare_names(id, folder, given, pass);
                }
            }
            Some(Err(_)) => self.compare_names(id, folder, self.names_toward_roots(folder), pass),
            None => {
                let names = known.cloned().chain(self.names_toward_roots(folder)).collect();
                self.compare_names(id, folder, names, pass);
            }
        }
        if was_failing {
            let is_repeat = |problem: &mut Problem| problem.syscall == "lstat" && problem.path.parent() == Some(folder);
            self.problems.extract_if(problems.., is_repeat).for_each(drop);
        }
    }

    pub(super) fn compare_hinted(&mut self, id: NodeId, folder: &Path) {
        if !self.nodes.contains_key(id) {
            return;
        }
        self.spread_hints(id, folder);
        let Some(hinted) = self.hints.names.get(&id) else { return };
        let concerns_git = [DOT_GIT, GITIGNORE].iter().any(|name| hinted.contains_key(OsStr::new(name)));
        if concerns_git && self.load_git(id, folder, None) {
            return self.compare_folder(id, folder, Pass { deep: true, ..Pass::default() });
        }
        let names = self.hints.names[&id].keys().map(|name| name.as_os_str().into()).collect();
        self.compare_names(id, folder, names, Pass::default());
    }

    pub(super) fn compare_names(&mut self, id: NodeId, folder: &Path, mut names: Vec<Name>, pass: Pass) {
        names.sort_unstable();
        names.dedup();
        let (mut looks, given) = (Vec::new(), self.given_names(id, folder));
        for name in names {
            let path = folder.join(&*name);
            let look = probe::look_at(&path);
            if id == self.top && !matches!(look, Ok(Some(_))) {
                // Nothing announces a drive.
                self.revisit(id, &name, self.options.interval, Hint::default(), Stamp::UNKNOWN);
            }
            match look {
                Ok(Some(_)) if given.binary_search(&name).is_err() && is_alias(&path, &name) => {
                    looks.push((name, None))
                }
                Ok(found) => looks.push((name, found)),
                // Letting go needs no look. A later one would take it for a deletion.
                Err(_) if pass.rescoping && !self.scope_of(&self.site(id, folder), &path, &name, true).is_wanted() => {
                    looks.push((name, None))
                }
                Err(error) => self.fail(id, Problem::new(error, "lstat", path)),
            }
        }
        self.compare_all(id, folder, looks.into_iter(), pass);
    }

    fn compare_all(
        &mut self,
        id: NodeId,
        folder: &Path,
        looks: impl Iterator<Item = (Name, Option<Found>)>,
        pass: Pass,
    ) {
        let (mut path, site) = (EntryPath::new(folder), self.site(id, folder));
        let mut sight = |(name, found): (Name, Option<Found>)| {
            let (is_absent, found) = (found.is_none(), self.place(&site, path.of(&name), &name, found));
            Sighting { name, found, is_absent, was_refused: false, node: None }
        };
        let mut sightings: Vec<_> = looks.map(&mut sight).collect();
        if self.options.asks {
            self.ask_about(id, folder, &mut sightings, pass);
        }
        if pass.rescoping {
            sightings.retain(|sighting| {
                let is_news = self.is_news(&site, path.of(&sighting.name), sighting, pass);
                if is_news && !self.is_settling(id, &sighting.name) {
                    self.revisit(id, &sighting.name, Duration::ZERO, Hint::default(), Stamp::UNKNOWN);
                }
                !is_news
            });
        }
        // What has gone first, so that its watches are free for what has come.
        sightings.sort_by_key(|sighting| sighting.found.is_some());
        sightings.iter_mut().rev().for_each(|sighting| self.scout_if_new(id, folder, sighting, pass));
        for sighting in sightings {
            if self.host.is_cancelled() {
                return;
            }
            self.compare_entry(id, path.of(&sighting.name), sighting, Pass { above: site.bearing, ..pass });
        }
    }

    fn scout_if_new(
        &mut self,
        id: NodeId,
        folder: &Path,
        Sighting { name, found, node, .. }: &mut Sighting,
        pass: Pass,
    ) {
        let Some((found, scope)) = found else { return };
        if found.kind == EntryType::Dir
            && scope.levels > 0
            && !scope.is_fixed()
            && !self.nodes[id].entries.contains_key(name)
        {
            let child = self.nodes.insert(Node { parent: Some(id), name: name.clone(), ..Node::default() });
            self.scout.send(
                *node.insert(child),
                folder.join(&**name),
                self.source.clone(),
                reach_of(scope.levels),
                self.lists_with_stats(pass),
            );
        }
    }

    fn lists_with_stats(&self, pass: Pass) -> bool {
        (self.options.times && pass.rescoping) || self.watches_twins
    }
}
