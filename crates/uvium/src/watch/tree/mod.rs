//! The tree as it has been reported.
//!
//! It starts at `/`. The folders on the way to a root are watched for that one name and never reported, so a root that
//! is missing, replaced, a single file or inside another is no special case.

mod compare;
mod moves;
mod probe;
mod scope;
mod scout;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

pub use probe::Stamp;
use scout::{Notifier, Scout};
use slotmap::SlotMap;

use super::hints::{Hint, Hints, Place};
use super::rules::Rules;
use super::source::{Sink, Watch};
use super::{Change, Event, Options, Problem};
use crate::fs::{EntryType, Time};
use crate::sys::clock;

slotmap::new_key_type! {
    pub struct NodeId;
}

#[derive(Clone, Copy)]
struct Entry {
    kind: EntryType,
    /// False on the way to a root.
    reported: bool,
    inode: u64,
    /// Unknown until the file first changes: a stat for each would double the time to start.
    stamp: Stamp,
    node: Option<NodeId>,
}

/// A folder, or a file behind a symlink: something with a watch of its own.
#[derive(Default)]
struct Node {
    parent: Option<NodeId>,
    name: Box<OsStr>,
    entries: BTreeMap<Box<OsStr>, Entry>,
    watch: Option<Watch>,
    /// How many levels below it are reported.
    levels: u32,
    leads_to_roots: bool,
    is_file: bool,
    /// It could not be read or watched, and that has been said.
    is_failing: bool,
    is_repository: bool,
    git_rules: Option<Box<Rules>>,
}

/// A name to look at again without a notice.
struct Revisit {
    due: Instant,
    hint: Hint,
    /// What a file that is settling looked like.
    stamp: Stamp,
}

/// The tree's links to its engine.
pub trait Host {
    fn is_cancelled(&self) -> bool;
    /// Which of these new entries of `folder` the consumer wants.
    fn ask(&self, folder: &Path, entries: &[(&OsStr, EntryType)]) -> Vec<bool>;
    /// Has only these names of the folder cause hints; with `None`, all.
    fn narrow(&self, node: NodeId, names: Option<Vec<Box<OsStr>>>);
}

pub struct Tree {
    options: Options,
    rules: Option<Rules>,
    source: Option<Notifier>,
    scout: Scout,
    host: Arc<dyn Host + Send + Sync>,
    nodes: SlotMap<NodeId, Node>,
    top: NodeId,
    roots: BTreeSet<PathBuf>,
    /// Paths inside a root that are no longer wanted.
    excluded: BTreeSet<PathBuf>,
    /// A file without a stamp has not changed since its folder was first listed, which was after this.
    baseline: Time,
    /// Those of the round under way that have not been looked at.
    hints: Hints,
    revisits: HashMap<Place, Revisit>,
    pub events: Vec<Event>,
    pub problems: Vec<Problem>,
}

/// How a part of the tree is being compared with the disk.
#[derive(Clone, Copy)]
struct Pass {
    /// Look through folders that are known already, and at their files' metadata.
    deep: bool,
    /// The set of roots has changed here, rather than the disk.
    rescoping: bool,
    muted: bool,
}

impl Tree {
    pub fn new(
        options: Options,
        sink: Option<Arc<dyn Sink>>,
        host: Arc<dyn Host + Send + Sync>,
    ) -> Result<Self, Problem> {
        let rules = Rules::from_patterns(&options.ignore)?;
        let source = options.source.open().map_err(|error| probe::watch_problem(error, Path::new("/")))?;
        let mut nodes = SlotMap::with_key();
        let top = nodes.insert(Node { leads_to_roots: true, ..Node::default() });
        Ok(Self {
            options,
            rules,
            source: source.zip(sink),
            scout: Scout::default(),
            host,
            nodes,
            top,
            roots: BTreeSet::new(),
            excluded: BTreeSet::new(),
            baseline: clock::now(),
            hints: Hints::default(),
            revisits: HashMap::new(),
            events: Vec::new(),
            problems: Vec::new(),
        })
    }

