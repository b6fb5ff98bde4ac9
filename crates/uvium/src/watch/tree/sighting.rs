//! What a name on disk is to the watcher.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::path::Path;

use super::probe::{self, Found, LinkUse};
use super::scope::{Scope, Site};
use super::trail::Trail;
use super::{Name, NodeId, Pass, Tree};
use crate::fs::{self, EntryType};
use crate::watch::git::DOT_GIT;
use crate::watch::hints::Hint;
use crate::watch::stamp::Stamp;

/// A name, with what is there now if that belongs to the watcher.
pub(super) struct Sighting {
    pub name: Name,
    pub found: Option<(Found, Scope)>,
    pub is_absent: bool,
    /// By the consumer, when it was last asked.
    pub was_refused: bool,
    /// Of a new folder that is being scouted.
    pub node: Option<NodeId>,
}

/// What the consumer has refused in a folder, with its kind and inode. If it wants one later, that is no change on disk.
#[derive(Default)]
pub(super) struct Refusals(BTreeMap<Name, (EntryType, u64)>);

impl Tree {
    /// Follows a symlink where that is wanted, and decides whether the result belongs to the watcher.
    pub(super) fn place(
        &mut self,
        site: &Site,
        path: &Path,
        name: &OsStr,
        found: Option<Found>,
    ) -> Option<(Found, Scope)> {
        let (mut placed, mut trail) = (None, None);
        if let Some(mut found) = found {
            if self.mounts.has_name(name) {
                // A listing tells of what is underneath.
                found = probe::look_at(path).ok().flatten().unwrap_or(found);
                found.is_mount = found.kind != EntryType::Link;
            }
            let mut scope = self.scope_of(site, path, name, found.kind == EntryType::Dir);
            found.link = (found.kind == EntryType::Link).then(|| self.use_of_link(scope));
            if let Some(link @ (LinkUse::Passed | LinkUse::Followed)) = found.link {
                let trail = trail.insert(self.trails.begin((site.id, name.into())));
                if let Ok(target) = fs::readlink(path) {
                    self.trails.follow(trail, path.parent()?, &target);
                }
                let is_of_use = |target: &Found| link == LinkUse::Followed || target.kind == EntryType::Dir;
                if let Some(target) = probe::follow(path, !scope.is_fixed()).filter(is_of_use) {
                    let target = Found { link: found.link, ..target };
                    // A new link to an old file is news too.
                    let time = if self.is_linked(target, scope) { found.time } else { target.time.max(found.time) };
                    found = Found { time, ..target };
                    scope = match link {
                        LinkUse::Passed => Scope { levels: 0, ..scope },
                        _ => self.scope_of(site, path, name, target.kind == EntryType::Dir),
                    };
                }
            }
            placed = scope.is_wanted().then_some((found, scope));
        }
        if self.git.is_none() || name != DOT_GIT {
            self.keep_trail(site.id, name, trail);
        }
        placed
    }

    pub(super) fn keep_trail(&mut self, id: NodeId, name: &OsStr, trail: Option<Trail>) {
        if trail.as_ref().is_some_and(|trail| trail.is_blind) && !self.is_settling(id, name) {
            self.revisit(id, name, self.options.interval, Hint::default(), Stamp::UNKNOWN);
        }
        self.has_silent |= trail.as_ref().is_some_and(|trail| trail.is_silent);
        match trail.filter(|trail| !trail.is_empty()) {
            Some(trail) => self.nodes[id].trails.insert(name.into(), trail),
            None => self.nodes[id].trails.remove(name),
        };
    }

    pub(super) fn keep_refusals(&mut self, id: NodeId, is_kept: impl Fn(&Name) -> bool) {
        if let Some(refusals) = &mut self.nodes[id].refusals {
            refusals.0.retain(|name, _| is_kept(name));
        }
    }

    pub(super) fn ask_about(&mut self, id: NodeId, folder: &Path, sightings: &mut [Sighting], pass: Pass) {
        if let Some(refusals) = &mut self.nodes[id].refusals {
            for Sighting { name, found, was_refused, .. } in sightings.iter_mut() {
                let refused = refusals.0.remove(name);
                *was_refused = found.is_some_and(|(found, _)| refused == Some((found.kind, found.inode)));
            }
        }
        let is_new = |sighting: &&mut Sighting| {
            let known = self.nodes[id].entries.get(&sighting.name).filter(|entry| entry.reported && !pass.was_moved);
            sighting.found.is_some_and(|(found, scope)| {
                scope.reported
                    && !scope.is_root
                    && known.is_none_or(|known| known.shown_kind() != self.shown_kind(found, scope))
            })
        };
        let mut new: Vec<_> = sightings.iter_mut().filter(is_new).collect();
        let kind_of = |(found, scope)| self.shown_kind(found, scope);
        let entries: Vec<_> =
            new.iter().filter_map(|sighting| Some((&*sighting.name, kind_of(sighting.found?)))).collect();
        if !entries.is_empty() {
            let answers = self.host.ask(folder, &entries);
            for (sighting, _) in new.iter_mut().zip(answers).filter(|(_, wanted)| !wanted) {
                if let Some((_, scope)) = sighting.found.as_mut().filter(|(_, scope)| scope.leads_to_roots) {
                    (scope.reported, scope.levels) = (false, 0);
                    continue;
                }
                let refused =
                    sighting.found.take().map(|(found, _)| (sighting.name.clone(), (found.kind, found.inode)));
                self.nodes[id].refusals.get_or_insert_default().0.extend(refused);
            }
        }
    }
}
