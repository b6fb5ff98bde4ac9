//! Ending the writing side. A named pipe cannot be half closed, so, as in libuv, it is closed once it has fallen quiet.

use super::{Alarm, Stream, StreamState};
use crate::event_loop::Ready;
use crate::sys::stream;
use crate::{Error, Result};

/// How long the peer of such a pipe has for its next bytes.
const QUIET_MS: u64 = 50;

impl Stream {
    /// `None` if it is to be called again when the stream is writable.
    pub(super) fn end_writes(&self) -> Option<Result<()>> {
        let state = &self.state;
        let is_peer_told = state.source.fd().and_then(|fd| stream::shut_down_writes(&fd));
        match is_peer_told {
            Ok(true) => {}
            Ok(false) if self.is_readable() => {
                state.closes_when_quiet.set(true);
                state.await_quiet();
            }
            Ok(false) => state.source.close(&state.base),
            Err(Error::EAGAIN) => {
                state.source.clear(Ready::WRITABLE);
                return state.source.watch(&state.base, Ready::WRITABLE).err().map(Err);
            }
            Err(error) => return Some(Err(error)),
        }
        Some(Ok(()))
    }

    pub(super) fn close_if_quiet(&self) {
        let state = &self.state;
        // Input may have come that the poller has yet to report.
        state.source.mark(Ready::READABLE);
        if state.reader.is_set() && !self.read_available() {
            state.source.close(&state.base);
            state.set_directions(false, false);
            self.end_reading(Error::EOF);
        }
    }
}

impl StreamState {
    pub(super) fn await_quiet(&self) {
        if self.closes_when_quiet.get() && self.reader.is_set() {
            self.set_alarm(Alarm::Quiet, QUIET_MS);
        }
    }
}
