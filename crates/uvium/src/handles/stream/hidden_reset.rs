//! On Linux, libuv before 1.52 takes a reset for the end of the input if one poll has told of both it and the last bytes.

use super::{Medium, Stream, StreamState};
use crate::Error;
use crate::event_loop::Ready;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Reset {
    #[default]
    Shown,
    /// One that comes with input will be hidden.
    Awaited,
    /// Input has been read after the hang-up, and reading has not stopped since.
    Due,
    /// It was due when reading stopped in this iteration. libuv asks only after the callback whether it is reading.
    Paused(u64),
    /// A read has taken the error from the socket, where libuv leaves it for the next write.
    Taken,
}

impl Stream {
    /// Has a reset that arrives together with input read as `EOF`, as in libuv before 1.52 on Linux.
    pub fn hide_reset_behind_input(&self) {
        self.state.reset.set(Reset::Awaited);
    }
}

impl StreamState {
    fn step_reset(&self, from: Reset, to: Reset) -> bool {
        let steps = self.reset.get() == from;
        if steps {
            self.reset.set(to);
        }
        steps
    }

    #[inline]
    pub(super) fn note_input(&self) {
        if self.source.ready().contains(Ready::HUNG_UP) {
            self.step_reset(Reset::Awaited, Reset::Due);
        }
    }

    pub(super) fn note_read_stop(&self) {
        if self.reset.get() == Reset::Due {
            self.reset.set(Reset::Paused(self.base.event_loop.metrics().loop_count));
        }
    }

    pub(super) fn note_read_start(&self) {
        if let Reset::Paused(iteration) = self.reset.get() {
            let event_loop = &self.base.event_loop;
            let is_at_once = event_loop.is_running() && event_loop.metrics().loop_count == iteration;
            self.reset.set(if is_at_once { Reset::Due } else { Reset::Awaited });
        }
    }

    pub(super) fn read_error(&self, error: Error) -> Error {
        if error == Error::ECONNRESET && self.step_reset(Reset::Due, Reset::Taken) { Error::EOF } else { error }
    }

    pub(super) fn write_error(&self, error: Error) -> Error {
        let is_first = error == Error::EPIPE && self.step_reset(Reset::Taken, Reset::Shown);
        if is_first && self.medium.get() == Medium::Tcp { Error::ECONNRESET } else { error }
    }
}
