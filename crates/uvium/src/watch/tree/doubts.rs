//! Polled files whose times are whole seconds. A second write in the same one may show only in their contents.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::hash::{DefaultHasher, Hasher};
use std::path::Path;

use super::NodeId;
use crate::fs::{self, EntryType, FileNumber};
use crate::sys::fs::flags::{O_NONBLOCK, O_RDONLY};
use crate::watch::hints::Place;
use crate::watch::stamp::Stamp;

const MAX_SIZE: u64 = 1 << 20;

struct Doubt {
    stamp: Stamp,
    /// `None` if the file is too large or cannot be read. It then counts as changed when the doubt is over.
    digest: Option<u64>,
}

#[derive(Default)]
pub(super) struct Doubts(HashMap<Place, Doubt>);

fn digest_of(path: &Path) -> Option<u64> {
    let file = fs::open(path, O_RDONLY | O_NONBLOCK, 0).ok()?;
    // A FIFO may have taken its place.
    fs::fstat(file.number()).ok().filter(|stat| stat.kind() == EntryType::File)?;
    let mut hasher = DefaultHasher::new();
    hasher.write(&fs::read_to_end(file.number(), MAX_SIZE).ok()?);
    Some(hasher.finish())
}

impl Doubts {
    pub fn has(&self, id: NodeId, name: &OsStr) -> bool {
        !self.0.is_empty() && self.0.contains_key(&(id, name.into()))
    }

    /// Whether a plain file's contents have changed under the same stamp. It is in doubt for as long as it `is_recent`.
    pub fn review(&mut self, (id, name): (NodeId, &OsStr), path: &Path, stamp: Stamp, is_recent: bool) -> bool {
        if self.0.is_empty() && !is_recent {
            return false;
        }
        let place = (id, name.to_owned());
        let before = self.0.remove(&place).filter(|doubt| !doubt.stamp.differs_from(stamp)).map(|doubt| doubt.digest);
        let digest = before.map_or(is_recent, |before| before.is_some()).then(|| digest_of(path)).flatten();
        if is_recent {
            self.0.insert(place, Doubt { stamp, digest });
        }
        before.is_some_and(|before| if digest.is_some() { digest != before } else { !is_recent })
    }

    pub fn retain(&mut self, mut is_there: impl FnMut(NodeId, &OsStr) -> bool) {
        self.0.retain(|(id, name), _| is_there(*id, name));
    }
}
