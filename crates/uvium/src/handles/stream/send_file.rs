//! A file as part of a stream's writes. Reading it may wait for the disk, so the pool does the sending.

use std::os::fd::{AsRawFd, RawFd};
use std::sync::Arc;

use super::Stream;
use crate::event_loop::Ready;
use crate::sys::descriptor::{self, Descriptor};
use crate::{Error, Result, fs};

/// The most that one job sends, so that a fast reader cannot keep a pool thread.
const BYTES_PER_JOB: u64 = 4 * 1024 * 1024;

/// What is left to send.
#[derive(Clone)]
pub(super) struct FileRange {
    file: Arc<Descriptor>,
    offset: u64,
    /// `None` is up to the end of the file.
    end: Option<u64>,
}

impl FileRange {
    pub fn known_length(&self) -> usize {
        self.end.map_or(0, |end| (end - self.offset) as usize)
    }

    /// Returns whether everything has been sent.
    fn send(&mut self, to: &Descriptor) -> Result<bool> {
        let stop = self.offset.saturating_add(BYTES_PER_JOB).min(self.end.unwrap_or(u64::MAX));
        while self.offset < stop {
            match fs::send_range(to.as_raw_fd(), self.file.as_raw_fd(), self.offset, (stop - self.offset) as usize)? {
                0 => return if self.end.is_none() { Ok(true) } else { Err(Error::EOF) },
                sent => self.offset += sent as u64,
            }
        }
        Ok(self.end == Some(self.offset))
    }
}

impl Stream {
    /// Sends `length` bytes at `offset` of a file, or all from there, in order with the other writes and only as fast
    /// as the peer reads. `EOF` if the file is shorter. The caller may close `file` at once.
    pub fn send_file(
        &self,
        file: RawFd,
        offset: u64,
        length: Option<u64>,
        callback: impl FnOnce(&Stream, Result<()>) + 'static,
    ) -> Result<()> {
        self.ensure_writable()?;
        let end = length.map(|length| offset.checked_add(length).ok_or(Error::EINVAL)).transpose()?;
        let range = FileRange { file: Arc::new(descriptor::duplicate(descriptor::borrow(file)?)?), offset, end };
        self.enqueue(|queue| queue.push_file(range, Box::new(callback)));
        Ok(())
    }

    pub(super) fn send_on_pool(&self, mut range: FileRange) -> Result<()> {
        // The job's own descriptor stays valid if the stream is closed meanwhile.
        let to = descriptor::duplicate(&*self.state.source.fd()?)?;
        // An event that comes while the job runs must not be lost, so the readiness is forgotten before it starts.
        self.state.source.clear(Ready::WRITABLE);
        let stream = self.clone();
        let work = move || (range.send(&to), range);
        self.event_loop().queue_work(work, move |outcome| stream.after_sending(outcome))?;
        self.state.outgoing.sends_file.set(true);
        Ok(())
    }

    fn after_sending(&self, outcome: Result<(Result<bool>, FileRange)>) {
        let state = &self.state;
        state.outgoing.sends_file.set(false);
        if self.is_closing() {
            return;
        }
        let sent = outcome.and_then(|(sent, rest)| {
            self.file_progressed(rest, sent == Ok(true));
            sent
        });
        match sent {
            Ok(_) => self.write_backlog(),
            Err(Error::EAGAIN) => self.await_writable(),
            Err(error) => self.fail_backlog(error),
        }
        self.report_writes();
    }
}
