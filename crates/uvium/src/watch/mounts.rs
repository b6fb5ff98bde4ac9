//! What is mounted where. A mount changes what a path leads to, and no source announces it.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, Weak};
use std::thread;

use super::source::{Notice, Sink};
use crate::lock::lock;
use crate::sys::signal_mask::Blocked;
use crate::sys::watch::MountTable;

/// Mount points are known by their last names alone, since a tree's paths may lead through links. A namesake costs only
/// a look.
#[derive(Default)]
pub struct Mounts {
    all: HashSet<(PathBuf, Vec<u8>)>,
    names: HashSet<Box<OsStr>>,
    /// For each first byte, a bit for each length of the names that begin with it. That rules most others out at once.
    lengths: Vec<u64>,
}

fn bit_of(name: &OsStr) -> (usize, u64) {
    (name.as_encoded_bytes().first().map_or(0, |&first| first.into()), 1 << (name.len() % 64))
}

impl Mounts {
    fn read(table: &mut MountTable) -> Arc<Self> {
        let all: HashSet<_> = table.read().unwrap_or_default().into_iter().collect();
        let names: HashSet<Box<OsStr>> = all.iter().filter_map(|(place, _)| Some(place.file_name()?.into())).collect();
        let mut lengths = vec![0; 256];
        names.iter().map(|name| bit_of(name)).for_each(|(first, bit)| lengths[first] |= bit);
        Arc::new(Self { all, names, lengths })
    }

    pub fn has_name(&self, name: &OsStr) -> bool {
        let (first, bit) = bit_of(name);
        self.lengths.get(first).is_some_and(|bits| bits & bit != 0) && self.names.contains(name)
    }

    pub fn changed_names<'a>(&'a self, other: &'a Self) -> HashSet<&'a OsStr> {
        self.all.symmetric_difference(&other.all).filter_map(|(place, _)| place.file_name()).collect()
    }
}

static TABLE: Mutex<Option<(MountTable, Arc<Mounts>)>> = Mutex::new(None);
/// `None` until their thread runs.
static SINKS: Mutex<Option<Vec<Weak<dyn Sink>>>> = Mutex::new(None);

/// The same one for as long as nothing is mounted or unmounted. `None` where the table cannot be read.
pub fn current() -> Option<Arc<Mounts>> {
    let mut known = lock(&TABLE);
    let (table, mounts) = match &mut *known {
        Some(known) => known,
        None => {
            let mut table = MountTable::open().ok()?;
            let mounts = Mounts::read(&mut table);
            known.insert((table, mounts))
        }
    };
    if table.has_changed(false) == Ok(true) {
        *mounts = Mounts::read(table);
    }
    Some(mounts.clone())
}

/// Has `sink` told of each change, for as long as it lives.
pub fn subscribe(sink: &Arc<dyn Sink>) {
    let mut sinks = lock(&SINKS);
    if sinks.is_none() {
        *sinks = start_thread().map(|()| Vec::new());
    }
    if let Some(sinks) = &mut *sinks {
        sinks.retain(|sink| sink.strong_count() > 0);
        sinks.push(Arc::downgrade(sink));
    }
}

fn start_thread() -> Option<()> {
    // A table of its own, since each tells of a change once.
    let table = MountTable::open().ok()?;
    let tell = move || {
        while table.has_changed(true) == Ok(true) {
            for sink in lock(&SINKS).iter().flatten().filter_map(Weak::upgrade) {
                sink.notice(0, None, Notice::Remounted);
                sink.wake();
            }
        }
    };
    let _blocked = Blocked::all();
    thread::Builder::new().name("uvium-mounts".into()).spawn(tell).ok().map(drop)
}
