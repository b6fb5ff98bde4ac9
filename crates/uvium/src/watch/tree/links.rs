//! Which symlinks are followed, and those that are reported as links although they are.

use std::path::Path;

use super::probe::{Found, LinkUse};
use super::scope::Scope;
use super::{Entry, Pass, Tree};
use crate::fs::{self, EntryType};
use crate::watch::hints::Hint;
use crate::watch::stamp::Stamp;

impl Tree {
    pub(super) fn use_of_link(&self, scope: Scope) -> LinkUse {
        if (scope.is_root && !self.options.roots_only) || (scope.reported && self.options.follow_symlinks) {
            LinkUse::Followed
        } else if scope.leads_to_roots {
            LinkUse::Passed
        } else {
            LinkUse::Kept
        }
    }

    pub(super) fn is_linked(&self, found: Found, scope: Scope) -> bool {
        let is_shown_as_link = found.link == Some(LinkUse::Passed) || (self.options.roots_only && scope.is_root);
        is_shown_as_link && found.is_followed && found.kind == EntryType::Dir
    }

    pub(super) fn shown_kind(&self, found: Found, scope: Scope) -> EntryType {
        if self.is_linked(found, scope) { EntryType::Link } else { found.kind }
    }

    /// What a reported link becomes, without an event, if it only begins or ceases to lead on to a root. With
    /// `roots_only`, its target counts too.
    pub(super) fn carry_over(&self, old: Entry, (found, scope): (Found, Scope)) -> Option<Entry> {
        let stays_link = [old.shown_kind(), self.shown_kind(found, scope)] == [EntryType::Link; 2];
        let Found { kind, link, inode, .. } = found;
        let entry = Entry { kind, link, is_linked: self.is_linked(found, scope), inode, node: None, ..old };
        (stays_link && old.reported && scope.reported && !self.options.roots_only).then_some(entry)
    }

    /// For an entry that `is_linked`. Updates its stamp, which is the link's own, and returns whether it has changed.
    pub(super) fn examine_link(
        &self,
        path: &Path,
        (old, entry): (Option<Entry>, &mut Entry),
        hint: Hint,
        pass: Pass,
    ) -> bool {
        let before = entry.stamp;
        if before == Stamp::UNKNOWN || !pass.rescoping {
            entry.stamp = fs::lstat(path).map_or(before, |stat| Stamp::of(&stat));
        }
        let has_other_target = self.options.roots_only && old.is_some_and(|old| old.inode != entry.inode);
        has_other_target
            || (!pass.rescoping && (hint.modified || (before != Stamp::UNKNOWN && before.differs_from(entry.stamp))))
    }
}
