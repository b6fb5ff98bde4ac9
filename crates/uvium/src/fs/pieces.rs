//! Reads and writes on the pool for memory that only the loop's thread may touch, such as JavaScript's.
//!
//! The bytes travel in pieces. The loop's thread copies one while a pool thread is busy with another, so a transfer of
//! any size needs little memory.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use super::aligned::{read_copy, write_copy, write_copy_until_error};
use super::{EntryType, RawFile, buffer_for, fstat, read_up_to};
use crate::event_loop::Unfinished;
use crate::lock::lock;
use crate::{Error, Loop, Payload, Result, WorkRequest, prefer_huge_pages};

/// Transfers up to this size are one system call.
pub const PIECE_SIZE: usize = 1024 * 1024;

/// The pool's side of a transfer. Holding its lock is what keeps two jobs in order.
struct Progress {
    fd: RawFile,
    offset: Option<u64>,
    done: usize,
    is_over: bool,
    failure: Option<Error>,
    /// The device and inode that `fd` stood for at the first piece of several.
    file: Option<(u64, u64)>,
}

impl Progress {
    fn position(&self) -> Option<u64> {
        self.offset.map(|offset| offset.saturating_add(self.done as u64))
    }

    /// The descriptor may be closed between two pieces, and its number go to another file.
    fn check_file(&mut self, piece_size: usize) {
        if self.is_over || (self.done == 0 && piece_size < PIECE_SIZE) {
            return;
        }
        let file = fstat(self.fd).ok().map(|stat| (stat.dev, stat.ino));
        if std::mem::replace(&mut self.file, file) != file && self.done > 0 {
            self.stop(Some(Error::EBADF));
        }
    }

    fn stop(&mut self, failure: Option<Error>) {
        (self.is_over, self.failure) = (true, failure);
    }
}

struct Shared {
    progress: Mutex<Progress>,
    pieces: Mutex<VecDeque<Vec<u8>>>,
    /// Used pieces. Fresh ones would cost a page fault for every 4 KiB.
    spares: Mutex<Vec<Vec<u8>>>,
    /// All the rest of a write is in `pieces`, and no further jobs will come.
    is_handed_over: AtomicBool,
}

type Completion = Box<dyn FnOnce(Result<usize>)>;

/// The loop's side of a transfer.
struct Transfer {
    event_loop: Loop,
    shared: Arc<Shared>,
    /// Bytes that no job has been queued for.
    unqueued: Cell<usize>,
    jobs: Cell<usize>,
    /// Set when the transfer fails whatever its progress.
    abandoned: Cell<Option<Error>>,
    completion: Cell<Option<Completion>>,
    direction: Direction,
}

type Sink = dyn FnMut(&[u8]) -> Result<()>;

enum Direction {
    Read(RefCell<Box<Sink>>),
    Write(RefCell<VecDeque<Unwritten>>),
}

struct Unwritten {
    payload: Payload,
    range: std::ops::Range<usize>,
}

/// Reads up to `length` bytes on the pool, and hands them to `sink` in order. `after` gets the count.
///
/// From the current position that is one system call, because another read would move the position between two.
pub fn queue_read(
    event_loop: &Loop,
    (fd, offset): (RawFile, Option<u64>),
    length: usize,
    mut sink: impl FnMut(&[u8]) -> Result<()> + 'static,
    after: impl FnOnce(Result<usize>) + 'static,
) -> Result<WorkRequest> {
    if offset.is_some() || length <= PIECE_SIZE {
        return queue_read_in_pieces(event_loop, (fd, offset), length, sink, after);
    }
    event_loop.queue_work(
        move || read_up_to(fd, length, None),
        move |read| after(read.flatten().and_then(|bytes| sink(&bytes).map(|()| bytes.len()))),
    )
}

/// Like [`queue_read`], with a system call for each [`PIECE_SIZE`] bytes, which the loop must run for.
pub fn queue_read_in_pieces(
    event_loop: &Loop,
    (fd, offset): (RawFile, Option<u64>),
    length: usize,
    sink: impl FnMut(&[u8]) -> Result<()> + 'static,
    after: impl FnOnce(Result<usize>) + 'static,
) -> Result<WorkRequest> {
    Transfer::start(event_loop, fd, offset, length, Direction::Read(RefCell::new(Box::new(sink))), Box::new(after))
}

