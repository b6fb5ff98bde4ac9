use super::{Alarm, Completion, Stream, StreamState};
use crate::event_loop::{Driver, Ready};
use crate::sys::stream;
use crate::{Error, Result};

/// How often, and for how long, a busy pipe is tried again.
const RETRY_MS: u64 = 2;
const PATIENCE_MS: u64 = 30_000;

type Start = Box<dyn Fn(&Stream) -> Result<()>>;

pub(super) struct Connecting {
    completion: Completion,
    /// A failure that was known at once, and waits to be reported.
    failure: Option<Error>,
    /// What to try again, and until when.
    retry: Option<(Start, u64)>,
}

impl StreamState {
    pub fn is_connecting(&self) -> bool {
        self.connecting.borrow().is_some()
    }
}

impl Stream {
    pub(crate) fn ensure_can_connect(&self) -> Result<()> {
        self.state.base.ensure_open()?;
        if self.state.is_connecting() { Err(Error::EALREADY) } else { Ok(()) }
    }

    /// Reports the outcome of a `connect` call that returned `started`.
    pub(crate) fn await_connection(&self, started: Result<()>, completion: Completion) {
        let state = &self.state;
        let watch = |()| {
            // What the poller said of the socket before it was connecting no longer holds.
            state.source.unwatch(&state.base);
            state.source.watch(&state.base, Ready::WRITABLE)
        };
        let failure = started.and_then(watch).err();
        self.event_loop().hold();
        state.connecting.replace(Some(Connecting { completion, failure, retry: None }));
        if failure.is_some() {
            self.report_later();
        }
    }

    /// Like `await_connection`, for a `start` that says `EBUSY` while the server has no pipe instance free.
    pub(crate) fn connect_when_free(&self, start: Start, completion: Completion) {
        self.try_connect(start, self.event_loop().now() + PATIENCE_MS, completion);
    }

    fn try_connect(&self, start: Start, limit: u64, completion: Completion) {
        match start(self) {
            Err(Error::EBUSY) if self.event_loop().now() < limit => {
                self.event_loop().hold();
                self.state.connecting.replace(Some(Connecting {
                    completion,
                    failure: None,
                    retry: Some((start, limit)),
                }));
                self.state.set_alarm(Alarm::Connect, RETRY_MS);
            }
            Err(Error::EBUSY) => self.await_connection(Err(Error::ETIMEDOUT), completion),
            started => self.await_connection(started, completion),
        }
    }

    pub(super) fn retry_connect(&self) {
        if let Some(Connecting { completion, retry: Some((start, limit)), .. }) = self.state.connecting.take() {
            self.event_loop().let_go();
            self.try_connect(start, limit, completion);
        }
    }

    pub(super) fn finish_connect(&self) {
        self.end_connect(self.state.source.fd().and_then(|fd| stream::connection_result(&fd)));
    }

    pub(super) fn report_failed_connect(&self) {
        let failure = self.state.connecting.borrow().as_ref().and_then(|connecting| connecting.failure);
        if let Some(error) = failure {
            self.end_connect(Err(error));
            // A stream that was connected already goes on reading.
            self.state.source.enqueue_if_ready(&self.state.base, self.state.interest());
        }
    }

    pub(super) fn cancel_connect(&self) {
        self.end_connect(Err(Error::ECANCELED));
    }

    fn end_connect(&self, result: Result<()>) {
        let state = &self.state;
        let Some(connecting) = state.connecting.take() else { return };
        let result = result.and_then(|()| match state.reader.is_set() {
            true => state.source.watch(&state.base, Ready::READABLE | Ready::PRIORITY),
            false => Ok(()),
        });
        match result {
            Ok(()) => self.write_backlog(),
            Err(_) => self.fail_backlog(Error::ECANCELED),
        }
        self.complete(connecting.completion, result);
        if !self.is_closing() {
            self.report_writes();
        }
    }
}
