//! The notify crate on inotify, one folder at a time: its recursive mode cannot skip ignored folders.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use notify::event::{ModifyKind, RenameMode};
use notify::{Config, ErrorKind, EventKind, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};

use crate::lock::lock;
use crate::sys::signal_mask::Blocked;
use crate::sys::types::watch::{Notice, Noticed, Reach, Sink, Source, Subscriber};
use crate::{Error, Result};

/// A device and an inode number.
type Identity = (u64, u64);

#[derive(Default)]
struct Watched {
    /// What notify calls it. `None` once something else has been watched there.
    path: Option<PathBuf>,
    subscribers: Vec<Subscriber>,
}

/// notify goes by paths and the system by files, so a file that notify has under two paths loses its watch with either.
#[derive(Default)]
struct Table {
    files: HashMap<Identity, Watched>,
    at_path: HashMap<PathBuf, Identity>,
    of_subscriber: HashMap<u64, Identity>,
    serial: u64,
}

impl Table {
    /// Returns the paths that notify must forget first.
    fn place(&mut self, identity: Identity, path: &Path) -> Vec<PathBuf> {
        let mut stale = Vec::new();
        if let Some(other) = self.at_path.insert(path.into(), identity).filter(|other| *other != identity) {
            stale.extend(self.files.get_mut(&other).and_then(|other| other.path.take()));
        }
        if let Some(old) = self.files.entry(identity).or_default().path.replace(path.into()).filter(|old| old != path) {
            self.at_path.remove(&old);
            stale.push(old);
        }
        stale
    }

    fn watching(&self, path: Option<&Path>) -> impl Iterator<Item = &Subscriber> {
        path.and_then(|path| self.files.get(self.at_path.get(path)?)).into_iter().flat_map(|file| &file.subscribers)
    }
}

fn identity_of(path: &Path) -> Result<Identity> {
    crate::fs::stat(path).map(|stat| (stat.dev, stat.ino))
}

struct Hub {
    /// Its calls wait for the thread that delivers events, so the table is never locked during them.
    watcher: Mutex<RecommendedWatcher>,
    table: Arc<Mutex<Table>>,
}

pub fn convert(error: notify::Error) -> Error {
    match error.kind {
        ErrorKind::Io(error) => error.into(),
        ErrorKind::PathNotFound => Error::ENOENT,
        ErrorKind::MaxFilesWatch => Error::ENOSPC,
        _ => Error::UNKNOWN,
    }
}

fn config() -> Config {
    Config::default().with_event_kinds(EventKindMask::CORE)
}

pub fn spawn(handler: impl FnMut(notify::Result<notify::Event>) + Send + 'static) -> Result<RecommendedWatcher> {
    let _blocked = Blocked::all();
    RecommendedWatcher::new(handler, config()).map_err(convert)
}

/// notify has no such call. On inotify, an empty update has its thread read the kernel's queue, and it delivers those
/// events before it answers the next call.
pub fn flush(watcher: &mut RecommendedWatcher) {
    let _ = watcher.update_paths(Vec::new());
    let _ = watcher.configure(config());
}

pub fn notice_of(event: &notify::Event) -> Option<Notice> {
    Some(match (event.kind, event.tracker()) {
        // The first has been told in halves already.
        (EventKind::Modify(ModifyKind::Name(RenameMode::Both)) | EventKind::Access(_), _) => return None,
        (EventKind::Modify(ModifyKind::Name(RenameMode::From)), Some(pair)) => Notice::MovedFrom(pair as u32),
        (EventKind::Modify(ModifyKind::Name(RenameMode::To)), Some(pair)) => Notice::MovedTo(pair as u32),
        (EventKind::Modify(ModifyKind::Name(RenameMode::To)) | EventKind::Create(_), _) => Notice::Created,
        (EventKind::Modify(ModifyKind::Data(_) | ModifyKind::Metadata(_) | ModifyKind::Any), _) => Notice::Modified,
        _ => Notice::Removed,
    })
}

pub fn start() -> Result<&'static dyn Source> {
    let table = Arc::<Mutex<Table>>::default();
    let theirs = table.clone();
    let watcher = spawn(move |event| deliver(&theirs, event))?;
    Ok(Box::leak(Box::new(Hub { watcher: Mutex::new(watcher), table })))
}

fn deliver(table: &Mutex<Table>, event: notify::Result<notify::Event>) {
    let mut noticed = Noticed::default();
    let table = lock(table);
    let Some(event) = event.ok().filter(|event| !event.need_rescan()) else {
        return noticed.tell(table.files.values().flat_map(|file| &file.subscribers), None, Notice::Overflow);
    };
    let Some(notice) = notice_of(&event) else { return };
    for path in &event.paths {
        noticed.tell(table.watching(path.parent()), path.file_name(), notice);
        match notice {
            // From before the path was watched, or after the end of what was watched there.
            Notice::Created => {}
            Notice::Modified => noticed.tell(table.watching(Some(path)), None, notice),
            _ => noticed.tell(table.watching(Some(path)), None, Notice::Removed),
        }
    }
}

impl Source for Hub {
    fn watch(&self, path: &Path, _: Reach, sink: &Arc<dyn Sink>, tag: u64) -> Result<u64> {
        let path = crate::fs::realpath(path)?;
        let (identity, mut watcher) = (identity_of(&path)?, lock(&self.watcher));
        // A bind mount or a hard link gives a file two real paths.
        let known = lock(&self.table).files.get(&identity).and_then(|file| file.path.clone());
        let path = known.filter(|known| *known == path || identity_of(known) == Ok(identity)).unwrap_or(path);
        let (id, stale) = {
            let mut table = lock(&self.table);
            table.serial += 1;
            let id = table.serial;
            table.files.entry(identity).or_default().subscribers.push(Subscriber { id, sink: sink.clone(), tag });
            table.of_subscriber.insert(id, identity);
            (id, table.place(identity, &path))
        };
        stale.iter().for_each(|path| _ = watcher.unwatch(path));
        // Also when the path has subscribers: notify drops the watch of what is moved or removed.
        let result = watcher.watch(&path, RecursiveMode::NonRecursive).map_err(convert);
        drop(watcher);
        result.map(|()| id).inspect_err(|_| self.unwatch(id))
    }

    fn flush(&self) {
        flush(&mut lock(&self.watcher));
    }

    fn unwatch(&self, id: u64) {
        let mut watcher = lock(&self.watcher);
        let mut table = lock(&self.table);
        let Some(identity) = table.of_subscriber.remove(&id) else { return };
        let Some(file) = table.files.get_mut(&identity) else { return };
        file.subscribers.retain(|subscriber| subscriber.id != id);
        if file.subscribers.is_empty()
            && let Some(path) = table.files.remove(&identity).and_then(|file| file.path)
        {
            table.at_path.remove(&path);
            drop(table);
            let _ = watcher.unwatch(&path);
        }
    }
}
