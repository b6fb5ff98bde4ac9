//! Mounts that come and go, and file systems that must be polled.

use std::path::Path;
use std::sync::Arc;

use super::{NodeId, Pass, Tree};
use crate::fs;
use crate::sys::watch::silent_file_system;
use crate::watch::hints::Hint;
use crate::watch::{Polled, mounts};

/// The file system that a node is on.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Volume {
    pub device: u64,
    /// Its name, if it is polled because others can change it without a notice.
    pub silent: Option<&'static str>,
}

impl Tree {
    pub(super) fn volume_at(&self, path: &Path) -> Volume {
        let minds_silence = self.options.polls_silent && self.source.is_some();
        Volume {
            device: fs::stat(path).map_or(0, |stat| stat.dev),
            silent: minds_silence.then(|| silent_file_system(path)).flatten(),
        }
    }

    /// Once for each file system.
    pub(super) fn announce_polling(&mut self, path: &Path, volume: Volume) {
        if let Some(file_system) = volume.silent.filter(|_| self.announced.insert(volume.device)) {
            self.polled.push(Polled { path: path.into(), file_system });
        }
    }

    /// Whether stamps are all there is to go by in this node.
    pub(super) fn is_polled(&self, id: NodeId) -> bool {
        self.source.is_none() || self.nodes[id].volume.silent.is_some()
    }

    /// Compares everything that is on a silent file system with the disk.
    pub(super) fn poll_silent(&mut self) {
        let silent = self.nodes.iter().filter(|(_, node)| node.volume.silent.is_some()).map(|(id, _)| id);
        let silent = self.parents_first(silent);
        self.has_silent = !silent.is_empty();
        for (id, node) in &self.nodes {
            for (name, _) in node.trails.iter().filter(|(_, trail)| trail.is_silent) {
                self.hints.at(id, name);
                self.has_silent = true;
            }
        }
        for (path, id) in silent {
            match self.nodes.get(id).filter(|_| !self.host.is_cancelled()) {
                Some(node) if node.is_file => _ = node.parent.map(|parent| self.hints.at(parent, &node.name)),
                Some(_) => self.compare_folder(id, &path, Pass::default()),
                None => {}
            }
        }
    }

    /// Hints at every name that something has been mounted on or taken off.
    pub(super) fn notice_mounts(&mut self) {
        let Some(now) = mounts::current().filter(|now| !Arc::ptr_eq(now, &self.mounts)) else { return };
        let before = std::mem::replace(&mut self.mounts, now.clone());
        let names = now.changed_names(&before);
        // One that has come and gone may have been seen meanwhile.
        self.hints.everywhere |= names.is_empty();
        let mut places = self.trails.through(&names);
        for (id, node) in &self.nodes {
            places.extend(names.iter().filter(|name| node.entries.contains_key(**name)).map(|name| (id, name.into())));
        }
        places.iter().for_each(|(id, name)| self.hints.at(*id, name).merge(Hint::REPLACED));
    }
}
