//! Comparing the tree with the disk, and reporting the differences.

use std::ffi::OsStr;
use std::path::Path;
use std::time::{Duration, Instant};

use slotmap::Key;

use super::probe::{self, Found, Stamp, is_absence};
use super::scope::Scope;
use super::scout::Survey;
use super::{Entry, Node, NodeId, Pass, Revisit, Tree};
use crate::Error;
use crate::fs::{self, EntryType};
use crate::watch::hints::Hint;
use crate::watch::source::Watch;
use crate::watch::{Change, Problem};

/// Longer than a tick of the clock that file times come from.
const TICK: Duration = Duration::from_millis(20);
const GITIGNORE: &str = ".gitignore";

type Name = Box<OsStr>;

/// A name, with what is there now if that belongs to the watcher.
struct Sighting {
    name: Name,
    found: Option<(Found, Scope)>,
    /// Of a new folder that is being scouted.
    node: Option<NodeId>,
}

impl Tree {
    /// Watching comes before listing, so that nothing falls between the two.
    pub(super) fn compare_folder(&mut self, id: NodeId, folder: &Path, pass: Pass) {
        let was_failing = std::mem::take(&mut self.nodes[id].is_failing);
        let problems = self.problems.len();
        let listing = match self.scout.collect(id) {
            Some(Survey { watch, listing }) => {
                watch.into_iter().for_each(|watch| self.keep_watch(id, folder, watch));
                Some(listing)
            }
            None => {
                self.watch_node(id, folder);
                (self.nodes[id].levels > 0).then(|| probe::list(folder))
            }
        };
        if self.options.gitignore {
            self.load_git_rules(id, folder);
        }
        if let Some(&Err(error)) = listing.as_ref() {
            // What was there is kept. If the folder is gone, its parent will say so.
            self.fail(id, Problem::new(error, "scandir", folder));
        }
        if was_failing {
            self.problems.truncate(problems);
        }

        let known = self.nodes[id].entries.keys();
        match listing {
            Some(Ok(listing)) => {
                let gone = known.filter(|name| listing.binary_search_by(|entry| entry.0.cmp(name)).is_err());
                let gone: Vec<_> = gone.map(|name| (name.clone(), None)).collect();
                let present = listing.into_iter().map(|(name, found)| (name, Some(found)));
                self.compare_all(id, folder, gone.into_iter().chain(present), pass);
            }
            Some(Err(_)) => self.compare_names(id, folder, self.names_toward_roots(folder), pass),
            None => {
                let names = known.cloned().chain(self.names_toward_roots(folder)).collect();
                self.compare_names(id, folder, names, pass);
            }
        }
    }

    pub(super) fn compare_hinted(&mut self, id: NodeId, folder: &Path) {
        let Some(hinted) = self.hints.names.get(&id).filter(|_| self.nodes.contains_key(id)) else { return };
        let pass = Pass { deep: false, rescoping: false, muted: false };
        if self.options.gitignore && hinted.contains_key(OsStr::new(GITIGNORE)) {
            return self.compare_folder(id, folder, Pass { deep: true, ..pass });
        }
        self.compare_names(id, folder, hinted.keys().map(|name| name.as_os_str().into()).collect(), pass);
    }