/// Like [`write`](super::write), as [lasting work](Loop::queue_lasting_work). The data is copied whole, so no
/// other write can land inside it, and it needs no help from the loop to finish.
pub fn queue_write(
    event_loop: &Loop,
    (fd, offset): (RawFile, Option<u64>),
    data: Vec<Payload>,
    after: impl FnOnce(Result<usize>) + 'static,
) -> Result<WorkRequest> {
    let parts = || data.iter().map(|payload| (**payload).as_ref());
    let mut copy = buffer_for(parts().map(<[u8]>::len).sum())?;
    prefer_huge_pages(copy.spare_capacity_mut());
    parts().for_each(|part| copy.extend_from_slice(part));
    event_loop.queue_lasting_work(move || write_copy(fd, &copy, offset), |written| after(written.flatten()))
}

/// A system call for each [`PIECE_SIZE`] bytes, which the loop must run for. See also [`Loop::prepare_to_end`].
pub fn queue_write_in_pieces(
    event_loop: &Loop,
    (fd, offset): (RawFile, Option<u64>),
    data: Vec<Payload>,
    after: impl FnOnce(Result<usize>) + 'static,
) -> Result<WorkRequest> {
    let parts: VecDeque<_> =
        data.into_iter().map(|payload| Unwritten { range: 0..(*payload).as_ref().len(), payload }).collect();
    let length = parts.iter().map(|part| part.range.len()).sum();
    Transfer::start(event_loop, fd, offset, length, Direction::Write(RefCell::new(parts)), Box::new(after))
}

impl Transfer {
    fn start(
        event_loop: &Loop,
        fd: RawFile,
        offset: Option<u64>,
        length: usize,
        direction: Direction,
        completion: Completion,
    ) -> Result<WorkRequest> {
        let progress = Mutex::new(Progress { fd, offset, done: 0, is_over: false, failure: None, file: None });
        let transfer = Rc::new(Self {
            event_loop: event_loop.clone(),
            shared: Arc::new(Shared {
                progress,
                pieces: Mutex::default(),
                spares: Mutex::default(),
                is_handed_over: AtomicBool::new(false),
            }),
            unqueued: Cell::new(length),
            jobs: Cell::new(0),
            abandoned: Cell::new(None),
            completion: Cell::new(Some(completion)),
            direction,
        });
        // The first job goes alone, so that cancelling it cancels everything.
        let request = transfer.queue_job(length)?;
        if matches!(transfer.direction, Direction::Write(_)) && transfer.unqueued.get() > 0 {
            event_loop.note_unfinished(transfer);
        }
        Ok(request)
    }

    fn queue_job(self: &Rc<Self>, length: usize) -> Result<WorkRequest> {
        let (shared, transfer) = (self.shared.clone(), self.clone());
        let after = move |go_on| transfer.after_job(go_on, length);
        let request = match &self.direction {
            Direction::Write(parts) => {
                self.copy_piece(&mut parts.borrow_mut())?;
                self.event_loop.queue_lasting_work(move || shared.write_pieces(), after)
            }
            Direction::Read(_) => {
                self.next_size();
                self.event_loop.queue_work(move || shared.read_piece(length), after)
            }
        }?;
        self.jobs.set(self.jobs.get() + 1);
        Ok(request)
    }

    /// Counts the next piece as queued.
    fn next_size(&self) -> usize {
        let size = self.unqueued.get().min(PIECE_SIZE);
        self.unqueued.set(self.unqueued.get() - size);
        size
    }

    fn copy_piece(&self, parts: &mut VecDeque<Unwritten>) -> Result<()> {
        let size = self.next_size();
        let piece = fill_piece(self.shared.empty_piece(size)?, parts, size)?;
        lock(&self.shared.pieces).push_back(piece);
        Ok(())
    }

    fn abandon(&self, error: Error) {
        self.abandoned.set(self.abandoned.get().or(Some(error)));
        self.unqueued.set(0);
    }

