//! The tree as it has been reported.
//!
//! Its top has the empty path, and holds `/`, or on Windows each drive and share. The folders on the way to a root are
//! watched for that one name and never reported, so a root that is missing, replaced, a single file or inside another
//! is no special case.

mod aliases;
mod compare;
mod doubts;
mod entry;
mod file;
mod first_look;
mod gitignore;
mod links;
mod moves;
mod nameless;
mod probe;
mod root_set;
mod roots;
mod scope;
mod scout;
mod sighting;
mod trail;
mod twins;
mod volume;
mod watches;

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use doubts::Doubts;
use nameless::Nameless;
use probe::LinkUse;
use root_set::RootSet;
use scope::Bearing;
use scout::{Notifier, Scout};
use sighting::Refusals;
use slotmap::SlotMap;
use trail::{Trail, Trails};
use twins::{Links, Twins};
use volume::Volume;

use super::git::{self, Git};
use super::hints::{Hint, Hints, Place};
use super::mounts::{self, Mounts};
use super::rules::Rules;
use super::source::{Reach, Sink, Watch};
use super::stamp::Stamp;
use super::{Change, Event, Inventory, Polled, Problem, Settings};
use crate::fs::{EntryType, Time};
use crate::sys::clock;
pub use crate::sys::types::name::Name;

slotmap::new_key_type! {
    pub struct NodeId;
}

#[derive(Clone, Copy)]
struct Entry {
    kind: EntryType,
    /// False on the way to a root.
    reported: bool,
    link: Option<LinkUse>,
    /// A link to a folder that is followed, but reported as what it is: on the way to a root, or with `roots_only`.
    is_linked: bool,
    inode: u64,
    /// Unknown until the file first changes: a stat for each would double the time to start.
    stamp: Stamp,
    node: Option<NodeId>,
}

impl Entry {
    fn shown_kind(self) -> EntryType {
        if self.is_linked { EntryType::Link } else { self.kind }
    }
}

/// A folder, or a file behind a symlink or a mount or with other names: something with a watch of its own.
#[derive(Default)]
struct Node {
    parent: Option<NodeId>,
    name: Name,
    entries: BTreeMap<Name, Entry>,
    watch: Option<Watch>,
    /// How many levels below it are reported.
    levels: u32,
    leads_to_roots: bool,
    /// Only the names toward roots cause hints.
    is_narrowed: bool,
    is_file: bool,
    links: Option<Box<Links>>,
    refusals: Option<Box<Refusals>>,
    /// It could not be read or watched, and that has been said.
    is_failing: bool,
    /// A deep pass that ended here, since the folder could not be listed.
    put_off: Option<Box<Pass>>,
    volume: Volume,
    /// To the targets of its links, by their names, and under `.git` to the files that git reads.
    trails: BTreeMap<Name, Trail>,
    git: Option<Box<git::Folder>>,
    /// A root or a link's target: its parent in the tree says nothing of its repository.
    begins_walk: bool,
    only_tracked: bool,
    /// Takes the place of the tree's, for a folder that came with a later root.
    baseline: Option<Time>,
}

/// What the watch of a folder is for, if that many levels below it are reported.
fn reach_of(levels: u32) -> Reach {
    if levels > 1 { Reach::Tree } else { Reach::Entries }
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
    /// Whether a notice of this name waits to be looked into.
    fn is_hinted(&self, _node: NodeId, _name: &OsStr) -> bool {
        false
    }
    /// Has only these names of the folder cause hints; with `None`, all. They are sorted.
    fn narrow(&self, node: NodeId, names: Option<Vec<Name>>);
}

