use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::io::IoSlice;

use super::send_file::{FileJob, FileRange};
use super::write_queue::WriteQueue;
use super::{Completion, Stream};
use crate::event_loop::Ready;
use crate::sys::descriptor::Descriptor;
use crate::sys::types::net::Medium;
use crate::sys::{local, stream};
use crate::{Error, Handle, Payload, Result};

/// How often one stream is written to before the other handles get their turn.
const WRITES_PER_TURN: usize = 32;

#[derive(Default)]
pub(super) struct Outgoing {
    queue: RefCell<WriteQueue>,
    /// Requests that are over and have not been called back.
    finished: RefCell<VecDeque<(Completion, Result<()>)>>,
    shutdown: RefCell<Option<Completion>>,
    report_is_due: Cell<bool>,
    has_lost_writes: Cell<bool>,
    was_hung_up: Cell<bool>,
    pub is_blocking: Cell<bool>,
    pub file_job: FileJob,
    /// The shutdown waits for the peer to read what has been written.
    pub is_draining: Cell<bool>,
}

impl Outgoing {
    fn has_backlog(&self) -> bool {
        !self.queue.borrow().is_empty()
    }

    pub fn waits_for_room(&self) -> bool {
        self.has_backlog() && !self.file_job.is_under_way()
    }
}

