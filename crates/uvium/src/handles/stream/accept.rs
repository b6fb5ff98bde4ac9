//! Listening, and taking over the connections and handles that arrive.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;

use super::{Alarm, Stream, StreamState, Transport};
use crate::callback::{Callback, shared};
use crate::event_loop::Ready;
use crate::sys::descriptor::{self, Descriptor};
use crate::sys::{AsDescriptor, stream};
use crate::{DescriptorKind, Error, Handle, HandleType, Result, Udp};

/// The most connections that one listener takes before the loop moves on.
const ACCEPTS_PER_TURN: usize = 32;
/// Fewer would each pay for a whole turn.
const ACCEPTS_WHEN_QUIET: usize = 4;
/// Of the handles that a turn serves, for each further connection that it accepts.
const HANDLES_PER_ACCEPT: usize = 4;
/// The most connections refused in one go when the process is out of descriptors.
const SHED_LIMIT: usize = 1024;
const RETRY_MS: u64 = 100;

type OnConnection = dyn FnMut(&Stream, Result<()>);

#[derive(Default)]
pub(super) struct Incoming {
    callback: Callback<OnConnection>,
    /// The connection that waits for `accept`, or the handles that came over an IPC pipe.
    pub received: RefCell<VecDeque<Descriptor>>,
    streak: Cell<usize>,
    is_resting: Cell<bool>,
}

impl Incoming {
    pub fn is_listening(&self) -> bool {
        self.callback.is_set()
    }

    pub fn wants_connection(&self) -> bool {
        self.is_listening() && self.received.borrow().is_empty() && !self.is_resting.get()
    }

    pub fn release(&self) {
        self.callback.clear();
        self.received.take();
    }
}

impl Stream {
    /// Listens, and calls back for each connection. The next is not announced until that one has been accepted.
    pub fn listen(&self, backlog: i32, callback: impl FnMut(&Stream, Result<()>) + 'static) -> Result<()> {
        let state = &self.state;
        state.base.ensure_open()?;
        state.source.attempt(&state.base, || {
            match &state.transport {
                Transport::Tcp(tcp) => tcp.prepare_to_listen(state)?,
                Transport::Pipe(pipe) if !pipe.ipc && state.source.is_open() => {}
                _ => return Err(Error::EINVAL),
            }
            stream::listen(&*state.source.fd()?, backlog)?;
            state.source.watch(&state.base, Ready::READABLE)
        })?;
        self.keep_spare();
        state.incoming.callback.set(shared(callback));
        state.update_active();
        Ok(())
    }

    /// Gives the waiting connection, or the next handle that came over an IPC pipe, to `client`. `EAGAIN` if there is
    /// none.
    pub fn accept(&self, client: &Handle) -> Result<()> {
        let state = &self.state;
        state.base.ensure_open()?;
        let (stream, udp) = (Stream::try_from(client), Udp::try_from(client));
        if stream.is_err() && udp.is_err() {
            return Err(Error::EINVAL);
        }
        client.0.base().ensure_open()?;
        if client.fileno().is_ok() {
            return Err(Error::EBUSY);
        }
        let fd = state.incoming.received.borrow_mut().pop_front().ok_or(Error::EAGAIN)?;
        if state.carries_handles() {
            descriptor::set_nonblocking(&fd, true)?;
        }
        if let Ok(stream) = stream {
            if state.carries_handles() {
                stream.state.install_foreign(fd);
            } else {
                stream.state.medium.set(state.medium.get());
                stream.state.install(fd);
            }
            stream.state.set_directions(true, true);
        } else {
            udp?.install(fd);
        }
        if state.incoming.is_listening() {
            state.source.enqueue_if_ready(&state.base, Ready::READABLE);
        }
        Ok(())
    }

    /// How many handles [`accept`](Self::accept) can take.
    pub fn pending_count(&self) -> usize {
        self.state.incoming.received.borrow().len()
    }

    /// The kind of handle that the next [`accept`](Self::accept) needs.
    pub fn pending_type(&self) -> Option<HandleType> {
        Some(match descriptor::kind(self.state.incoming.received.borrow().front()?.as_fd()) {
            DescriptorKind::Tcp => HandleType::Tcp,
            DescriptorKind::Udp => HandleType::Udp,
            _ => HandleType::Pipe,
        })
    }

    pub(super) fn accept_next(&self) {
        let (state, incoming) = (&self.state, &self.state.incoming);
        // An embedder calls back between steps. If one of those callbacks closes the listener, the connection must still be
        // in the backlog, for any other process that listens.
        if state.source.wait_for_own_step(&state.base) {
            return;
        }
        let streak = incoming.streak.take() + 1;
        if !incoming.wants_connection() {
            return;
        }
        match self.accept_from_kernel() {
            Ok(fd) => {
                incoming.received.borrow_mut().push_back(fd);
                if streak < self.accepts_in_a_row() {
                    incoming.streak.set(streak);
                    state.source.revisit(&state.base);
                }
                incoming.callback.call(|callback| callback(self, Ok(())));
            }
            Err(Error::EAGAIN) => state.source.clear(Ready::READABLE),
            // That connection is gone; the next may be fine.
            Err(Error::ECONNABORTED | Error::EPROTO) => {}
            Err(Error::EMFILE | Error::ENFILE) => self.shed_connections(),
            Err(Error::ENOMEM | Error::ENOBUFS) => self.retry_later(),
            Err(error) => {
                self.retry_later();
                incoming.callback.call(|callback| callback(self, Err(error)));
            }
        }
    }

    /// Connections that are accepted together are answered together, and shut down only after that. So short turns, which
    /// soon come again, take few.
    fn accepts_in_a_row(&self) -> usize {
        match (&self.state.transport, self.event_loop().crowd()) {
            (Transport::Tcp(tcp), _) if tcp.accepts_singly.get() => 1,
            (_, Some(crowd)) => (ACCEPTS_WHEN_QUIET + crowd / HANDLES_PER_ACCEPT).min(ACCEPTS_PER_TURN),
            (_, None) => ACCEPTS_PER_TURN,
        }
    }

    fn accept_from_kernel(&self) -> Result<Descriptor> {
        stream::accept(&*self.state.source.fd()?)
    }

    /// Closes the waiting connections, so that their clients learn of the overload.
    fn shed_connections(&self) {
        self.event_loop().commons().spare.take();
        let failure = (0..SHED_LIMIT).find_map(|_| self.accept_from_kernel().err());
        self.keep_spare();
        match failure {
            Some(Error::EAGAIN) => self.state.source.clear(Ready::READABLE),
            _ => self.retry_later(),
        }
    }

    fn keep_spare(&self) {
        let mut spare = self.event_loop().commons().spare.borrow_mut();
        if spare.is_none() {
            *spare = descriptor::placeholder().ok();
        }
    }

    fn retry_later(&self) {
        self.state.incoming.is_resting.set(true);
        self.state.set_alarm(Alarm::Accept, RETRY_MS);
    }
}

impl StreamState {
    pub(super) fn retry_accept(&self) {
        self.incoming.is_resting.set(false);
        self.source.enqueue_if_ready(&self.base, Ready::READABLE);
    }
}
