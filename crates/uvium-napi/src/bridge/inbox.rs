//! Events on their way to JavaScript: records in a typed array, bytes in a slab.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;

use napi::bindgen_prelude::{Int32Array, Uint8Array};
use napi_derive::napi;
use uvium::{Reader, Result, Stream, WorkRequest};

use crate::requests::Slot;

/// A stream that fills this much is read on by JavaScript, straight into chunks of their own.
#[napi]
pub const SLAB_READ_SIZE: u32 = 16 * 1024;
const READ_SIZE: usize = SLAB_READ_SIZE as usize;
/// So few that the kernel's side of a socket is still in the processor's cache when the answer is written.
const READS_PER_BATCH: usize = 16;

/// A record is four numbers: one of these, the handle's id, and two values.
#[napi]
#[derive(Clone, Copy)]
pub enum EventKind {
    /// Closing has finished.
    Closed,
    /// A timer, hook or async handle fired. Values: the epoch in which it was started, and whether it repeats.
    Fired,
    /// Values: the length or an error number, and the offset in the slab.
    Read,
    /// Like `Read`. From the next multiple of 8, the bytes are followed by the table that `http.rs` describes.
    ReadWithHead,
    /// Held-back reads may be delivered.
    Replay,
    /// The oldest write that has a callback is over. Value: its status.
    Written,
    /// Value: the status.
    Connection,
    /// Value: the status.
    Connected,
    /// Value: the status.
    ShutDown,
    /// A request is over. Value: its result, or an error number.
    ReplyNumber,
    /// A request is over. Values: the length and offset of its result in the slab.
    ReplyBytes,
    /// A request is over, and `requestTake` has its result.
    ReplyParked,
}

pub struct Inbox {
    queue: RefCell<VecDeque<[i32; 4]>>,
    records: RefCell<Int32Array>,
    slab: RefCell<Uint8Array>,
    slab_used: Cell<usize>,
    overflow: RefCell<VecDeque<Vec<u8>>>,
    requests: RefCell<Vec<Option<Slot>>>,
}

impl Inbox {
    /// JavaScript keeps both arrays private, so nothing can detach them.
    pub fn new(records: Int32Array, slab: Uint8Array) -> Self {
        Self {
            queue: RefCell::default(),
            records: records.into(),
            slab: slab.into(),
            slab_used: Cell::new(0),
            overflow: RefCell::default(),
            requests: RefCell::default(),
        }
    }

    pub fn push(&self, kind: EventKind, id: u32, first: i32, second: i32) {
        self.queue.borrow_mut().push_back([kind as i32, id as i32, first, second]);
    }

    /// Records bytes if they are few, and leave the slab room for a read. Returns whether it did.
    pub fn push_bytes(&self, kind: EventKind, id: u32, parts: &[&[u8]]) -> bool {
        let length = parts.iter().map(|part| part.len()).sum();
        let fits = length <= READ_SIZE && self.slab_room() >= 2 * READ_SIZE;
        if fits {
            self.with_slab(|free| {
                parts.iter().fold(0, |at, part| {
                    free[at..][..part.len()].copy_from_slice(part);
                    at + part.len()
                })
            });
            self.push(kind, id, length as i32, self.claim(length));
        }
        fits
    }

    /// Records bytes of any size. If the offset is -1, JavaScript must fetch them with `takeOverflow`.
    pub fn push_parts(&self, kind: EventKind, id: u32, parts: &[&[u8]]) {
        if !self.push_bytes(kind, id, parts) {
            self.overflow.borrow_mut().push_back(parts.concat());
            self.push(kind, id, 0, -1);
        }
    }

    pub fn take_overflow(&self) -> Vec<u8> {
        self.overflow.borrow_mut().pop_front().unwrap_or_default()
    }

    pub fn keep(&self, id: u32, slot: Slot) {
        let mut requests = self.requests.borrow_mut();
        if requests.len() <= id as usize {
            requests.resize_with(id as usize + 1, || None);
        }
        requests[id as usize] = Some(slot);
    }

    pub fn forget(&self, id: u32) -> Option<Slot> {
        self.requests.borrow_mut().get_mut(id as usize)?.take()
    }

    pub fn queued(&self, id: u32) -> Option<WorkRequest> {
        match self.requests.borrow().get(id as usize)? {
            Some(Slot::Queued(work)) => Some(work.clone()),
            _ => None,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.queue.borrow().is_empty()
    }

    /// Moves as many records as fit into the typed array, and returns how many. The
    /// number after the last slot is how much of the slab is in use. Call it only when JavaScript is done
    /// with the last batch.
    pub fn deliver(&self) -> usize {
        let (mut queue, mut records) = (self.queue.borrow_mut(), self.records.borrow_mut());
        // SAFETY: JavaScript is suspended in this call, and the array is neither shared nor detachable.
        let (slots, trailer) = unsafe { records.as_mut() }.as_chunks_mut();
        trailer.fill(self.slab_used.get() as i32);
        let count = queue.len().min(slots.len());
        slots.iter_mut().zip(queue.drain(..count)).for_each(|(slot, record)| *slot = record);
        if count == 0 {
            self.slab_used.set(0);
        }
        count
    }

    /// After a read. JavaScript gets a full batch before another stream is read.
    pub fn interrupt_if_full(&self, stream: &Stream) {
        if self.slab_room() < READ_SIZE || self.queue.borrow().len() >= READS_PER_BATCH {
            stream.event_loop().interrupt();
        }
    }

    pub fn slab_room(&self) -> usize {
        self.slab.borrow().len() - self.slab_used.get()
    }

    /// Lends out the free part of the slab.
    pub fn with_slab<T>(&self, fill: impl FnOnce(&mut [u8]) -> T) -> T {
        let mut slab = self.slab.borrow_mut();
        // SAFETY: as in `deliver`.
        fill(&mut unsafe { slab.as_mut() }[self.slab_used.get()..])
    }

    /// Keeps the first `length` free bytes until they are delivered, and returns their offset, a multiple of 8.
    pub fn claim(&self, length: usize) -> i32 {
        self.slab_used.replace(self.slab_used.get() + length.next_multiple_of(8)) as i32
    }
}

pub struct SlabReader {
    pub inbox: Rc<Inbox>,
    pub id: u32,
}

impl Reader for SlabReader {
    fn with_buffer(&mut self, fill: &mut dyn FnMut(&mut [u8]) -> Result<usize>) -> Result<usize> {
        self.inbox.with_slab(|free| fill(free.get_mut(..READ_SIZE).unwrap_or_default()))
    }

    fn on_read(&mut self, stream: &Stream, result: Result<usize>) {
        match result {
            Ok(length) => self.inbox.push(EventKind::Read, self.id, length as i32, self.inbox.claim(length)),
            Err(error) => self.inbox.push(EventKind::Read, self.id, error.errno(), 0),
        }
        self.inbox.interrupt_if_full(stream);
    }
}
