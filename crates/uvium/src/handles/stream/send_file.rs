//! A file as part of a stream's writes. Reading it may wait for the disk, so the pool does the sending.

use std::sync::Arc;

use super::Stream;
use crate::event_loop::Ready;
use crate::fs::{self, FileNumber, OwnedFile, RawFile};
use crate::sys::stream;
use crate::{Error, Result};

/// The most that one job sends, so that a fast reader cannot keep a pool thread.
const BYTES_PER_JOB: u64 = 4 * 1024 * 1024;

/// The most that one job reads, for a stream that the pool cannot write to.
const BYTES_PER_READ: u64 = 256 * 1024;

/// Whether the range is done with, and the bytes of it that the loop is to write.
type Progress = (bool, Vec<u8>);

/// What is left to send.
#[derive(Clone)]
pub(super) struct FileRange {
    file: Arc<OwnedFile>,
    offset: u64,
    /// `None` is up to the end of the file.
    end: Option<u64>,
}

impl FileRange {
    pub fn known_length(&self) -> usize {
        self.end.map_or(0, |end| (end - self.offset) as usize)
    }

    /// Returns whether everything has been sent.
    fn send(&mut self, to: &OwnedFile) -> Result<bool> {
        let stop = self.offset.saturating_add(BYTES_PER_JOB).min(self.end.unwrap_or(u64::MAX));
        while self.offset < stop {
            match fs::send_range(to.number(), self.file.number(), self.offset, (stop - self.offset) as usize)? {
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
        let range = FileRange { file: Arc::new(fs::dup(file)?), offset, end };
        self.enqueue(|queue| queue.push_file(range, Box::new(callback)));
        Ok(())
    }

    pub(super) fn send_on_pool(&self, mut range: FileRange) -> Result<()> {
        // The job's own descriptor stays valid if the stream is closed meanwhile.
        let to = stream::as_file(&*self.state.source.fd()?).map(fs::dup).transpose()?;
        // An event that comes while the job runs must not be lost, so the readiness is forgotten before it starts.
        self.state.source.clear(Ready::WRITABLE);
        let stream = self.clone();
        let work = move || {
            let progress = match to {
                Some(to) => range.send(&to).map(|is_complete| (is_complete, Vec::new())),
                None => range.read().map(|bytes| (bytes.is_empty(), bytes)),
            };
            (progress, range)
        };
        self.event_loop().queue_work(work, move |outcome| stream.after_sending(outcome))?;
        self.state.outgoing.sends_file.set(true);
        Ok(())
    }

    fn after_sending(&self, outcome: Result<(Result<Progress>, FileRange)>) {
        let state = &self.state;
        state.outgoing.sends_file.set(false);
        if self.is_closing() {
            return;
        }
        let sent = outcome.and_then(|(progress, rest)| {
            self.file_progressed(rest, matches!(progress, Ok((true, _))));
            progress.map(|(_, bytes)| self.file_was_read(bytes))
        });
        match sent {
            Ok(()) => self.write_backlog(),
            Err(Error::EAGAIN) => self.await_writable(),
            Err(error) => self.fail_backlog(error),
        }
        self.report_writes();
    }
}
