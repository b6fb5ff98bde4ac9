use std::cell::{RefCell, RefMut};
use std::rc::{Rc, Weak};

use crate::sys::descriptor::Descriptor;
use crate::sys::types::watch::Source;

pub(crate) struct FlushedSource(&'static dyn Source);

/// What the handles of one loop share.
#[derive(Default)]
pub(crate) struct Commons {
    buffer: RefCell<Vec<u8>>,
    /// Closed to make room when the process is out of descriptors.
    pub spare: RefCell<Option<Descriptor>>,
    watch_source: RefCell<Weak<FlushedSource>>,
}

impl Commons {
    /// Has the source flushed before each poll of a host, while the result is kept. Its own thread would miss that poll.
    pub fn flush_before_host_polls(&self, source: &'static dyn Source) -> Rc<FlushedSource> {
        let kept = self.watch_source.borrow().upgrade().unwrap_or_else(|| Rc::new(FlushedSource(source)));
        self.watch_source.replace(Rc::downgrade(&kept));
        kept
    }

    pub(super) fn flush_watch_source(&self) {
        self.watch_source.borrow().upgrade().inspect(|source| source.0.flush());
    }

    /// Memory to receive into, which keeps its contents until a larger size is asked for.
    pub fn buffer(&self, size: usize) -> RefMut<'_, [u8]> {
        RefMut::map(self.buffer.borrow_mut(), |buffer| {
            if buffer.len() < size {
                // Unlike `resize`, this leaves the pages untouched.
                *buffer = vec![0; size];
            }
            &mut buffer[..size]
        })
    }
}