    fn after_job(self: Rc<Self>, go_on: Result<bool>, length: usize) {
        self.jobs.set(self.jobs.get() - 1);
        if let Err(error) = go_on.and_then(|go_on| self.advance(go_on, length)) {
            self.abandon(error);
        }
        if self.jobs.get() == 0
            && let Some(completion) = self.completion.take()
        {
            let Progress { done, failure, .. } = *lock(&self.shared.progress);
            completion(self.abandoned.get().or(failure.filter(|_| done == 0)).map_or(Ok(done), Err));
        }
    }

    fn advance(self: &Rc<Self>, go_on: bool, length: usize) -> Result<()> {
        if !go_on {
            self.unqueued.set(0);
        }
        while self.jobs.get() < 2 && self.unqueued.get() > 0 {
            self.queue_job(length)?;
        }
        if let Direction::Read(sink) = &self.direction {
            let pieces = std::mem::take(&mut *lock(&self.shared.pieces));
            pieces.iter().try_for_each(|piece| sink.borrow_mut()(piece))?;
            lock(&self.shared.spares).extend(pieces);
        }
        Ok(())
    }
}

impl Unfinished for Transfer {
    fn hand_over(self: Rc<Self>) {
        let (Direction::Write(parts), 1..) = (&self.direction, self.unqueued.get()) else { return };
        while self.unqueued.get() > 0 {
            if let Err(error) = self.copy_piece(&mut parts.borrow_mut()) {
                self.abandon(error);
            }
        }
        self.shared.is_handed_over.store(true, Ordering::SeqCst);
        // The first job writes it all if it has yet to end, and nothing may be written if it is cancelled.
        let (shared, transfer) = (self.shared.clone(), self.clone());
        let work = move || lock(&shared.progress).done == 0 || shared.write_pieces();
        match self.event_loop.queue_lasting_work(work, move |go_on| transfer.after_job(go_on, 0)) {
            Ok(_) => self.jobs.set(self.jobs.get() + 1),
            Err(error) => self.abandon(error),
        }
    }
}

fn fill_piece(mut piece: Vec<u8>, parts: &mut VecDeque<Unwritten>, size: usize) -> Result<Vec<u8>> {
    while piece.len() < size
        && let Some(Unwritten { payload, range }) = parts.front_mut()
    {
        let end = range.end.min(range.start + size - piece.len());
        piece.extend_from_slice((**payload).as_ref().get(range.start..end).ok_or(Error::EFAULT)?);
        range.start = end;
        if range.start == range.end {
            parts.pop_front();
        }
    }
    Ok(piece)
}

impl Shared {
    fn empty_piece(&self, size: usize) -> Result<Vec<u8>> {
        let Some(mut spare) = lock(&self.spares).pop().filter(|spare| spare.capacity() == size) else {
            return buffer_for(size);
        };
        spare.clear();
        Ok(spare)
    }

    /// Returns whether the transfer should go on.
    fn write_pieces(&self) -> bool {
        let mut progress = lock(&self.progress);
        let next = || lock(&self.pieces).pop_front();
        while let Some(piece) = next() {
            progress.check_file(piece.len());
            if progress.is_over {
                break;
            }
            let (written, result) = write_copy_until_error(progress.fd, &piece, progress.position());
            progress.done += written;
            lock(&self.spares).push(piece);
            if result.is_err() {
                progress.stop(result.err());
            }
            if !self.is_handed_over.load(Ordering::SeqCst) {
                break;
            }
        }
        !progress.is_over
    }

    /// Returns whether the transfer should go on.
    fn read_piece(&self, length: usize) -> bool {
        let mut progress = lock(&self.progress);
        progress.check_file(length);
        if progress.is_over {
            return false;
        }
        let (fd, size) = (progress.fd, (length - progress.done).min(PIECE_SIZE));
        match self
            .empty_piece(size)
            .and_then(|mut piece| read_copy(fd, &mut piece, progress.position()).map(|()| piece))
        {
            Ok(piece) => {
                // A second read of a pipe or socket could wait, although there is something to return.
                let may_wait =
                    || fstat(fd).is_ok_and(|stat| matches!(stat.kind(), EntryType::Fifo | EntryType::Socket));
                if piece.len() < PIECE_SIZE || (progress.done == 0 && may_wait()) {
                    progress.stop(None);
                }
                progress.done += piece.len();
                lock(&self.pieces).push_back(piece);
            }
            Err(error) => progress.stop(Some(error)),
        }
        !progress.is_over
    }
}
