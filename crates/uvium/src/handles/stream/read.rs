use super::{Medium, Stream, Transport};
use crate::callback::shared;
use crate::event_loop::{Driver, Ready};
use crate::sys::{local, socket, stream, tcp};
use crate::{Error, Loop, Result};

const READ_SIZE: usize = 64 * 1024;

/// Chooses the memory that a stream reads into.
pub trait Reader {
    /// Calls `fill` with a buffer, and returns its result. An empty buffer ends reading with `ENOBUFS`.
    fn with_buffer(&mut self, fill: &mut dyn FnMut(&mut [u8]) -> Result<usize>) -> Result<usize>;

    /// Takes the number of bytes just read into the buffer. After an error, `EOF` included, reading has stopped.
    fn on_read(&mut self, stream: &Stream, result: Result<usize>);
}

struct SharedBufferReader<F>(Loop, F);

impl<F: FnMut(&Stream, Result<&[u8]>)> Reader for SharedBufferReader<F> {
    fn with_buffer(&mut self, fill: &mut dyn FnMut(&mut [u8]) -> Result<usize>) -> Result<usize> {
        fill(&mut self.0.commons().buffer(READ_SIZE))
    }

    fn on_read(&mut self, stream: &Stream, result: Result<usize>) {
        let buffer = self.0.commons().buffer(READ_SIZE);
        self.1(stream, result.map(|count| &buffer[..count]));
    }
}

impl Stream {
    /// Calls back with each chunk, and last with an error, which is `EOF` at the end of the stream.
    pub fn read_start(&self, callback: impl FnMut(&Stream, Result<&[u8]>) + 'static) -> Result<()> {
        self.read_start_with(SharedBufferReader(self.event_loop().clone(), callback))
    }

    /// Like [`read_start`](Self::read_start), into memory of the caller's choice.
    pub fn read_start_with(&self, reader: impl Reader + 'static) -> Result<()> {
        let state = &self.state;
        state.base.ensure_open()?;
        if state.reader.is_set() {
            return Err(Error::EALREADY);
        }
        if !self.is_readable() {
            return Err(Error::ENOTCONN);
        }
        state.source.watch(&state.base, Ready::READABLE | Ready::PRIORITY)?;
        state.reader.set(shared(reader));
        state.note_read_start();
        state.await_quiet();
        state.update_active();
        Ok(())
    }

    /// Stops reading. Idempotent.
    pub fn read_stop(&self) {
        self.state.note_read_stop();
        self.state.reader.clear();
        if let Ok(fd) = self.state.source.fd() {
            stream::pause_reading(&fd);
        }
        self.state.update_active();
    }

    /// Whether a socket has bytes, its end or an error waiting to be read.
    pub fn has_input(&self) -> bool {
        self.state.source.fd().is_ok_and(|fd| socket::has_input(&*fd))
    }

    /// Reads now, beside or instead of [`read_start`](Self::read_start). `EAGAIN` unless the poller has reported input.
    pub fn try_read(&self, buffer: &mut [u8]) -> Result<usize> {
        let state = &self.state;
        if !state.source.ready().contains(Ready::READABLE) {
            return Err(Error::EAGAIN);
        }
        let result = self.read_into(buffer);
        match result {
            Err(Error::EAGAIN) => state.source.clear(Ready::READABLE),
            Ok(_) | Err(Error::EOF | Error::ENOBUFS) => {}
            Err(_) => state.set_directions(false, false),
        }
        result
    }

    /// One read per iteration: a stream that has more stays in the ready queue, behind the others. Returns whether the
    /// reader was told anything.
    pub(super) fn read_available(&self) -> bool {
        let read = |reader: &mut (dyn Reader + 'static)| {
            match reader.with_buffer(&mut |buffer| self.try_read(buffer)) {
                Err(Error::EAGAIN) => return false,
                Err(error) => self.tell_of_end(reader, error),
                result => {
                    self.state.await_quiet();
                    reader.on_read(self, result);
                }
            }
            true
        };
        self.state.reader.call(read) == Some(true)
    }

    /// The poller still has whatever it has not reported, so an end or urgent data behind the bytes is not missed.
    pub(super) fn read_unannounced(&self, attempts: u32) -> bool {
        let state = &*self.state;
        let only_reads =
            state.medium.get() == Medium::Tcp && state.reader.is_set() && state.interest() == Ready::READABLE;
        let attempt = |_| {
            state.source.mark(Ready::READABLE);
            self.read_available()
        };
        let has_read = only_reads && (0..attempts).any(attempt);
        state.source.enqueue_if_ready(&state.base, state.interest());
        has_read
    }

    pub(super) fn end_reading(&self, error: Error) {
        self.state.reader.call(|reader| self.tell_of_end(reader, error));
    }

    fn tell_of_end(&self, reader: &mut dyn Reader, error: Error) {
        self.read_stop();
        reader.on_read(self, Err(error));
    }

    fn read_into(&self, buffer: &mut [u8]) -> Result<usize> {
        if buffer.is_empty() {
            return Err(Error::ENOBUFS);
        }
        let state = &self.state;
        let fd = state.source.fd()?;
        let result = match state.carries_handles() {
            true => local::receive_message(&fd, buffer, &mut *state.incoming.received.borrow_mut()),
            false => stream::read(&fd, state.medium.get(), buffer),
        };
        let count = match (result, &state.transport) {
            // A pseudo-terminal's master reports the close of its other end this way.
            (Err(Error::EIO), Transport::Tty(_)) => 0,
            _ => result.map_err(|error| state.read_error(error))?,
        };
        if count == 0 {
            return Err(Error::EOF);
        }
        state.note_input();
        if count < buffer.len() {
            self.after_short_read();
        }
        Ok(count)
    }

    /// A short read has drained a TCP socket, unless it stopped at urgent data, the end or an error, none of which is
    /// announced twice. Other streams also stop at message and line boundaries.
    fn after_short_read(&self) {
        let state = &self.state;
        let unusual = state.source.ready().intersects(Ready::PRIORITY | Ready::READ_CLOSED | Ready::ERROR);
        match state.medium.get() {
            Medium::Tcp if unusual => {}
            Medium::Tcp if tcp::short_read_drains() => state.source.clear(Ready::READABLE),
            _ => state.source.recheck(&state.base, Ready::READABLE),
        }
    }
}
