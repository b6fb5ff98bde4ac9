//! inotify, read directly. Adding a watch is one system call on the caller's thread.

use std::collections::HashMap;
use std::ffi::OsString;
use std::path::Path;
use std::sync::{Arc, Mutex, RwLock};
use std::thread;

use super::inotify::Inotify;
use crate::sys::lock::lock;
use crate::sys::types::watch::{Notice, Noticed, Reach, Sink, Source, Subscriber, Watches};
use crate::sys::unix::signal_mask::Blocked;
use crate::{Error, Result};

/// Whether an entry can be found under other names than the one that its folder lists.
pub const HAS_ALIASES: bool = false;
pub const LIMITS: [(Error, &str); 2] = [
    (Error::ENOSPC, "out of inotify watches: raise the sysctl fs.inotify.max_user_watches"),
    (Error::EMFILE, "out of descriptors, or of inotify instances: raise the sysctl fs.inotify.max_user_instances"),
];

pub fn watches() -> Watches {
    Watches::ByFile
}

/// The last name of `path` as its folder lists it, where that can differ.
pub fn listed_name(_path: &Path) -> Option<OsString> {
    None
}

#[derive(Default)]
struct Table {
    /// By watch descriptor. Paths that lead to the same file share one.
    subscribers: HashMap<i32, Vec<Subscriber>>,
    serial: u32,
}

struct Hub {
    inotify: Inotify,
    table: Mutex<Table>,
    /// Shared while a watch is added, and exclusive while one is removed, since the two may be the same descriptor.
    gate: RwLock<()>,
}

pub fn start() -> Result<&'static dyn Source> {
    let hub: &'static Hub =
        Box::leak(Box::new(Hub { inotify: Inotify::new()?, table: Mutex::default(), gate: RwLock::new(()) }));
    let _blocked = Blocked::all();
    thread::Builder::new().name("uvium-inotify".into()).spawn(move || {
        while hub.inotify.wait().is_ok() {
            hub.flush();
        }
    })?;
    Ok(hub)
}

impl Source for Hub {
    fn watch(&self, path: &Path, _: Reach, sink: &Arc<dyn Sink>, tag: u64) -> Result<u64> {
        let _adding = self.gate.read();
        // An event that is read before the next line is from before this call returns, so it need not be told.
        let descriptor = self.inotify.add(path)?;
        let mut table = lock(&self.table);
        table.serial = table.serial.wrapping_add(1);
        let id = u64::from(table.serial) << 32 | descriptor as u64;
        let subscribers = table.subscribers.entry(descriptor).or_insert_with(|| Vec::with_capacity(1));
        subscribers.push(Subscriber { id, sink: sink.clone(), tag });
        Ok(id)
    }

    fn unwatch(&self, id: u64) {
        let _removing = self.gate.write();
        let (mut table, descriptor) = (lock(&self.table), id as i32);
        let Some(subscribers) = table.subscribers.get_mut(&descriptor) else { return };
        subscribers.retain(|subscriber| subscriber.id != id);
        if subscribers.is_empty() {
            table.subscribers.remove(&descriptor);
            self.inotify.remove(descriptor);
        }
    }

    fn flushes_quickly(&self) -> bool {
        true
    }

    fn flush(&self) {
        let mut noticed = Noticed::default();
        let table = lock(&self.table);
        self.inotify.drain(|descriptor, name, notice| match notice {
            Notice::Overflow => noticed.tell(table.subscribers.values().flatten(), None, notice),
            _ => noticed.tell(table.subscribers.get(&descriptor).into_iter().flatten(), name, notice),
        });
    }
}
