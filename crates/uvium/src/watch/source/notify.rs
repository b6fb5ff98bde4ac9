//! The notify crate, one folder at a time: its recursive mode cannot skip ignored folders.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use notify::event::{ModifyKind, RenameMode};
use notify::{Config, ErrorKind, EventKind, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};

use super::{Notice, Noticed, Sink, Source, Subscriber};
use crate::lock::lock;
use crate::sys::signal_mask::Blocked;
use crate::{Error, Result};

#[derive(Default)]
struct Table {
    subscribers: HashMap<PathBuf, Vec<Subscriber>>,
    paths: HashMap<u64, PathBuf>,
    serial: u64,
}

struct Hub {
    /// Its calls wait for the thread that delivers events, so the table is never locked during them.
    watcher: Mutex<RecommendedWatcher>,
    table: Arc<Mutex<Table>>,
}

fn convert(error: notify::Error) -> Error {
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

pub fn start() -> Result<&'static dyn Source> {
    let table = Arc::<Mutex<Table>>::default();
    let theirs = table.clone();
    let _blocked = Blocked::all();
    let watcher = RecommendedWatcher::new(move |event| deliver(&theirs, event), config()).map_err(convert)?;
    Ok(Box::leak(Box::new(Hub { watcher: Mutex::new(watcher), table })))
}

fn deliver(table: &Mutex<Table>, event: notify::Result<notify::Event>) {
    let mut noticed = Noticed::default();
    let table = lock(table);
    let Some(event) = event.ok().filter(|event| !event.need_rescan()) else {
        return noticed.tell(table.subscribers.values().flatten(), None, Notice::Overflow);
    };
    let notice = match (event.kind, event.tracker()) {
        // The first has been told in halves already.
        (EventKind::Modify(ModifyKind::Name(RenameMode::Both)) | EventKind::Access(_), _) => return,
        (EventKind::Modify(ModifyKind::Name(RenameMode::From)), Some(pair)) => Notice::MovedFrom(pair as u32),
        (EventKind::Modify(ModifyKind::Name(RenameMode::To)), Some(pair)) => Notice::MovedTo(pair as u32),
        (EventKind::Modify(ModifyKind::Data(_) | ModifyKind::Metadata(_)), _) => Notice::Modified,
        (EventKind::Create(_), _) => Notice::Created,
        _ => Notice::Removed,
    };
    let watching = |path: Option<&Path>| path.and_then(|path| table.subscribers.get(path)).into_iter().flatten();
    for path in &event.paths {
        noticed.tell(watching(path.parent()), path.file_name(), notice);
        match notice {
            // From before the path was watched, or after the end of what was watched there.
            Notice::Created => {}
            Notice::Modified => noticed.tell(watching(Some(path)), None, notice),
            _ => noticed.tell(watching(Some(path)), None, Notice::Removed),
        }
    }
}

impl Source for Hub {
    fn watch(&self, path: &Path, sink: &Arc<dyn Sink>, tag: u64) -> Result<u64> {
        // Events name paths, so every way to the same file must agree on one.
        let path = crate::fs::realpath(path)?;
        let mut watcher = lock(&self.watcher);
        let id = {
            let mut table = lock(&self.table);
            table.serial += 1;
            let id = table.serial;
            table.subscribers.entry(path.clone()).or_default().push(Subscriber { id, sink: sink.clone(), tag });
            table.paths.insert(id, path.clone());
            id
        };
        // Also when the path has subscribers: notify drops the watch of what is moved or removed.
        let result = watcher.watch(&path, RecursiveMode::NonRecursive).map_err(convert);
        drop(watcher);
        result.map(|()| id).inspect_err(|_| self.unwatch(id))
    }

    /// notify has no such call. On inotify, an empty update has its thread read the kernel's queue, and it delivers
    /// those events before it answers the next call.
    fn flush(&self) {
        let mut watcher = lock(&self.watcher);
        let _ = watcher.update_paths(Vec::new());
        let _ = watcher.configure(config());
    }

    fn unwatch(&self, id: u64) {
        let mut watcher = lock(&self.watcher);
        let mut table = lock(&self.table);
        let Some(path) = table.paths.remove(&id) else { return };
        let Some(subscribers) = table.subscribers.get_mut(&path) else { return };
        subscribers.retain(|subscriber| subscriber.id != id);
        if subscribers.is_empty() {
            table.subscribers.remove(&path);
            drop(table);
            let _ = watcher.unwatch(&path);
        }
    }
}
