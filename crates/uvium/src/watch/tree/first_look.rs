//! Taking in the plain files of a folder that has come with a root. They are most of a crawl, and nothing is known of
//! them that they could differ from.

use std::path::Path;

use super::probe::{Found, Listing};
use super::{Entry, Name, NodeId, Pass, Tree};
use crate::fs::EntryType;
use crate::watch::stamp::Stamp;

impl Tree {
    /// For a node without entries, and not on the way to a root. What is left in `listing` must be compared as usual.
    pub(super) fn take_in_files(&mut self, id: NodeId, folder: &Path, listing: &mut Listing, pass: Pass) {
        let has_no_events = pass.rescoping && (pass.muted || self.options.times);
        if !has_no_events || self.options.asks || self.is_polled(id) || !self.excluded.is_empty() {
            return;
        }
        let site = self.site_below(pass.above, id, folder);
        let is_plain = |(name, found): &mut (Name, Found)| {
            found.kind == EntryType::File
                && !self.mounts.has_name(name)
                && !self.is_watched_twin(*found)
                && self.is_reported_by_name(&site, name)
        };
        let mut files = Vec::with_capacity(listing.len());
        files.extend(listing.extract_if(.., is_plain));
        if !pass.muted && !files.is_empty() {
            let times = files.iter().map(|(name, found)| (&**name, found.time));
            self.inventory.get_or_insert_default().push_files(folder, times);
        }
        let entry = |Found { kind, inode, .. }| Entry {
            kind,
            reported: true,
            link: None,
            is_linked: false,
            inode,
            stamp: Stamp::UNKNOWN,
            node: None,
        };
        self.nodes[id].entries = files.into_iter().map(|(name, found)| (name, entry(found))).collect();
    }
}
