//! Whether a file has changed, and has finished changing.

use std::ffi::OsStr;
use std::path::Path;
use std::time::{Duration, Instant};

use super::probe::{Found, is_absence};
use super::{Entry, NodeId, Pass, Tree};
use crate::fs::{self, EntryType};
use crate::sys::clock;
use crate::watch::git::GITIGNORE;
use crate::watch::hints::Hint;
use crate::watch::stamp::{Stamp, could_hide_change};
use crate::watch::{Change, Event, Problem};

/// Longer than a tick of the clock that file times come from.
const TICK: Duration = Duration::from_millis(20);

impl Tree {
    /// Updates the entry's stamp, and returns whether the file has changed. `None` if it is gone, or is still settling.
    pub(super) fn examine_file(
        &mut self,
        id: NodeId,
        path: &Path,
        (old, entry): (Option<Entry>, &mut Entry),
        found: Found,
        hint: Hint,
        pass: Pass,
    ) -> Option<bool> {
        let is_polling = self.is_polled(entry.node.unwrap_or(id));
        if pass.rescoping && !is_polling && entry.node.is_none() {
            return Some(false);
        }
        let name = path.file_name()?;
        let stat = match if found.is_followed { fs::stat(path) } else { fs::lstat(path) } {
            Ok(stat) => stat,
            Err(error) if is_absence(error) => return None,
            // A folder that can be listed but not entered.
            Err(error) => {
                self.fail(id, Problem::new(error, "lstat", path));
                return Some(hint.modified);
            }
        };
        let (stamp, baseline) = (Stamp::of(&stat), self.nodes[id].baseline.unwrap_or(self.baseline));
        let is_rewritten = is_polling
            && stat.kind() == EntryType::File
            && !(pass.rescoping && self.doubts.has(id, name))
            && self.doubts.review((id, name), path, stamp, could_hide_change(&stat, clock::now));
        let is_touched = hint.modified
            || is_rewritten
            || (!is_polling && pass.lost_since.is_some_and(|since| could_hide_change(&stat, || since)))
            || old.is_none_or(|old| match old.stamp {
                Stamp::UNKNOWN => pass.is_remounted || old.inode != found.inode || stat.ctime >= baseline,
                known => {
                    known.differs_from(stamp)
                        || (known.is_unsure() && (is_polling || pass.lost_since.is_some() || pass.was_away))
                }
            });
        let is_relinked = self.is_watched_twin(found) && self.has_only_other_links(entry.node, &stat);
        let is_changed = is_touched && !(is_relinked && !hint.written && !self.is_settling(id, name));
        if is_changed && !pass.rescoping {
            self.twins.note_change(id, name, &stat, old.is_some_and(|old| old.inode == stat.ino));
        }

        let mut settle = self.options.settle;
        if stat.size == 0 && found.kind == EntryType::File {
            settle = settle.max(self.options.settle_empty);
        }
        if is_polling && stamp.is_unsure() {
            // A poll has nothing but the stamp to go by, so it waits for a sure one.
            settle = settle.max(TICK);
        }
        if is_changed && !pass.rescoping {
            if !settle.is_zero() && !self.has_settled(id, name, stamp, settle) {
                return None;
            }
            if !self.revisits.is_empty() {
                // Had it been held back, it would be reported twice.
                let held = self.revisits.get_mut(&(id, name.into()));
                held.into_iter().for_each(|revisit| revisit.hint.modified = false);
            }
        }
        // Settling has taken the place of the next look at a file that cannot be watched.
        let is_unwatched = is_changed && entry.node.is_some_and(|node| self.nodes[node].is_failing);
        if (stamp.is_unsure() && !is_polling) || is_unwatched {
            self.revisit(id, name, TICK, Hint::default(), Stamp::UNKNOWN);
        }
        entry.stamp = stamp;
        Some(is_changed)
    }

    /// Reports a write to a file of which nothing else has changed. Otherwise it does nothing, and returns `None`. It
    /// waits for neither the source, the consumer nor a file server.
    pub fn glance(&mut self, id: NodeId, name: &OsStr) -> Option<()> {
        let entry = *self.nodes.get(id)?.entries.get(name)?;
        let is_simple = self.options.polls_silent
            && !self.is_polled(id)
            && self.options.settle.is_zero()
            && self.revisits.is_empty()
            && (entry.kind, entry.reported, entry.node) == (EntryType::File, true, None)
            && name != GITIGNORE;
        let path = self.path_of(id).filter(|_| is_simple)?.join(name);
        let stat = fs::lstat(&path).ok().filter(|stat| stat.ino == entry.inode && stat.nlink == 1 && stat.size > 0)?;
        let stamp = Stamp::of(&stat);
        self.nodes[id].entries.get_mut(name)?.stamp = stamp;
        if stamp.is_unsure() {
            self.revisit(id, name, TICK, Hint::default(), Stamp::UNKNOWN);
        }
        self.events.push(Event { change: Change::Update, path, kind: entry.kind });
        Some(())
    }

    pub(super) fn is_settling(&self, id: NodeId, name: &OsStr) -> bool {
        self.revisits.get(&(id, name.into())).is_some_and(|revisit| revisit.hint.modified)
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
}
