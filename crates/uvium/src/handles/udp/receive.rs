use std::cell::Cell;
use std::net::SocketAddr;

use super::{Udp, UdpBindOptions};
use crate::callback::{Callback, shared};
use crate::event_loop::Ready;
use crate::sys::udp::{self, BATCH};
use crate::{Error, Result};

const MAX_SIZE: usize = 64 * 1024;
/// As in libuv, what arrives during the callbacks is received in the same iteration, until there have been this many.
const IN_A_ROW: usize = 32;

/// A datagram that has arrived.
#[derive(Clone, Copy, Debug)]
pub struct Received<'a> {
    /// Its payload, which may be empty.
    pub bytes: &'a [u8],
    /// Who sent it.
    pub peer: SocketAddr,
    /// Whether it was larger than `max_size`, and its rest is lost.
    pub truncated: bool,
}

type OnDatagram = dyn FnMut(&Udp, Result<Received<'_>>);

#[derive(Default)]
pub(super) struct Receiver {
    pub callback: Callback<OnDatagram>,
    max_size: Cell<usize>,
    /// How many datagrams this iteration has had, while it is to look for more.
    streak: Cell<usize>,
}

impl Udp {
    /// Calls back with each datagram, cut to `max_size`. Receiving goes on after an error.
    ///
    /// Datagrams are taken from the kernel in batches. As with libuv's `UV_UDP_RECVMMSG`, stopping drops the rest of the batch.
    pub fn recv_start(
        &self,
        max_size: usize,
        callback: impl FnMut(&Udp, Result<Received<'_>>) + 'static,
    ) -> Result<()> {
        let state = &self.state;
        if state.receiver.callback.is_set() {
            return Err(Error::EALREADY);
        }
        self.ensure_bound(false, UdpBindOptions::default())?;
        state.source.watch(&state.base, Ready::READABLE)?;
        state.receiver.max_size.set(max_size.min(MAX_SIZE));
        state.receiver.callback.set(shared(callback));
        state.base.set_active(true);
        Ok(())
    }

    /// Stops receiving. Idempotent.
    pub fn recv_stop(&self) {
        self.state.receiver.callback.clear();
        self.state.base.set_active(false);
    }

    /// Whether one system call receives many datagrams.
    pub fn using_recvmmsg(&self) -> bool {
        udp::uses_recvmmsg()
    }

    pub(super) fn receive_available(&self) {
        let (source, receiver) = (&self.state.source, &self.state.receiver);
        let deliver = |result: Result<Received<'_>>| receiver.callback.call(|callback| callback(self, result));
        if source.ready().contains(Ready::ERROR) {
            match source.fd().ok().and_then(|fd| udp::take_queued_error(&*fd)) {
                Some(error) => return deliver(Err(error)).unwrap_or(()),
                None => source.clear(Ready::ERROR),
            }
        }

        let share = receiver.max_size.get();
        let mut space = self.event_loop().commons().buffer(BATCH * MAX_SIZE);
        let mut arrivals = Vec::with_capacity(BATCH);
        let note = |length, peer, truncated| arrivals.push((length, peer, truncated));
        let result = source.fd().and_then(|fd| udp::receive_many(&*fd, &mut space[..BATCH * share], note));
        let streak = receiver.streak.take() + arrivals.len();
        if !arrivals.is_empty() && streak < IN_A_ROW {
            receiver.streak.set(streak);
            source.revisit(&self.state.base);
            // For an embedder that delivers between steps.
            self.event_loop().interrupt();
        } else if matches!(result, Ok(..BATCH) | Err(Error::EAGAIN)) {
            // A batch also ends early at an error, but that brings an event of its own.
            source.clear(Ready::READABLE);
        }
        for (index, (length, peer, truncated)) in arrivals.into_iter().enumerate() {
            deliver(Ok(Received { bytes: &space[index * share..][..length], peer, truncated }));
        }
        if let Some(error) = result.err().filter(|&error| error != Error::EAGAIN) {
            deliver(Err(error));
        }
    }
}