    pub(super) fn compare_names(&mut self, id: NodeId, folder: &Path, mut names: Vec<Name>, pass: Pass) {
        names.sort_unstable();
        names.dedup();
        let mut looks = Vec::new();
        for name in names {
            match probe::look_at(&folder.join(&*name)) {
                Ok(found) => looks.push((name, found)),
                Err(error) => self.fail(id, Problem::new(error, "lstat", folder.join(&*name))),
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
        let mut path = folder.to_owned();
        let mut sight = |(name, found): (Name, Option<Found>)| {
            path.push(&*name);
            let found = found.and_then(|found| self.place(id, &path, found));
            path.pop();
            Sighting { name, found, node: None }
        };
        let mut sightings: Vec<_> = looks.map(&mut sight).collect();
        if self.options.asks {
            self.ask_about(id, folder, &mut sightings);
        }
        // What has gone first, so that its watches are free for what has come.
        sightings.sort_by_key(|sighting| sighting.found.is_some());
        // The scouts start from the far end, so that they seldom meet the walk.
        sightings.iter_mut().rev().for_each(|sighting| self.scout_if_new(id, folder, sighting));
        for sighting in sightings {
            if self.host.is_cancelled() {
                return;
            }
            path.push(&*sighting.name);
            self.compare_entry(id, &path, sighting, pass);
            path.pop();
        }
    }

    fn scout_if_new(&mut self, id: NodeId, folder: &Path, Sighting { name, found, node }: &mut Sighting) {
        let is_plain_folder =
            found.is_some_and(|(found, scope)| found.kind == EntryType::Dir && scope.levels > 0 && !scope.is_fixed());
        if is_plain_folder && !self.nodes[id].entries.contains_key(name) {
            let child = self.nodes.insert(Node { parent: Some(id), name: name.clone(), ..Node::default() });
            self.scout.send(*node.insert(child), folder.join(&**name), self.source.clone());
        }
    }

    /// Follows a symlink where that is wanted, and decides whether the result belongs to the watcher.
    fn place(&mut self, id: NodeId, path: &Path, mut found: Found) -> Option<(Found, Scope)> {
        let mut scope = self.scope_of(id, path, found.kind == EntryType::Dir);
        if found.kind == EntryType::Link && (scope.is_fixed() || (scope.reported && self.options.follow_symlinks)) {
            match probe::follow(path, !scope.is_fixed()) {
                Some(target) => (found, scope) = (target, self.scope_of(id, path, target.kind == EntryType::Dir)),
                // Nothing can be watched for the coming of its target.
                None => self.revisit(id, path.file_name()?, self.options.interval, Hint::default(), Stamp::UNKNOWN),
            }
        }
        scope.is_wanted().then_some((found, scope))
    }

    fn ask_about(&self, id: NodeId, folder: &Path, sightings: &mut [Sighting]) {
        let is_new = |sighting: &&mut Sighting| {
            let known = self.nodes[id].entries.get(&sighting.name).map(|entry| entry.kind);
            sighting.found.is_some_and(|(found, scope)| !scope.is_fixed() && known != Some(found.kind))
        };
        let mut new: Vec<_> = sightings.iter_mut().filter(is_new).collect();
        let entries: Vec<_> =
            new.iter().filter_map(|sighting| Some((&*sighting.name, sighting.found?.0.kind))).collect();
        if !entries.is_empty() {
            let answers = self.host.ask(folder, &entries);
            new.iter_mut().zip(answers).filter(|(_, wanted)| !wanted).for_each(|(sighting, _)| sighting.found = None);
        }
    }

    fn compare_entry(&mut self, id: NodeId, path: &Path, Sighting { name, found, node }: Sighting, mut pass: Pass) {
        let hint = self.hints.take(id, &name).unwrap_or_default();
        let mut old = self.nodes[id].entries.get(&name).copied();
        let is_same_sort = |entry: &Entry| {
            found.is_some_and(|(found, _)| {
                found.kind == entry.kind && entry.node.is_some() == (found.kind == EntryType::Dir || found.is_followed)
            })
        };
        if let Some(entry) = old.take_if(|entry| !is_same_sort(entry)) {
            self.nodes[id].entries.remove(&name);
            self.forget(path, entry, pass);
        }
        let Some((found, scope)) = found else { return };
        let keeps_scope = |entry: Entry| {
            entry.reported && scope.reported && entry.node.is_none_or(|node| self.nodes[node].levels == scope.levels)
        };
        if pass.rescoping && old.is_some_and(keeps_scope) {
            // It was being watched all along, so what it has to tell is left to its hints.
            return;
        }
        pass.deep |= hint.replaced;

        let blank = Entry { kind: found.kind, reported: false, inode: found.inode, stamp: Stamp::UNKNOWN, node };
        let mut entry = Entry { reported: scope.reported, inode: found.inode, ..old.unwrap_or(blank) };
        let was_reported = old.is_some_and(|old| old.reported);
        let is_folder = found.kind == EntryType::Dir;
        if entry.node.is_none() && (is_folder || found.is_followed) {
            entry.node = Some(self.nodes.insert(Node {
                parent: Some(id),
                name: name.clone(),
                is_file: !is_folder,
                ..Node::default()
            }));
        }
        if !is_folder {
            entry.node.into_iter().for_each(|node| self.watch_node(node, path));
            let Some(is_changed) = self.examine_file(id, path, (old, &mut entry), found, hint, pass) else {
                // Nothing is said of it yet, so the tree must stay as it was.
                entry.node.filter(|_| old.is_none()).map(|node| self.nodes.remove(node));
                return;
            };
            if is_changed && was_reported {
                self.emit(Change::Update, path, entry, pass);
            }
        }
        if !was_reported {
            self.emit(Change::Create, path, entry, pass);
        }
        self.nodes[id].entries.insert(name, entry);

        if let Some(child) = entry.node.filter(|_| is_folder) {
            let node = &mut self.nodes[child];
            let is_stale =
                old.is_none_or(|old| old.inode != found.inode) || node.is_failing || node.levels != scope.levels;
            pass.deep |= old.is_some() && is_stale && !pass.rescoping;
            (node.levels, node.leads_to_roots) = (scope.levels, scope.leads_to_roots);
            if is_stale || pass.deep || pass.rescoping {
                self.compare_folder(child, path, pass);
            }
        }
    }

    /// Updates the entry's stamp, and returns whether the file has changed. `None` if it is gone, or is still settling.
    fn examine_file(
        &mut self,
        id: NodeId,
        path: &Path,
        (old, entry): (Option<Entry>, &mut Entry),
        found: Found,
        hint: Hint,
        pass: Pass,
    ) -> Option<bool> {
        let is_polling = self.source.is_none();
        if pass.rescoping && !is_polling && !found.is_followed {
            return Some(false);
        }
        let name = path.file_name()?;
        let stat = match if found.is_followed { fs::stat(path) } else { fs::lstat(path) } {
            Ok(stat) => stat,
            Err(error) if is_absence(error) => return None,
            // A folder that can be listed but not entered.
            Err(_) => return Some(hint.modified),
        };
        let stamp = Stamp::of(&stat);
        let is_changed = hint.modified
            || old.is_none_or(|old| match old.stamp {
                Stamp::UNKNOWN => old.inode != found.inode || stat.ctime >= self.baseline,
                known => known.differs_from(stamp) || (known.is_unsure() && self.hints.everywhere),
            });

        // A poll has nothing but the stamp to go by, so it waits for a sure one.
        let settle = if is_polling && stamp.is_unsure() { self.options.settle.max(TICK) } else { self.options.settle };
        if is_changed && !pass.rescoping && !settle.is_zero() && !self.has_settled(id, name, stamp, settle) {
            return None;
        }
        if stamp.is_unsure() && !is_polling {
            self.revisit(id, name, TICK, Hint::default(), Stamp::UNKNOWN);
        }
        entry.stamp = stamp;
        Some(is_changed)
    }

    fn has_settled(&mut self, id: NodeId, name: &OsStr, stamp: Stamp, settle: Duration) -> bool {
        let place = (id, name.to_owned());
        match self.revisits.get(&place).filter(|revisit| !revisit.stamp.differs_from(stamp)) {
            Some(revisit) if revisit.due <= Instant::now() => self.revisits.remove(&place).is_some(),
            Some(_) => false,
            None => {
                self.revisit(id, name, settle, Hint::MODIFIED, stamp);
                false
            }
        }
    }

    fn revisit(&mut self, id: NodeId, name: &OsStr, after: Duration, hint: Hint, stamp: Stamp) {
        self.revisits.insert((id, name.into()), Revisit { due: Instant::now() + after, hint, stamp });
    }

    /// Watches again even if it is watched, since the path may lead to something new.
    pub(super) fn watch_node(&mut self, id: NodeId, path: &Path) {
        let Some((source, sink)) = &self.source else { return };
        let node = &self.nodes[id];
        if node.levels == 0 && !node.leads_to_roots && !node.is_file {
            self.nodes[id].watch = None;
            return;
        }
        if node.leads_to_roots {
            let names = || self.names_toward_roots(path).into_iter().chain([OsStr::new(GITIGNORE).into()]).collect();
            self.host.narrow(id, (node.levels == 0).then(names));
        }
        self.keep_watch(id, path, Watch::new(*source, path, sink, id.data().as_ffi()));
    }

    fn keep_watch(&mut self, id: NodeId, path: &Path, watch: crate::Result<Watch>) {
        match watch {
            Ok(watch) => self.nodes[id].watch = Some(watch),
            Err(error) => self.fail(id, probe::watch_problem(error, path)),
        }
    }

    /// Says so once, and has the node looked at from time to time instead.
    fn fail(&mut self, id: NodeId, problem: Problem) {
        let node = &mut self.nodes[id];
        // A folder above the roots is none of the user's business, unless it is the limit on watches.
        let concerns_user = node.levels > 0 || problem.error == Error::ENOSPC;
        if !std::mem::replace(&mut node.is_failing, true) && concerns_user && !is_absence(problem.error) {
            self.problems.push(problem);
        }
        if let (Some(parent), name) = (node.parent, node.name.clone()) {
            self.revisit(parent, &name, self.options.interval, Hint::default(), Stamp::UNKNOWN);
        }
    }
}
