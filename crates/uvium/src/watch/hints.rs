//! Where to look next: the notices since the last look, merged per name.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};

use super::source::Notice;
use super::tree::NodeId;

/// Past this many notices, looking everywhere is cheaper than remembering where.
const LIMIT: usize = 64 * 1024;

/// A name in a folder. Unlike a path, it stays right when the folder is moved.
pub type Place = (NodeId, OsString);

#[derive(Clone, Copy, Debug, Default)]
pub struct Hint {
    /// A file here has new contents, whatever its metadata says.
    pub modified: bool,
    /// A folder here may be another, and must be looked through.
    pub replaced: bool,
    /// The file itself was changed, and not just what the name leads to.
    pub written: bool,
}

impl Hint {
    pub const MODIFIED: Self = Self { modified: true, replaced: false, written: false };
    pub const REPLACED: Self = Self { modified: false, replaced: true, written: false };
    const BOTH: Self = Self { modified: true, ..Self::REPLACED };
    const WRITTEN: Self = Self { written: true, ..Self::MODIFIED };

    pub fn merge(&mut self, other: Self) {
        self.modified |= other.modified;
        self.replaced |= other.replaced;
        self.written |= other.written;
    }
}

pub struct Move {
    pub from: Place,
    /// It was also written to on the way.
    pub modified: bool,
    pub order: usize,
}

#[derive(Default)]
pub struct Hints {
    pub names: HashMap<NodeId, HashMap<OsString, Hint>>,
    /// About the watched things themselves.
    pub nodes: HashMap<NodeId, Hint>,
    /// By where they end. A chain of moves is one.
    pub moves: HashMap<Place, Move>,
    departures: HashMap<u32, Move>,
    pub everywhere: bool,
    /// On the file systems that do not announce everything.
    pub where_silent: bool,
    pub has_more_than_writes: bool,
    size: usize,
}

impl Hints {
    /// The one file that all the notices are of, if they are all writes.
    pub fn lone_write(&self) -> Option<(NodeId, &OsStr)> {
        let is_lone = self.size == 1 && self.nodes.is_empty() && !self.has_more_than_writes && !self.everywhere;
        let (node, names) = self.names.iter().next().filter(|_| is_lone)?;
        Some((*node, names.keys().next()?))
    }

    /// Whether the second half of a move may be about to come.
    pub fn has_open_move(&self) -> bool {
        !self.departures.is_empty()
    }

    pub fn at(&mut self, node: NodeId, name: &OsStr) -> &mut Hint {
        let names = self.names.entry(node).or_default();
        if !names.contains_key(name) {
            self.size += 1;
            names.insert(name.into(), Hint::default());
        }
        names.get_mut(name).expect("it was just made sure of")
    }

    pub fn take(&mut self, node: NodeId, name: &OsStr) -> Option<Hint> {
        self.names.get_mut(&node)?.remove(name)
    }

    pub fn note(&mut self, node: NodeId, name: Option<&OsStr>, notice: Notice) {
        if self.size + self.departures.len() > LIMIT {
            *self = Self { everywhere: true, ..Self::default() };
        }
        let notice = if notice.is_modification() { Notice::Modified } else { notice };
        self.has_more_than_writes |= notice != Notice::Modified;
        let Some(name) = name else {
            match notice {
                Notice::Overflow => self.everywhere = true,
                // Every look begins with the mount table.
                Notice::Remounted => {}
                Notice::Modified => self.nodes.entry(node).or_default().merge(Hint::MODIFIED),
                _ => self.nodes.entry(node).or_default().merge(Hint::REPLACED),
            }
            return;
        };
        match notice {
            Notice::Modified => return self.at(node, name).merge(Hint::WRITTEN),
            Notice::Suspect => return self.at(node, name).merge(Hint::REPLACED),
            _ => {}
        }
        let place = (node, name.to_owned());
        let arrival = self.moves.remove(&place);
        let hint = match notice {
            Notice::MovedFrom(pair) => {
                let mut departure = arrival.unwrap_or(Move { from: place, modified: false, order: self.size });
                departure.modified |= self.at(node, name).modified;
                self.departures.insert(pair, departure);
                Hint::REPLACED
            }
            Notice::MovedTo(pair) => self.departures.remove(&pair).map_or(Hint::BOTH, |departure| {
                self.moves.insert(place, departure);
                Hint::REPLACED
            }),
            _ => Hint::BOTH,
        };
        self.at(node, name).merge(hint);
    }
}
