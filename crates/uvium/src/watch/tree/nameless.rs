//! Writes to an open file under a name that it has lost, or with `O_TMPFILE` never had. If it has been linked into place,
//! that is most likely in the same folder, so the folder's files are looked at.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use super::{NodeId, Tree, probe};
use crate::fs::EntryType;

/// A program may go on writing to a deleted log for ever. These keep the looks to a few percent of a core.
const REST: Duration = Duration::from_millis(20);
const REST_PER_ENTRY: Duration = Duration::from_micros(100);

struct Rest {
    end: Instant,
    /// There has been such a write since the last look.
    is_owed: bool,
}

#[derive(Default)]
pub(super) struct Nameless(HashMap<NodeId, Rest>);

impl Nameless {
    pub fn next_look(&self) -> Option<Instant> {
        self.0.values().filter(|rest| rest.is_owed).map(|rest| rest.end).min()
    }
}

impl Tree {
    pub(super) fn hint_for_nameless(&mut self, now: Instant) {
        for (&id, names) in &self.hints.names {
            let Some(node) = self.nodes.get(id) else { continue };
            let is_gone =
                |name| self.path_of(id).is_some_and(|path| matches!(probe::look_at(&path.join(name)), Ok(None)));
            let mut written = names.iter().filter(|(_, hint)| hint.written && !hint.replaced);
            if written.any(|(name, _)| !node.entries.contains_key(&**name) && is_gone(name)) {
                self.nameless.0.entry(id).or_insert(Rest { end: now, is_owed: true }).is_owed = true;
            }
        }
        self.nameless.0.retain(|&id, rest| {
            let Some(node) = self.nodes.get(id) else { return false };
            if rest.is_owed && rest.end <= now {
                for (name, entry) in node.entries.iter().filter(|(_, entry)| entry.kind == EntryType::File) {
                    self.hints.at(id, name).modified |= entry.stamp.is_unsure();
                }
                *rest = Rest { end: now + REST + REST_PER_ENTRY * node.entries.len() as u32, is_owed: false };
            }
            rest.end > now
        });
    }
}