pub struct Tree {
    options: Settings,
    rules: Option<Rules>,
    git: Option<Git>,
    /// Git's files that cannot be read.
    complained_of: HashSet<PathBuf>,
    source: Option<Notifier>,
    trails: Trails,
    mounts: Arc<Mounts>,
    scout: Scout,
    host: Arc<dyn Host + Send + Sync>,
    nodes: SlotMap<NodeId, Node>,
    top: NodeId,
    roots: RootSet,
    /// Those that are being added.
    new_roots: HashSet<PathBuf>,
    /// Paths inside a root that are no longer wanted.
    excluded: BTreeSet<PathBuf>,
    /// A file without a stamp has not changed since its folder was first listed, which was after this.
    baseline: Time,
    /// When the latest round began.
    last_look: Time,
    /// When the roots began to be added, once that has brought in a folder.
    crawl_began: Option<Time>,
    /// Those of the round under way that have not been looked at.
    hints: Hints,
    revisits: HashMap<Place, Revisit>,
    doubts: Doubts,
    twins: Twins,
    watches_twins: bool,
    nameless: Nameless,
    /// The devices that the consumer knows to be polled.
    announced: HashSet<u64>,
    /// Some node may be on a file system that must be polled.
    pub has_silent: bool,
    pub polled: Vec<Polled>,
    pub events: Vec<Event>,
    pub inventory: Option<Inventory>,
    pub replacements: Vec<usize>,
    pub problems: Vec<Problem>,
}

/// How a part of the tree is being compared with the disk.
#[derive(Clone, Copy, Default)]
struct Pass {
    /// Look through folders that are known already, and at their files' metadata.
    deep: bool,
    /// The set of roots has changed here, rather than the disk.
    rescoping: bool,
    muted: bool,
    /// Another file system has taken this one's place, so inode numbers tell nothing.
    is_remounted: bool,
    /// Notices of changes since then may have been lost.
    lost_since: Option<Time>,
    /// The folder may have been at another path meanwhile, where its watch heard nothing.
    was_away: bool,
    /// The folder may have come from another path.
    was_moved: bool,
    /// The folder's entries were being reported before this pass.
    was_listed: bool,
    /// Of the folder that the pass has come down from.
    above: Bearing,
}

impl Pass {
    const RESCOPING: Self = Self {
        deep: false,
        rescoping: true,
        muted: true,
        is_remounted: false,
        lost_since: None,
        was_away: false,
        was_moved: false,
        was_listed: false,
        above: Bearing::UNKNOWN,
    };

    /// Does the work of `other` too.
    fn take_over(&mut self, other: Self) {
        self.deep |= other.deep;
        self.is_remounted |= other.is_remounted;
        self.was_away |= other.was_away;
        self.lost_since = self.lost_since.into_iter().chain(other.lost_since).min();
    }
}

impl Tree {
    pub fn new(
        options: Settings,
        sink: Option<Arc<dyn Sink>>,
        host: Arc<dyn Host + Send + Sync>,
    ) -> Result<Self, Problem> {
        let rules = Rules::new(&options)?;
        let source = options.source.open().map_err(|error| probe::watch_problem(error, Path::new("")))?;
        let mut nodes = SlotMap::with_key();
        let top = nodes.insert(Node { leads_to_roots: true, ..Node::default() });
        let source = source.zip(sink);
        let watches_twins = options.hard_links && source.as_ref().is_some_and(|(source, _)| !source.goes_by_path());
        source.iter().for_each(|(_, sink)| mounts::subscribe(sink));
        Ok(Self {
            git: options.gitignore.then(Git::new),
            complained_of: HashSet::new(),
            trails: Trails::new(source.clone(), options.polls_silent),
            mounts: mounts::current().unwrap_or_default(),
            options,
            rules,
            source,
            scout: Scout::default(),
            host,
            nodes,
            top,
            roots: RootSet::default(),
            new_roots: HashSet::new(),
            excluded: BTreeSet::new(),
            baseline: clock::now(),
            last_look: clock::now(),
            crawl_began: None,
            hints: Hints::default(),
            revisits: HashMap::new(),
            doubts: Doubts::default(),
            twins: Twins::default(),
            watches_twins,
            nameless: Nameless::default(),
            announced: HashSet::new(),
            has_silent: false,
            polled: Vec::new(),
            events: Vec::new(),
            inventory: None,
            replacements: Vec::new(),
            problems: Vec::new(),
        })
    }

