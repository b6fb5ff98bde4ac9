//! Carries events to JavaScript and writes back from it, in batches.
//!
//! The loop's callbacks only append records. JavaScript steps the loop, and delivers each phase's records between
//! steps, so no JavaScript ever runs under a Rust frame.

mod attachment;
mod ending;
mod held_bytes;
mod host_callback;
mod host_handle;
mod host_poll;
mod host_signal;
mod host_sockets;
mod inbox;
mod run;
mod write_stage;

use std::cell::{Cell, OnceCell, RefCell};
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::rc::Rc;

pub use attachment::{Attachment, Ring};
pub use held_bytes::HeldBytes;
pub use inbox::{EventKind, Inbox, SLAB_READ_SIZE, SlabReader};
use napi::bindgen_prelude::Uint8Array;
use slab::Slab;
use uvium::{Error, Firing, Handle, Loop, Result, TimerSet};
pub use write_stage::{WriteStage, report_write};

use crate::convert::status;

thread_local! {
    /// The loops of this thread, by key. Each `NativeLoop` removes its own entry, and the last frees the memory. The
    /// table is never dropped, since a thread's end may come after the JavaScript environment's.
    static BRIDGES: ManuallyDrop<RefCell<Slab<Rc<Bridge>>>> = const { ManuallyDrop::new(RefCell::new(Slab::new())) };
}

pub struct Bridge {
    pub event_loop: Loop,
    pub inbox: Rc<Inbox>,
    pub attachment: RefCell<Option<Attachment>>,
    pub direct_output: OnceCell<Uint8Array>,
    pub hides_resets: Cell<bool>,
    stage: WriteStage,
    run: run::Run,
    timers: RefCell<Option<TimerSet>>,
    handles: RefCell<Vec<Option<Handle>>>,
}

pub trait HandleKind: for<'a> TryFrom<&'a Handle, Error = Error> {}
impl<T: for<'a> TryFrom<&'a Handle, Error = Error>> HandleKind for T {}

/// Gives the handle that `make` returns this id on the loop with this key.
pub fn init<T: Deref<Target = Handle>>(key: u32, id: u32, make: impl FnOnce(&Loop) -> Result<T>) -> Result<()> {
    let bridge = Bridge::of(key)?;
    make(&bridge.event_loop).map(|handle| bridge.register(id, &handle))
}

/// The handle with this id on the loop with this key.
pub fn find<T: HandleKind>(key: u32, id: u32) -> Result<T> {
    Bridge::of(key)?.get(id)
}

/// Calls `action` with the handle and its bridge.
pub fn with<T: HandleKind, R>(key: u32, id: u32, action: impl FnOnce(T, &Bridge) -> Result<R>) -> Result<R> {
    let bridge = Bridge::of(key)?;
    action(bridge.get(id)?, &bridge)
}

impl Bridge {
    pub fn open(inbox: Inbox, stage: WriteStage) -> Result<(u32, Rc<Self>)> {
        let bridge = Rc::new(Self {
            event_loop: Loop::new()?,
            inbox: Rc::new(inbox),
            attachment: RefCell::new(None),
            direct_output: OnceCell::new(),
            hides_resets: Cell::new(false),
            stage,
            run: run::Run::default(),
            timers: RefCell::new(None),
            handles: RefCell::default(),
        });
        ending::catch_up(&bridge.event_loop);
        Ok((BRIDGES.with(|bridges| bridges.borrow_mut().insert(bridge.clone())) as u32, bridge))
    }

    pub fn of(key: u32) -> Result<Rc<Self>> {
        BRIDGES.with(|bridges| bridges.borrow().get(key as usize).cloned()).ok_or(Error::EBADF)
    }

    pub fn dispose(&self, key: u32) {
        self.attachment.take();
        self.event_loop.dispose();
        BRIDGES.with(|bridges| {
            let mut bridges = bridges.borrow_mut();
            bridges.try_remove(key as usize);
            bridges.shrink_to_fit();
        });
    }

    pub fn alive(&self) -> bool {
        self.event_loop.alive() || !self.inbox.is_empty()
    }

    /// The set that holds JavaScript's timers.
    pub fn timers(&self) -> Result<TimerSet> {
        let mut slot = self.timers.borrow_mut();
        if let Some(timers) = &*slot {
            return Ok(timers.clone());
        }
        let inbox = self.inbox.clone();
        let record = move |Firing { number, tag, repeats }| inbox.push(EventKind::Fired, number, tag, repeats.into());
        Ok(slot.insert(TimerSet::new(&self.event_loop, record)?).clone())
    }

    pub fn can_close(&self) -> bool {
        !self.alive() && !self.event_loop.is_running()
    }

    /// JavaScript has checked that its handles are closed. The set of timers is ours to close.
    pub fn close(&self) -> Result<()> {
        if !self.can_close() {
            return Err(Error::EBUSY);
        }
        self.event_loop.dispose();
        Ok(())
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

    pub fn get<T: HandleKind>(&self, id: u32) -> Result<T> {
        T::try_from(self.handles.borrow().get(id as usize).and_then(Option::as_ref).ok_or(Error::EBADF)?)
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
