//! Carries events to JavaScript and writes back from it, in batches.
//!
//! The loop's callbacks only append records. JavaScript steps the loop, and delivers each phase's records between
//! steps, so no JavaScript ever runs under a Rust frame.

mod attachment;
mod held_bytes;
mod inbox;
mod write_stage;

use std::cell::RefCell;
use std::rc::Rc;

pub use attachment::{Attachment, Ring};
pub use held_bytes::HeldBytes;
pub use inbox::{EventKind, Inbox, SlabReader};
use uvium::{Error, Handle, Loop, Result};
pub use write_stage::{WriteStage, report_write};

use crate::convert::status;

pub struct Bridge {
    pub event_loop: Loop,
    pub inbox: Rc<Inbox>,
    handles: RefCell<Vec<Option<Handle>>>,
}

impl Bridge {
    pub fn new(event_loop: Loop, inbox: Inbox) -> Self {
        Self { event_loop, inbox: Rc::new(inbox), handles: RefCell::default() }
    }

    pub fn register(&self, id: u32, handle: &Handle) {
        let mut handles = self.handles.borrow_mut();
        if handles.len() <= id as usize {
            handles.resize(id as usize + 1, None);
        }
        handles[id as usize] = Some(handle.clone());
    }

    pub fn handle(&self, id: u32) -> Result<Handle> {
        self.handles.borrow().get(id as usize).cloned().flatten().ok_or(Error::EBADF)
    }

    pub fn get<T: for<'a> TryFrom<&'a Handle, Error = Error>>(&self, id: u32) -> Result<T> {
        T::try_from(&self.handle(id)?)
    }

    pub fn unregister(&self, id: u32) -> Option<Handle> {
        self.handles.borrow_mut().get_mut(id as usize)?.take()
    }

    /// A callback that records its result.
    pub fn reporter<H>(&self, kind: EventKind, id: u32) -> impl Fn(&H, Result<()>) + use<H> {
        let inbox = self.inbox.clone();
        move |_, result| inbox.push(kind, id, status(result), 0)
    }

    /// A callback that records a firing. JavaScript drops it if the handle has been stopped since `epoch`.
    pub fn firing<H>(&self, id: u32, epoch: i32) -> impl Fn(&H) + use<H> {
        let inbox = self.inbox.clone();
        move |_| inbox.push(EventKind::Fired, id, epoch, 0)
    }
}