    /// Looks at what the hints point to, and at what is due for another look.
    pub fn reconcile(&mut self, hints: Hints) {
        // Adding a root can leave some behind.
        for (node, names) in std::mem::replace(&mut self.hints, hints).names {
            names.iter().for_each(|(name, hint)| self.hints.at(node, name).merge(*hint));
        }
        self.notice_mounts();
        let (now, began) = (Instant::now(), clock::now());
        for ((node, name), revisit) in self.revisits.iter().filter(|(_, revisit)| revisit.due <= now) {
            self.hints.at(*node, name).merge(revisit.hint);
        }
        self.note_writes();
        // First, so that a write to a file with a watch of its own is looked for under its new name.
        self.apply_moves();
        for (node, hint) in std::mem::take(&mut self.hints.nodes) {
            if let Some(Node { parent: Some(parent), name, .. }) = self.nodes.get(node) {
                self.hints.at(*parent, name).merge(hint);
            }
        }
        self.hint_for_nameless(now);

        if self.hints.everywhere {
            let pass = Pass { deep: true, lost_since: Some(self.last_look), ..Pass::default() };
            self.compare_folder(self.top, Path::new(""), pass);
        } else if self.hints.where_silent {
            self.poll_silent();
        }
        self.follow_hints();
        if self.hint_at_twins() {
            self.follow_hints();
        }
        (self.hints, self.scout, self.twins) = Default::default();
        self.revisits.retain(|_, revisit| revisit.due > now);
        self.doubts.retain(|id, name| self.nodes.get(id).is_some_and(|node| node.entries.contains_key(name)));
        self.last_look = began;
    }

    /// A look can lead to more hints.
    fn follow_hints(&mut self) {
        while !self.hints.names.is_empty() {
            self.hints.names.retain(|id, _| self.nodes.contains_key(*id));
            // A folder that turns out to be gone takes its hints along.
            for (path, node) in self.parents_first(self.hints.names.keys().copied()) {
                self.compare_hinted(node, &path);
                self.hints.names.remove(&node);
            }
        }
    }

    fn parents_first(&self, nodes: impl Iterator<Item = NodeId>) -> Vec<(PathBuf, NodeId)> {
        let mut sorted: Vec<_> = nodes.filter_map(|node| Some((self.path_of(node)?, node))).collect();
        sorted.sort_unstable();
        sorted
    }

    pub fn next_revisit(&self) -> Option<Instant> {
        self.revisits.values().map(|revisit| revisit.due).chain(self.nameless.next_look()).min()
    }

    /// Calls `visit` with every reported path, parents first.
    pub fn walk(&self, visit: &mut impl FnMut(&Path, EntryType, Stamp)) {
        self.walk_below(self.top, Path::new(""), visit);
    }

    fn walk_below(&self, node: NodeId, folder: &Path, visit: &mut impl FnMut(&Path, EntryType, Stamp)) {
        for (name, entry) in &self.nodes[node].entries {
            let path = folder.join(&**name);
            if entry.reported {
                visit(&path, entry.kind, if self.doubts.has(node, name) { entry.stamp.unsure() } else { entry.stamp });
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
        Some(below.iter().rev().collect())
    }

    fn emit(&mut self, change: Change, path: &Path, entry: Entry, pass: Pass, time: f64) {
        if !entry.reported || pass.muted {
            return;
        }
        let kind = entry.shown_kind();
        if self.options.times && pass.rescoping {
            self.inventory.get_or_insert_default().push(change == Change::Delete, path, kind, time);
        } else {
            self.events.push(Event { change, path: path.into(), kind });
        }
    }

    fn emit_update(&mut self, path: &Path, entry: Entry, pass: Pass, is_replacement: bool) {
        let index = self.events.len();
        self.emit(Change::Update, path, entry, pass, 0.0);
        self.replacements.extend((index..self.events.len()).filter(|_| is_replacement && self.options.times));
    }

    /// Reports an entry that has been taken out of its folder as deleted, with everything below it.
    fn forget(&mut self, path: &Path, entry: Entry, pass: Pass) {
        if let Some((id, node)) = entry.node.and_then(|id| Some((id, self.nodes.remove(id)?))) {
            if node.is_narrowed {
                self.host.narrow(id, None);
            }
            for (name, child) in node.entries {
                self.forget(&path.join(&*name), child, pass);
            }
        }
        self.emit(Change::Delete, path, entry, pass, 0.0);
    }
}
