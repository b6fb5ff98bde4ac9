//! Watching and listing new folders ahead of the walk, on other cores. The kernel's share is most of a crawl.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, Weak, mpsc};
use std::thread;

use slotmap::Key;

use super::NodeId;
use super::probe::{self, Listing};
use crate::Result;
use crate::lock::lock;
use crate::watch::source::{Sink, Source, Watch};

/// Fewer folders than this are not worth a thread.
const THRESHOLD: usize = 32;
const MAX_HELPERS: usize = 3;

pub type Notifier = (&'static dyn Source, Arc<dyn Sink>);

pub struct Survey {
    pub watch: Option<Result<Watch>>,
    pub listing: Result<Listing>,
}

/// Whoever gets to it first carries it out.
struct Errand {
    folder: Option<(PathBuf, NodeId, Option<Notifier>)>,
    survey: Option<Survey>,
}

impl Errand {
    fn carry_out(&mut self) {
        if let Some((path, id, notifier)) = self.folder.take() {
            let watch = notifier.map(|(source, sink)| Watch::new(source, &path, &sink, id.data().as_ffi()));
            self.survey = Some(Survey { watch, listing: probe::list(&path) });
        }
    }
}

/// Its threads end when it is dropped.
#[derive(Default)]
pub struct Scout {
    errands: HashMap<NodeId, Arc<Mutex<Errand>>>,
    count: usize,
    helpers: Option<mpsc::Sender<Weak<Mutex<Errand>>>>,
}

fn start_helpers() -> mpsc::Sender<Weak<Mutex<Errand>>> {
    let (sender, receiver) = mpsc::channel::<Weak<Mutex<Errand>>>();
    let receiver = Arc::new(Mutex::new(receiver));
    for _ in 1..thread::available_parallelism().map_or(1, usize::from).min(MAX_HELPERS + 1) {
        let receiver = receiver.clone();
        let errands = std::iter::from_fn(move || lock(&receiver).recv().ok()).filter_map(|errand| errand.upgrade());
        // A helper that cannot start only makes it slower.
        let _ = thread::Builder::new()
            .name("uvium-scout".into())
            .spawn(|| errands.for_each(|errand| lock(&errand).carry_out()));
    }
    sender
}

impl Scout {
    pub fn send(&mut self, id: NodeId, path: PathBuf, notifier: Option<Notifier>) {
        let errand = Arc::new(Mutex::new(Errand { folder: Some((path, id, notifier)), survey: None }));
        self.count += 1;
        if self.count > THRESHOLD {
            let _ = self.helpers.get_or_insert_with(start_helpers).send(Arc::downgrade(&errand));
        }
        self.errands.insert(id, errand);
    }

    pub fn collect(&mut self, id: NodeId) -> Option<Survey> {
        let errand = self.errands.remove(&id)?;
        let mut errand = lock(&errand);
        errand.carry_out();
        errand.survey.take()
    }
}