/// Copies the first `length` bytes, and moves past them.
fn take_front(slices: &mut &mut [IoSlice<'_>], length: usize) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(length);
    while bytes.len() < length {
        let count = slices[0].len().min(length - bytes.len());
        bytes.extend_from_slice(&slices[0][..count]);
        IoSlice::advance_slices(slices, count);
    }
    bytes
}

impl Stream {
    /// Writes `data` after everything written before, and calls back when the kernel has all of it.
    pub fn write(
        &self,
        data: impl AsRef<[u8]> + 'static,
        callback: impl FnOnce(&Stream, Result<()>) + 'static,
    ) -> Result<()> {
        self.write_vectored(vec![Box::new(data)], None, callback)
    }

    /// Writes several buffers as one request. On an IPC pipe, `handle` is sent along with the first byte.
    pub fn write_vectored(
        &self,
        data: Vec<Payload>,
        handle: Option<&Handle>,
        callback: impl FnOnce(&Stream, Result<()>) + 'static,
    ) -> Result<()> {
        self.ensure_writable()?;
        let has_bytes = || data.iter().any(|payload| !(**payload).as_ref().is_empty());
        // A duplicate stays valid if the handle is closed while the write waits.
        let attachment = handle.map(|handle| self.attachment(handle, has_bytes())).transpose()?;
        self.enqueue(|queue| queue.push(data, attachment, Box::new(callback)));
        Ok(())
    }

    /// Like [`write`](Self::write) for borrowed bytes: copies only what the kernel does not take at once.
    pub fn write_copy(&self, data: &[IoSlice<'_>], callback: impl FnOnce(&Stream, Result<()>) + 'static) -> Result<()> {
        let mut callback = Some(callback);
        // With no ends, the bytes make one request.
        self.write_joined(data, &[], |_| callback.take().expect("it is asked for once"))
    }

    /// Like several [`write_copy`](Self::write_copy) in one system call, each with its own outcome. `ends` are the offsets
    /// in `data` at which they end, in order.
    ///
    /// `callback_for` makes a callback that stands for the next so many of them. Bytes after the last end go with the
    /// others if they share their outcome, and else get a callback for 0.
    pub fn write_joined<F: FnOnce(&Stream, Result<()>) + 'static>(
        &self,
        data: &[IoSlice<'_>],
        ends: &[usize],
        mut callback_for: impl FnMut(usize) -> F,
    ) -> Result<()> {
        self.ensure_writable()?;
        let total: usize = data.iter().map(|slice| slice.len()).sum();
        if !ends.is_sorted() || ends.last().is_some_and(|&last| last > total) {
            return Err(Error::EINVAL);
        }
        let written = match self.try_write(data, None) {
            Ok(written) if written < total => written,
            Err(Error::EAGAIN) => 0,
            result => {
                self.finish_later(Box::new(callback_for(ends.len())), result.map(drop));
                return Ok(());
            }
        };
        // Even an empty write waits for those before it.
        let done = if self.is_clear() { ends.partition_point(|&end| end <= written) } else { 0 };
        if done > 0 {
            self.finish_later(Box::new(callback_for(done)), Ok(()));
        }
        let tail = (ends.last() != Some(&total)).then_some((total, 0));
        let (mut slices, mut at) = (data.to_vec(), written);
        let mut rest = &mut slices[..];
        IoSlice::advance_slices(&mut rest, written);
        self.extend_queue(|queue| {
            for (end, count) in ends[done..].iter().map(|&end| (end, 1)).chain(tail) {
                self.event_loop().hold();
                queue.push(vec![Box::new(take_front(&mut rest, end - at))], None, Box::new(callback_for(count)));
                at = end;
            }
        });
        Ok(())
    }

    fn finish_later(&self, completion: Completion, result: Result<()>) {
        self.event_loop().hold();
        self.state.outgoing.finished.borrow_mut().push_back((completion, result));
        self.report_later();
    }

    /// Writes what the kernel takes at once, and returns how much that was. `EAGAIN` if that is nothing,
    /// which as in libuv it always is for a pipe on Windows.
    #[inline]
    pub fn try_write(&self, data: &[IoSlice<'_>], handle: Option<&Handle>) -> Result<usize> {
        self.state.base.ensure_open()?;
        if !self.is_clear() {
            return Err(Error::EAGAIN);
        }
        self.ensure_writable()?;
        if stream::writes_in_background(&*self.state.source.fd()?) {
            return Err(Error::EAGAIN);
        }
        let has_bytes = || data.iter().any(|slice| !slice.is_empty());
        self.transmit(data, handle.map(|handle| self.attachment(handle, has_bytes())).transpose()?.as_ref())
    }

    /// Ends the writing side once all writes are done.
    pub fn shutdown(&self, callback: impl FnOnce(&Stream, Result<()>) + 'static) -> Result<()> {
        self.state.base.ensure_open()?;
        // A further `connect` makes the stream writable again.
        if self.is_shutting_down() || !self.state.writable.replace(false) {
            return Err(Error::ENOTCONN);
        }
        self.event_loop().hold();
        self.state.outgoing.shutdown.replace(Some(Box::new(callback)));
        self.report_later();
        Ok(())
    }

    /// The number of bytes that wait for the kernel to take them.
    pub fn write_queue_size(&self) -> usize {
        self.state.outgoing.queue.borrow().size()
    }

    /// Whether a write that had to wait has failed, even if its callback has yet to hear of that.
    pub fn has_lost_writes(&self) -> bool {
        self.state.outgoing.has_lost_writes.get()
    }

    /// Calls back after the callbacks of all earlier writes, whatever becomes of them.
    pub fn after_writes(&self, callback: impl FnOnce(&Stream) + 'static) {
        let completion: Completion = Box::new(|stream, _| callback(stream));
        match self.state.outgoing.has_backlog() {
            true => self.enqueue(|queue| queue.push(Vec::new(), None, completion)),
            false => self.finish_later(completion, Ok(())),
        }
    }

    pub(crate) fn is_shutting_down(&self) -> bool {
        self.state.outgoing.shutdown.borrow().is_some()
    }

    fn is_clear(&self) -> bool {
        !self.state.is_connecting() && !self.state.outgoing.has_backlog()
    }

    pub(super) fn ensure_writable(&self) -> Result<()> {
        self.state.source.raw_fd()?;
        if self.is_writable() { Ok(()) } else { Err(Error::EPIPE) }
    }

    fn attachment(&self, handle: &Handle, has_bytes: bool) -> Result<Descriptor> {
        if !self.state.carries_handles() || !has_bytes {
            return Err(Error::EINVAL);
        }
        local::attachment(handle.fd().map_err(|_| Error::EBADF)?)
    }

    #[inline(always)]
    fn transmit(&self, data: &[IoSlice<'_>], attachment: Option<&Descriptor>) -> Result<usize> {
        let fd = self.state.source.fd()?;
        let result = match self.state.carries_handles() {
            true => local::send_message(&fd, self.state.medium.get(), data, attachment),
            false => stream::write(&fd, self.state.medium.get(), data),
        };
        match result {
            Err(Error::EAGAIN) => self.state.source.clear(Ready::WRITABLE),
            // No event tells when the system has memory again, so the next iteration tries.
            Err(Error::ENOBUFS) => self.state.source.recheck(&self.state.base, Ready::WRITABLE),
            _ => return result.map_err(|error| self.state.write_error(error)),
        }
        Err(Error::EAGAIN)
    }

    /// `push` adds one request.
    pub(super) fn enqueue(&self, push: impl FnOnce(&mut WriteQueue)) {
        self.event_loop().hold();
        self.extend_queue(push);
    }

    fn extend_queue(&self, push: impl FnOnce(&mut WriteQueue)) {
        let was_clear = self.is_clear();
        push(&mut self.state.outgoing.queue.borrow_mut());
        if was_clear {
            self.write_backlog();
            self.report_later();
        }
    }

    pub(super) fn write_backlog(&self) {
        for _ in 0..if self.state.outgoing.is_blocking.get() { usize::MAX } else { WRITES_PER_TURN } {
            if !self.state.outgoing.waits_for_room() {
                return;
            }
            match self.write_front() {
                Ok(()) => {}
                Err(Error::EAGAIN) => return self.await_room(),
                Err(error) => return self.fail_backlog(error),
            }
        }
        if self.state.outgoing.waits_for_room() {
            self.state.source.mark(Ready::WRITABLE);
            self.await_writable();
        }
    }

    /// For a write that the kernel has refused for now.
    pub(super) fn await_room(&self) {
        if self.stays_hung_up() { self.fail_backlog(Error::EIO) } else { self.await_writable() }
    }

    /// A full terminal whose other end is closed says `EAGAIN` for ever. It can be opened again, so one hang-up may be stale.
    fn stays_hung_up(&self) -> bool {
        let source = &self.state.source;
        let is_hung_up = self.state.medium.get() == Medium::NoSocket && source.ready().contains(Ready::HUNG_UP);
        if is_hung_up {
            source.clear(Ready::HUNG_UP);
        }
        self.state.outgoing.was_hung_up.replace(is_hung_up) && is_hung_up
    }

    pub(super) fn await_writable(&self) {
        if let Err(error) = self.state.source.watch(&self.state.base, Ready::WRITABLE) {
            self.fail_backlog(error);
        }
    }

    pub(super) fn file_progressed(&self, rest: FileRange, is_complete: bool) {
        let outgoing = &self.state.outgoing;
        let completion = outgoing.queue.borrow_mut().advance_file(rest, is_complete);
        outgoing.finished.borrow_mut().extend(completion.map(|completion| (completion, Ok(()))));
    }

    /// Puts bytes of the file at the front before the rest of it.
    pub(super) fn file_was_read(&self, bytes: Vec<u8>) {
        if !bytes.is_empty() {
            self.state.outgoing.queue.borrow_mut().push_front(bytes);
        }
    }

    fn write_front(&self) -> Result<()> {
        let outgoing = &self.state.outgoing;
        let mut queue = outgoing.queue.borrow_mut();
        if let Some(range) = queue.front_file().cloned() {
            drop(queue);
            return self.send_some_of(range);
        }
        let (slices, attachment) = queue.front(matches!(self.state.medium.get(), Medium::Tcp | Medium::OtherSocket))?;
        let written = self.transmit(&slices, attachment)?;
        queue.advance(written, |completion| outgoing.finished.borrow_mut().push_back((completion, Ok(()))));
        Ok(())
    }

    /// Later bytes must not follow a gap, so one failure fails every waiting write.
    pub(super) fn fail_backlog(&self, error: Error) {
        let outgoing = &self.state.outgoing;
        if let Ok(fd) = self.state.source.fd() {
            stream::abandon_write(&fd);
        }
        outgoing.file_job.stop();
        outgoing.has_lost_writes.update(|before| before || outgoing.has_backlog());
        let failed = outgoing.queue.take().into_completions().map(|completion| (completion, Err(error)));
        outgoing.finished.borrow_mut().extend(failed);
    }

    pub(super) fn report_later(&self) {
        if !self.state.outgoing.report_is_due.replace(true) {
            self.event_loop().defer_handle(self.state.base.key);
        }
    }

    /// Calls back the finished writes, then carries out a shutdown that waited for them.
    pub(super) fn report_writes(&self) {
        let outgoing = &self.state.outgoing;
        outgoing.report_is_due.set(false);
        let count = outgoing.finished.borrow().len();
        for _ in 0..count {
            let Some((completion, result)) = outgoing.finished.borrow_mut().pop_front() else { break };
            self.complete(completion, result);
        }
        if self.is_clear()
            && !self.is_closing()
            && outgoing.finished.borrow().is_empty()
            && let Some(completion) = outgoing.shutdown.take()
        {
            let outcome = self.end_writes();
            outgoing.is_draining.set(outcome.is_none());
            match outcome {
                Some(result) => self.complete(completion, result),
                None => _ = outgoing.shutdown.replace(Some(completion)),
            }
        }
    }

    pub(super) fn cancel_writes(&self) {
        self.fail_backlog(Error::ECANCELED);
        self.report_writes();
        if let Some(completion) = self.state.outgoing.shutdown.take() {
            self.complete(completion, Err(Error::ECANCELED));
        }
    }

    pub(super) fn complete(&self, completion: Completion, result: Result<()>) {
        self.event_loop().let_go();
        completion(self, result);
    }
}
