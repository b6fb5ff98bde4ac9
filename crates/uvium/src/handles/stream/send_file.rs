//! A file as part of a stream's writes. Reading it may wait for the disk, so the pool does the sending.

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};

use super::Stream;
use crate::event_loop::Ready;
use crate::fs::{self, FileNumber, OwnedFile, RawFile};
use crate::sys::stream;
use crate::{Error, Result, WorkRequest};

/// The most that one job sends, so that a fast reader cannot keep a pool thread.
const BYTES_PER_JOB: u64 = 4 * 1024 * 1024;

/// The most that one job reads, for a stream that the pool cannot write to.
const BYTES_PER_READ: u64 = 256 * 1024;

/// Whether the range is done with, and the bytes of it that the loop is to write.
type Progress = (bool, Vec<u8>);

/// A stream's descriptor as the pool has it, which stays valid if the stream is closed meanwhile.
struct Outlet {
    file: OwnedFile,
    is_stopped: AtomicBool,
}

/// The pool's part in sending the file at the front of the queue.
#[derive(Default)]
pub(super) struct FileJob {
    request: RefCell<Option<WorkRequest>>,
    /// The job's file has left the queue.
    is_void: Cell<bool>,
    /// Shared by the files in the queue.
    outlet: RefCell<Weak<Outlet>>,
}

impl FileJob {
    pub fn is_under_way(&self) -> bool {
        self.request.borrow().is_some()
    }

    /// A job that has begun ends with the system call that it is in.
    pub fn stop(&self) {
        self.outlet.take().upgrade().inspect(|outlet| outlet.is_stopped.store(true, Ordering::Relaxed));
        self.request.borrow().iter().for_each(|request| _ = request.cancel());
        self.is_void.set(self.is_under_way());
    }

    fn outlet(&self, to: RawFile) -> Result<Arc<Outlet>> {
        if let Some(outlet) = self.outlet.borrow().upgrade() {
            return Ok(outlet);
        }
        let outlet = Arc::new(Outlet { file: fs::dup(to)?, is_stopped: false.into() });
        self.outlet.replace(Arc::downgrade(&outlet));
        Ok(outlet)
    }
}

/// What is left to send.
#[derive(Clone)]
pub(super) struct FileRange {
    file: Arc<OwnedFile>,
    /// `None` for a stream that the pool cannot write to.
    outlet: Option<Arc<Outlet>>,
    offset: u64,
    /// `None` is up to the end of the file.
    end: Option<u64>,
}

impl FileRange {
    pub fn known_length(&self) -> usize {
        self.end.map_or(0, |end| (end - self.offset) as usize)
    }

    fn advance(&mut self) -> Result<Progress> {
        match self.outlet.clone() {
            Some(outlet) => self.send(&outlet).map(|is_complete| (is_complete, Vec::new())),
            None => self.read().map(|bytes| (bytes.is_empty(), bytes)),
        }
    }

    /// Returns whether everything has been sent.
    fn send(&mut self, to: &Outlet) -> Result<bool> {
        let stop = self.offset.saturating_add(BYTES_PER_JOB).min(self.end.unwrap_or(u64::MAX));
        while self.offset < stop && !to.is_stopped.load(Ordering::Relaxed) {
            match fs::send_range(to.file.number(), self.file.number(), self.offset, (stop - self.offset) as usize)? {
                0 => return if self.end.is_none() { Ok(true) } else { Err(Error::EOF) },
                sent => self.offset += sent as u64,
            }
        }
        Ok(self.end == Some(self.offset))
    }

    /// The next bytes, which are none at the end.
    fn read(&mut self) -> Result<Vec<u8>> {
        let length = self.end.map_or(BYTES_PER_READ, |end| BYTES_PER_READ.min(end - self.offset));
        let bytes = fs::read_up_to(self.file.number(), length as usize, Some(self.offset))?;
        self.offset += bytes.len() as u64;
        if bytes.is_empty() && self.known_length() > 0 { Err(Error::EOF) } else { Ok(bytes) }
    }
}

impl Stream {
    /// Sends `length` bytes at `offset` of a file, or all from there, in order with the other writes and only as fast
    /// as the peer reads. `EOF` if the file is shorter. The caller may close `file` at once.
    pub fn send_file(
        &self,
        file: RawFile,
        offset: u64,
        length: Option<u64>,
        callback: impl FnOnce(&Stream, Result<()>) + 'static,
    ) -> Result<()> {
        self.ensure_writable()?;
        let end = length.map(|length| offset.checked_add(length).ok_or(Error::EINVAL)).transpose()?;
        // All descriptors are taken now, so that a transfer which has been accepted cannot fail for want of one.
        let file = Arc::new(fs::dup(file)?);
        let to = stream::as_file(&*self.state.source.fd()?);
        let outlet = to.map(|to| self.state.outgoing.file_job.outlet(to)).transpose()?;
        let range = FileRange { file, outlet, offset, end };
        self.enqueue(|queue| queue.push_file(range, Box::new(callback)));
        Ok(())
    }

    /// `range` is at the front of the queue.
    pub(super) fn send_some_of(&self, mut range: FileRange) -> Result<()> {
        let outgoing = &self.state.outgoing;
        // An event that comes while the job runs must not be lost, so the readiness is forgotten before it starts.
        self.state.source.clear(Ready::WRITABLE);
        if outgoing.is_blocking.get() {
            return self.note_progress((range.advance(), range));
        }
        let stream = self.clone();
        let request = self
            .event_loop()
            .queue_work(move || (range.advance(), range), move |outcome| stream.after_sending(outcome))?;
        outgoing.file_job.request.replace(Some(request));
        Ok(())
    }

    fn note_progress(&self, (progress, rest): (Result<Progress>, FileRange)) -> Result<()> {
        self.file_progressed(rest, matches!(progress, Ok((true, _))));
        progress.map(|(_, bytes)| self.file_was_read(bytes))
    }

    fn after_sending(&self, outcome: Result<(Result<Progress>, FileRange)>) {
        let job = &self.state.outgoing.file_job;
        job.request.take();
        if self.is_closing() {
            return;
        }
        match if job.is_void.take() { Ok(()) } else { outcome.and_then(|outcome| self.note_progress(outcome)) } {
            Ok(()) => self.write_backlog(),
            Err(Error::EAGAIN) => self.await_room(),
            Err(error) => self.fail_backlog(error),
        }
        self.report_writes();
    }
}
