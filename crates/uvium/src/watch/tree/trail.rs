//! Watching the way to something outside the tree: a link's target, or a file that git reads.
//!
//! Each folder on the way is watched for the one name that is looked up in it. A notice of any of them is passed on as
//! a suspicion of the place in the tree that depends on it.

use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, Weak};

use slotmap::Key;

use super::scout::Notifier;
use crate::fs::{self, EntryType};
use crate::lock::lock;
use crate::sys::watch::{listed_name, silent_file_system};
use crate::watch::hints::Place;
use crate::watch::source::{Notice, Reach, Sink, Watch};
use crate::watch::spelling::fold;

/// The kernel's limit.
const MAX_LINKS: usize = 40;

struct Relay {
    sink: Arc<dyn Sink>,
    /// For each folded name, the places of the trails that pass it, by their serial numbers.
    dependents: Mutex<HashMap<OsString, HashMap<u64, Place>>>,
}

impl Sink for Relay {
    fn notice(&self, _: u64, name: Option<&OsStr>, notice: Notice) {
        let dependents = lock(&self.dependents);
        let suspect = |(node, name): &Place| self.sink.notice(node.data().as_ffi(), Some(name), Notice::Suspect);
        match (name, notice) {
            (Some(name), _) => dependents.get(&*fold(name)).into_iter().flat_map(HashMap::values).for_each(suspect),
            (None, Notice::Overflow | Notice::Suspect | Notice::Ended(_)) => {
                dependents.values().flat_map(HashMap::values).for_each(suspect);
            }
            // What happens to the folder itself is noticed a step earlier.
            (None, _) => {}
        }
    }

    fn wake(&self) {
        self.sink.wake();
    }
}

/// A folder that trails lead through.
struct Post {
    relay: Arc<Relay>,
    watch: Mutex<Option<Watch>>,
}

/// Watches for as long as it lives.
pub struct Trail {
    serial: u64,
    place: Place,
    steps: HashMap<PathBuf, Arc<Post>>,
    /// Some step could not be watched.
    pub is_blind: bool,
    /// Some step is on a file system that must be polled.
    pub is_silent: bool,
}

impl Trail {
    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }
}

impl Drop for Trail {
    fn drop(&mut self) {
        for (name, post) in self.steps.iter().filter_map(|(path, post)| Some((path.file_name()?, post))) {
            let mut dependents = lock(&post.relay.dependents);
            if dependents.get_mut(name).is_some_and(|all| all.remove(&self.serial).is_some() && all.is_empty()) {
                dependents.remove(name);
            }
        }
    }
}

pub struct Trails {
    notifier: Option<Notifier>,
    minds_silence: bool,
    /// By real path.
    posts: HashMap<PathBuf, Weak<Post>>,
    serial: u64,
}

impl Trails {
    pub fn new(notifier: Option<Notifier>, minds_silence: bool) -> Self {
        Self { notifier, minds_silence, posts: HashMap::new(), serial: 0 }
    }

    pub fn begin(&mut self, place: Place) -> Trail {
        self.serial += 1;
        Trail { serial: self.serial, place, steps: HashMap::new(), is_blind: false, is_silent: false }
    }

    /// Extends `trail` along `path`, from `start`, as the kernel would resolve it. Watching comes before each look.
    pub fn follow(&mut self, trail: &mut Trail, start: &Path, path: &Path) -> Option<()> {
        self.notifier.as_ref()?;
        let names_of = |path: &Path| path.iter().rev().map(OsString::from).collect::<Vec<_>>();
        let (mut folder, mut ahead, mut links) = (fs::realpath(start).ok()?, names_of(path), 0);
        while let Some(name) = ahead.pop().filter(|_| links <= MAX_LINKS) {
            match Path::new(&name).components().next()? {
                Component::Prefix(_) | Component::RootDir => folder.push(name),
                Component::CurDir => {}
                Component::ParentDir => _ = folder.pop(),
                Component::Normal(_) => {
                    self.step(trail, &folder, &name);
                    folder.push(name);
                    if fs::lstat(&folder).ok()?.kind() == EntryType::Link {
                        ahead.extend(names_of(&fs::readlink(&folder).ok()?));
                        folder.pop();
                        links += 1;
                    }
                }
            }
        }
        Some(())
    }

    fn step(&mut self, trail: &mut Trail, folder: &Path, name: &OsStr) {
        let listed = listed_name(&folder.join(name));
        let name = &*fold(listed.as_deref().unwrap_or(name));
        let path = folder.join(name);
        let Some((source, sink)) = self.notifier.as_ref().filter(|_| !trail.steps.contains_key(&path)) else { return };
        let post = self.posts.get(folder).and_then(Weak::upgrade).unwrap_or_else(|| {
            let relay = Arc::new(Relay { sink: sink.clone(), dependents: Mutex::default() });
            let post = Arc::new(Post { relay, watch: Mutex::default() });
            if self.posts.len() == self.posts.capacity() {
                self.posts.retain(|_, post| post.strong_count() > 0);
            }
            self.posts.insert(folder.into(), Arc::downgrade(&post));
            post
        });
        lock(&post.relay.dependents).entry(name.into()).or_default().insert(trail.serial, trail.place.clone());
        // Again, even if it is watched: the path may lead to another folder by now.
        match Watch::new(*source, folder, Reach::Entries, &(post.relay.clone() as Arc<dyn Sink>), 0) {
            Ok(watch) => *lock(&post.watch) = Some(watch),
            Err(_) => trail.is_blind = true,
        }
        trail.is_silent |= self.minds_silence && silent_file_system(folder).is_some();
        trail.steps.insert(path, post);
    }

    /// The places whose trails pass one of these names.
    pub fn through(&self, names: &HashSet<&OsStr>) -> Vec<Place> {
        let mut places = Vec::new();
        for post in self.posts.values().filter_map(Weak::upgrade) {
            let dependents = lock(&post.relay.dependents);
            places.extend(
                names.iter().filter_map(|name| dependents.get(&*fold(name))).flat_map(HashMap::values).cloned(),
            );
        }
        places
    }
}
