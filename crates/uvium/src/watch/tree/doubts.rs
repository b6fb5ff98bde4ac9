//! Polled files whose times are whole seconds. A second write in the same one may show only in their contents.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::hash::{DefaultHasher, Hasher};
use std::path::Path;
use std::time::Instant;

use super::NodeId;
use crate::fs;
use crate::sys::fs::flags::{O_NONBLOCK, O_RDONLY};
use crate::watch::hints::Place;
use crate::watch::stamp::COARSE_STEP;

/// A larger file is not read, and counts as changed once more.
const MAX_SIZE: u64 = 1 << 20;

struct Doubt {
    digest: Option<u64>,
    /// From then on, a write moves the file's times.
    until: Instant,
}

#[derive(Default)]
pub(super) struct Doubts(HashMap<Place, Doubt>);

fn digest_of(path: &Path) -> Option<u64> {
    let mut hasher = DefaultHasher::new();
    hasher.write(&fs::read_file(path, O_RDONLY | O_NONBLOCK, MAX_SIZE).ok()?);
    Some(hasher.finish())
}

impl Doubts {
    /// For a file that has just changed, before the consumer hears of that.
    pub fn raise(&mut self, id: NodeId, name: &OsStr, path: &Path) {
        self.0.insert((id, name.into()), Doubt { until: Instant::now() + COARSE_STEP, digest: digest_of(path) });
    }

    pub fn has(&self, id: NodeId, name: &OsStr) -> bool {
        !self.0.is_empty() && self.0.contains_key(&(id, name.into()))
    }

    /// Whether a file that is in doubt has changed. A doubt that is over goes.
    pub fn review(&mut self, id: NodeId, name: &OsStr, path: &Path) -> bool {
        if self.0.is_empty() {
            return false;
        }
        let place = (id, name.to_owned());
        let Some(doubt) = self.0.get_mut(&place) else { return false };
        let is_over = doubt.until <= Instant::now();
        let is_changed = match &mut doubt.digest {
            Some(before) => digest_of(path).is_none_or(|now| std::mem::replace(before, now) != now),
            None => is_over,
        };
        if is_over {
            self.0.remove(&place);
        }
        is_changed
    }

    pub fn retain(&mut self, mut is_there: impl FnMut(NodeId, &OsStr) -> bool) {
        self.0.retain(|(id, name), _| is_there(*id, name));
    }
}