    /// `path` is absolute and has no dots.
    pub fn add_root(&mut self, path: PathBuf) {
        if self.source.is_none() {
            // Otherwise a file that has just been written would get an unsure stamp, and count as changed.
            clock::wait_until_files_are_newer_than(clock::now());
        }
        self.excluded.remove(&path);
        if self.roots.insert(path.clone()) {
            self.rescope(&path, !self.options.initial);
            self.scout = Scout::default();
        }
        // From now on, every change must get a later time than the baseline.
        clock::wait_until_files_are_newer_than(self.baseline);
    }

    pub fn remove_path(&mut self, path: &Path) {
        self.roots.retain(|root| !root.starts_with(path));
        if self.roots.iter().any(|root| path.starts_with(root)) {
            self.excluded.insert(path.into());
        }
        self.rescope(path, true);
    }

    /// Looks at what the hints point to, and at what is due for another look.
    pub fn reconcile(&mut self, hints: Hints) {
        self.hints = hints;
        let now = Instant::now();
        for ((node, name), revisit) in self.revisits.iter().filter(|(_, revisit)| revisit.due <= now) {
            self.hints.at(*node, name).merge(revisit.hint);
        }
        for (node, hint) in std::mem::take(&mut self.hints.nodes) {
            if let Some(Node { parent: Some(parent), name, .. }) = self.nodes.get(node) {
                self.hints.at(*parent, name).merge(hint);
            }
        }
        self.apply_moves();

        let pass = Pass { deep: self.hints.everywhere, rescoping: false, muted: false };
        if pass.deep {
            self.compare_folder(self.top, Path::new("/"), pass);
        }
        // Parents first: a folder that turns out to be gone takes its hints along.
        let mut folders: Vec<_> =
            self.hints.names.keys().filter_map(|&node| Some((self.path_of(node)?, node))).collect();
        folders.sort_unstable();
        for (path, node) in folders {
            self.compare_hinted(node, &path);
        }
        (self.hints, self.scout) = Default::default();
        self.revisits.retain(|_, revisit| revisit.due > now);
    }

    pub fn next_revisit(&self) -> Option<Instant> {
        self.revisits.values().map(|revisit| revisit.due).min()
    }

    /// Calls `visit` with every reported path, parents first.
    pub fn walk(&self, visit: &mut impl FnMut(&Path, EntryType, Stamp)) {
        self.walk_below(self.top, Path::new("/"), visit);
    }

    fn walk_below(&self, node: NodeId, folder: &Path, visit: &mut impl FnMut(&Path, EntryType, Stamp)) {
        for (name, entry) in &self.nodes[node].entries {
            let path = folder.join(&**name);
            if entry.reported {
                visit(&path, entry.kind, entry.stamp);
            }
            if let Some(child) = entry.node {
                self.walk_below(child, &path, visit);
            }
        }
    }

    fn lineage(&self, node: NodeId) -> impl Iterator<Item = (NodeId, &Node)> {
        std::iter::successors(Some(node), |&id| self.nodes.get(id)?.parent)
            .filter_map(|id| Some((id, self.nodes.get(id)?)))
    }

    fn path_of(&self, node: NodeId) -> Option<PathBuf> {
        let names: Vec<&OsStr> = self.lineage(node).map(|(_, node)| &*node.name).collect();
        let (_top, below) = names.split_last()?;
        Some([OsStr::new("/")].into_iter().chain(below.iter().rev().copied()).collect())
    }

    fn emit(&mut self, change: Change, path: &Path, entry: Entry, pass: Pass) {
        if entry.reported && !pass.muted {
            self.events.push(Event { change, path: path.into(), kind: entry.kind });
        }
    }

    /// Reports an entry that has been taken out of its folder as deleted, with everything below it.
    fn forget(&mut self, path: &Path, entry: Entry, pass: Pass) {
        if let Some((id, node)) = entry.node.and_then(|id| Some((id, self.nodes.remove(id)?))) {
            if node.leads_to_roots {
                self.host.narrow(id, None);
            }
            for (name, child) in node.entries {
                self.forget(&path.join(&*name), child, pass);
            }
        }
        self.emit(Change::Delete, path, entry, pass);
    }
}
