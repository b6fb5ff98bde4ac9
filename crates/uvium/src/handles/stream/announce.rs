//! Reading on demand: the loop says when there is input, and leaves it in the kernel until the owner takes it.

use std::os::fd::RawFd;

use super::{Reader, Stream};
use crate::event_loop::Ready;
use crate::{Error, Result};

struct Announcer<F>(Stream, F);

impl<F: FnMut(&Stream)> Reader for Announcer<F> {
    fn with_buffer(&mut self, _fill: &mut dyn FnMut(&mut [u8]) -> Result<usize>) -> Result<usize> {
        self.0.state.is_announced.set(true);
        self.1(&self.0);
        Err(Error::EAGAIN)
    }

    fn on_read(&mut self, _stream: &Stream, _result: Result<usize>) {}
}

impl Stream {
    /// Like [`read_start`](Self::read_start), but only calls back when there may be input. It does not call again
    /// before [`take_input`](Self::take_input) has been called.
    pub fn announce_input(&self, callback: impl FnMut(&Stream) + 'static) -> Result<()> {
        self.read_start_with(Announcer(self.clone(), callback))
    }

    /// Reads what has been announced. After an error other than `EAGAIN`, `EOF` included, announcing has stopped.
    pub fn take_input(&self, buffer: &mut [u8]) -> Result<usize> {
        let state = &self.state;
        let result = self.try_read(buffer);
        state.is_announced.set(false);
        match result {
            Ok(_) if state.reader.is_set() => state.source.enqueue_if_ready(&state.base, Ready::READABLE),
            Ok(_) | Err(Error::EAGAIN) => {}
            Err(_) => self.read_stop(),
        }
        result
    }

    /// Gives the descriptor up, open, with whatever is unread. The caller owns it then, and closes the handle.
    pub fn give_up(&self) -> Result<RawFd> {
        self.read_stop();
        self.state.set_directions(false, false);
        self.fail_backlog(Error::ECANCELED);
        self.state.source.take(&self.state.base).map(|fd| fd.leak()).ok_or(Error::EBADF)
    }
}
