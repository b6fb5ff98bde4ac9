//! Watches of single folders, on a system that tells of paths.
//!
//! One recursive stream serves a whole tree. On Windows a folder cannot be renamed while anything below it is open, and
//! FSEvents takes few paths and starts afresh for each.

use std::collections::{BTreeMap, HashMap};
use std::ffi::OsString;
use std::ops::Bound;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use crate::fs::{self, EntryType, Stat};
use crate::lock::lock;
use crate::sys::types::watch::{Deliver, Notice, Noticed, Reach, Sink, Source, Streams, Subscriber};
use crate::watch::spelling::fold;
use crate::{Error, Result};

struct Listener {
    subscriber: Subscriber,
    /// A real path.
    folder: PathBuf,
    /// The one entry that it is about, folded. It is told of that as of itself.
    only: Option<OsString>,
}

#[derive(Clone, Copy)]
struct Stream {
    device: u64,
    inode: u64,
    is_recursive: bool,
    has_ended: bool,
    /// Why, until someone has been told.
    error: Option<Error>,
}

impl Stream {
    fn is_of(&self, stat: &Stat) -> bool {
        (self.device, self.inode) == (stat.dev, stat.ino)
    }
}

#[derive(Default)]
struct Table {
    /// By their folded folders, since a notice may be spelt as the program that caused it did.
    listeners: BTreeMap<PathBuf, Vec<Listener>>,
    folder_of: HashMap<u64, PathBuf>,
    streams: BTreeMap<PathBuf, Stream>,
    serial: u64,
}

fn key_of(folder: &Path) -> PathBuf {
    fold(folder.as_os_str()).into_owned().into()
}

/// The entries for `folder`, and with `is_recursive` those below it.
fn within<T>(map: &BTreeMap<PathBuf, T>, folder: PathBuf, is_recursive: bool) -> impl Iterator<Item = (&PathBuf, &T)> {
    let from = map.range::<Path, _>((Bound::Included(&*folder), Bound::Unbounded));
    from.take_while(move |(path, _)| if is_recursive { path.starts_with(&folder) } else { **path == folder })
}

impl Table {
    fn listeners_of(&self, folder: &Path, is_recursive: bool) -> impl Iterator<Item = &Listener> {
        within(&self.listeners, key_of(folder), is_recursive).flat_map(|(_, listeners)| listeners)
    }

    /// A folder that heeds letter case can have a namesake beside it.
    fn listeners_at<'a>(&'a self, folder: &'a Path) -> impl Iterator<Item = &'a Listener> {
        let all = self.listeners.get(&key_of(folder)).map_or(&[][..], Vec::as_slice);
        let is_known = all.iter().any(|listener| listener.folder == folder);
        all.iter().filter(move |listener| !is_known || listener.folder == folder)
    }

    fn tell_all(&self, noticed: &mut Noticed, (folder, is_recursive): (&Path, bool), notice: Notice) {
        noticed.tell(self.listeners_of(folder, is_recursive).map(|listener| &listener.subscriber), None, notice);
    }

    fn route(&mut self, noticed: &mut Noticed, path: &Path, notice: Notice) {
        let is_recursive = self.streams.get(path).is_none_or(|stream| stream.is_recursive);
        match notice {
            Notice::Overflow | Notice::Suspect => self.tell_all(noticed, (path, is_recursive), notice),
            Notice::Ended(error) => {
                self.streams.entry(path.into()).and_modify(|stream| (stream.has_ended, stream.error) = (true, error));
                self.tell_all(noticed, (path, is_recursive), notice);
            }
            _ => self.route_change(noticed, path, notice),
        }
    }

    fn route_change(&self, noticed: &mut Noticed, path: &Path, notice: Notice) {
        if let Some((folder, name)) = path.parent().zip(path.file_name()) {
            for Listener { subscriber, only, .. } in self.listeners_at(folder) {
                match only {
                    None => noticed.tell([subscriber], Some(name), notice),
                    Some(only) if *only == *fold(name) => noticed.tell([subscriber], None, notice),
                    Some(_) => {}
                }
            }
        }
        if matches!(notice, Notice::Removed | Notice::MovedFrom(_)) {
            let own = self.listeners_at(path).filter(|listener| listener.only.is_none());
            noticed.tell(own.map(|listener| &listener.subscriber), None, Notice::Removed);
        }
    }
}

pub struct Router {
    /// Their calls wait for the thread that delivers notices, so the table is never locked during them.
    streams: Mutex<Box<dyn Streams>>,
    table: Arc<Mutex<Table>>,
    can_recurse: bool,
}

