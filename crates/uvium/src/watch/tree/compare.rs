//! Comparing the tree with the disk, and reporting the differences.

use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::time::{Duration, Instant};

use slotmap::Key;

use super::aliases::is_alias;
use super::probe::{self, Found, is_absence};
use super::scout::Survey;
use super::sighting::Sighting;
use super::{Entry, Name, Node, NodeId, Pass, Revisit, Tree, reach_of};
use crate::Error;
use crate::fs::EntryType;
use crate::sys::clock;
use crate::watch::git::{DOT_GIT, GITIGNORE};
use crate::watch::hints::Hint;
use crate::watch::source::Watch;
use crate::watch::stamp::Stamp;
use crate::watch::{Change, Problem};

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

    fn compare_entry(&mut self, id: NodeId, path: &Path, Sighting { name, found, node, .. }: Sighting, mut pass: Pass) {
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

    pub(super) fn revisit(&mut self, id: NodeId, name: &OsStr, after: Duration, hint: Hint, stamp: Stamp) {
        self.revisits.insert((id, name.into()), Revisit { due: Instant::now() + after, hint, stamp });
    }

    /// Watches again even if it is watched, since the path may lead to something new.
    pub(super) fn watch_node(&mut self, id: NodeId, path: &Path) {
        let Some((source, sink)) = self.source.as_ref().filter(|_| id != self.top) else { return };
        let node = &self.nodes[id];
        let reach = reach_of(node.levels);
        if node.levels == 0 && !node.leads_to_roots && !node.is_file {
            self.nodes[id].watch = None;
            return;
        }
        if node.leads_to_roots || node.is_narrowed {
            let is_narrowed = node.levels == 0;
            self.nodes[id].is_narrowed = is_narrowed;
            self.host.narrow(id, is_narrowed.then(|| self.names_toward_roots(path)));
        }
        self.keep_watch(id, path, Watch::new(*source, path, reach, sink, id.data().as_ffi()));
    }

    fn keep_watch(&mut self, id: NodeId, path: &Path, watch: crate::Result<Watch>) {
        match watch {
            Ok(watch) => self.nodes[id].watch = Some(watch),
            Err(error) => self.fail(id, probe::watch_problem(error, path)),
        }
    }

    /// Says so once, and has the node looked at from time to time instead.
    pub(super) fn fail(&mut self, id: NodeId, problem: Problem) {
        let node = &mut self.nodes[id];
        // A folder above the roots is none of the user's business, unless it bars the way or is the limit on watches.
        let bars_way = problem.syscall == "lstat" && matches!(problem.error, Error::EACCES | Error::ENAMETOOLONG);
        let concerns_user = node.levels > 0 || bars_way || problem.error == Error::ENOSPC;
        if !std::mem::replace(&mut node.is_failing, true) && concerns_user && !is_absence(problem.error) {
            self.problems.push(problem);
        }
        if let (Some(parent), name) = (node.parent, node.name.clone())
            && !self.is_settling(parent, &name)
        {
            self.revisit(parent, &name, self.options.interval, Hint::default(), Stamp::UNKNOWN);
        }
    }
}