impl Router {
    /// `None` if `start` has no streams to give.
    pub fn start(
        can_recurse: bool,
        start: impl FnOnce(Deliver) -> Option<Result<Box<dyn Streams>>>,
    ) -> Option<Result<&'static dyn Source>> {
        let table = Arc::<Mutex<Table>>::default();
        let theirs = table.clone();
        let streams = start(Box::new(move |notices| {
            let mut noticed = Noticed::default();
            let mut table = lock(&theirs);
            notices.iter().for_each(|(path, notice)| table.route(&mut noticed, path, *notice));
        }))?;
        Some(
            streams
                .map(|streams| &*Box::leak(Box::new(Self { streams: Mutex::new(streams), table, can_recurse })) as _),
        )
    }

    /// Whether a stream tells of what is in `folder`. The path of one may have come to lead elsewhere.
    fn is_served(&self, folder: &Path, stat: &Stat, is_recursive: bool) -> Result<bool> {
        for path in folder.ancestors() {
            let Some(stream) = lock(&self.table).streams.get(path).copied() else { continue };
            let is_own = path == folder;
            let reaches = stream.device == stat.dev && (stream.is_recursive || (is_own && !is_recursive));
            if !reaches || !(if is_own { stream.is_of(stat) } else { fs::stat(path).is_ok_and(|at| stream.is_of(&at)) })
            {
                continue;
            }
            if !stream.has_ended {
                return Ok(true);
            }
            // Were it tried again at once, one that always fails would never rest.
            if let Some(error) = lock(&self.table).streams.get_mut(path).and_then(|stream| stream.error.take()) {
                return Err(error);
            }
        }
        Ok(false)
    }

    /// The new stream takes the place of those that it makes needless.
    fn open(&self, streams: &mut dyn Streams, noticed: &mut Noticed, folder: &Path, stream: Stream) -> Result<()> {
        let before = lock(&self.table).streams.insert(folder.into(), stream);
        let result = streams.open(folder, stream.is_recursive);
        let mut table = lock(&self.table);
        if result.is_err() {
            table.streams.remove(folder);
        }
        let mut replaced: Vec<_> = within(&table.streams, folder.into(), stream.is_recursive && result.is_ok())
            .filter(|(path, below)| *path != folder && below.device == stream.device)
            .map(|(path, below)| (path.clone(), below.is_recursive))
            .collect();
        replaced.iter().for_each(|(path, _)| _ = table.streams.remove(path));
        drop(table);
        replaced.iter().for_each(|(path, _)| streams.close(path));
        // The listeners of one that was of another folder have heard of that.
        let same = before.filter(|before| (before.device, before.inode) == (stream.device, stream.inode));
        replaced.extend(same.map(|before| (folder.into(), before.is_recursive)));
        // What the old ones had queued is lost.
        let table = lock(&self.table);
        replaced
            .iter()
            .for_each(|(path, is_recursive)| table.tell_all(noticed, (path, *is_recursive), Notice::Suspect));
        result
    }
}

impl Source for Router {
    fn watch(&self, path: &Path, reach: Reach, sink: &Arc<dyn Sink>, tag: u64) -> Result<u64> {
        // Some virtual drives cannot tell a real path.
        let mut folder = fs::realpath(path).or_else(|_| std::path::absolute(path))?;
        let (mut stat, mut only) = (fs::stat(&folder)?, None);
        if let Some(name) = folder.file_name().filter(|_| reach == Reach::Itself || stat.kind() != EntryType::Dir) {
            only = Some(fold(name).into_owned());
            folder.pop();
            stat = fs::stat(&folder)?;
        }
        let is_recursive = self.can_recurse && reach == Reach::Tree && only.is_none();

        let mut noticed = Noticed::default();
        let mut streams = lock(&self.streams);
        if !self.is_served(&folder, &stat, is_recursive)? {
            let stream = Stream { device: stat.dev, inode: stat.ino, is_recursive, has_ended: false, error: None };
            self.open(&mut **streams, &mut noticed, &folder, stream)?;
        }
        let mut table = lock(&self.table);
        table.serial += 1;
        let subscriber = Subscriber { id: table.serial, sink: sink.clone(), tag };
        table.folder_of.insert(subscriber.id, folder.clone());
        table.listeners.entry(key_of(&folder)).or_default().push(Listener { subscriber, folder, only });
        Ok(table.serial)
    }

    fn unwatch(&self, id: u64) {
        let mut streams = lock(&self.streams);
        let mut table = lock(&self.table);
        let Some(folder) = table.folder_of.remove(&id) else { return };
        let key = key_of(&folder);
        let listeners = table.listeners.entry(key.clone()).or_default();
        listeners.retain(|listener| listener.subscriber.id != id);
        if listeners.is_empty() {
            table.listeners.remove(&key);
        }
        let is_idle = |path: &&Path| {
            let is_heard = |stream: &Stream| {
                table.listeners_of(path, stream.is_recursive).any(|listener| listener.folder.starts_with(path))
            };
            table.streams.get(*path).is_some_and(|stream| !is_heard(stream))
        };
        let idle: Vec<_> = folder.ancestors().filter(is_idle).collect();
        idle.iter().for_each(|path| _ = table.streams.remove(*path));
        drop(table);
        idle.iter().for_each(|path| streams.close(path));
    }

    fn flush(&self) {
        lock(&self.streams).flush();
    }

    fn goes_by_path(&self) -> bool {
        true
    }
}
