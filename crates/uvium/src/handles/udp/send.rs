use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::net::SocketAddr;
use std::rc::Rc;

use super::{Datagram, Udp, UdpBindOptions};
use crate::callback::shared;
use crate::event_loop::Ready;
use crate::sys::udp::{self, BATCH};
use crate::{Error, Result};

/// Shared by the datagrams of one call, and called for each in order.
type OnSent = Rc<RefCell<dyn FnMut(&Udp, Result<()>)>>;

struct Waiting {
    bytes: Vec<u8>,
    peer: Option<SocketAddr>,
    callback: OnSent,
}

#[derive(Default)]
pub(super) struct Outgoing {
    queue: RefCell<VecDeque<Waiting>>,
    finished: RefCell<VecDeque<(OnSent, Result<()>)>>,
    report_is_due: Cell<bool>,
}

impl Outgoing {
    pub fn has_backlog(&self) -> bool {
        !self.queue.borrow().is_empty()
    }
}

impl Udp {
    /// Sends datagrams in order, and calls back once for each. One that fails does not affect the others.
    pub fn send(&self, datagrams: &[Datagram<'_>], callback: impl FnMut(&Udp, Result<()>) + 'static) -> Result<()> {
        self.prepare_to_send(datagrams)?;
        let (outgoing, callback): (_, OnSent) = (&self.state.outgoing, shared(callback));
        datagrams.iter().for_each(|_| self.event_loop().hold());
        let over = match outgoing.has_backlog() {
            true => 0,
            false => {
                self.transmit(datagrams, |result| outgoing.finished.borrow_mut().push_back((callback.clone(), result)))
            }
        };
        let keep = |&Datagram { bytes, peer }| Waiting { bytes: bytes.to_vec(), peer, callback: callback.clone() };
        outgoing.queue.borrow_mut().extend(datagrams[over..].iter().map(keep));
        if outgoing.has_backlog()
            && let Err(error) = self.state.source.watch(&self.state.base, Ready::WRITABLE)
        {
            self.fail_backlog(error);
        }
        if !outgoing.report_is_due.replace(true) {
            self.event_loop().defer_handle(self.state.base.key);
        }
        Ok(())
    }

    /// Sends what the kernel takes at once, and returns how many datagrams that was. An error is that of the first.
    pub fn try_send(&self, datagrams: &[Datagram<'_>]) -> Result<usize> {
        if datagrams.is_empty() {
            return Err(Error::EINVAL);
        }
        self.attempt(|| self.send_at_once(datagrams))
    }

    fn send_at_once(&self, datagrams: &[Datagram<'_>]) -> Result<usize> {
        self.prepare_to_send(datagrams)?;
        if self.state.outgoing.has_backlog() {
            return Err(Error::EAGAIN);
        }
        let (fd, mut sent) = (self.state.source.fd()?, 0);
        while sent < datagrams.len() {
            match udp::send_many(&*fd, &datagrams[sent..]) {
                Ok(count) => sent += count,
                Err(Error::ENOBUFS) if sent == 0 => return Err(Error::EAGAIN),
                Err(error) if sent == 0 => return Err(error),
                Err(_) => break,
            }
        }
        Ok(sent)
    }

    /// The number of datagrams that wait for the kernel to take them.
    pub fn send_queue_count(&self) -> usize {
        self.state.outgoing.queue.borrow().len()
    }

    /// Their size in bytes.
    pub fn send_queue_size(&self) -> usize {
        self.state.outgoing.queue.borrow().iter().map(|waiting| waiting.bytes.len()).sum()
    }

    fn prepare_to_send(&self, datagrams: &[Datagram<'_>]) -> Result<()> {
        if datagrams.iter().any(|datagram| datagram.peer.is_some() == self.is_connected()) {
            return Err(if self.is_connected() { Error::EISCONN } else { Error::EDESTADDRREQ });
        }
        let is_ipv6 = datagrams.first().and_then(|datagram| datagram.peer).is_some_and(|peer| peer.is_ipv6());
        self.ensure_bound(is_ipv6, UdpBindOptions::default())
    }

    /// Gives `finish` the result of each datagram until the kernel is full, and returns how many that was.
    fn transmit(&self, datagrams: &[Datagram<'_>], mut finish: impl FnMut(Result<()>)) -> usize {
        let mut over = 0;
        while over < datagrams.len() {
            let (count, result) = match self.state.source.fd().and_then(|fd| udp::send_many(&*fd, &datagrams[over..])) {
                Ok(count) => (count, Ok(())),
                Err(Error::EAGAIN) => {
                    self.state.source.clear(Ready::WRITABLE);
                    break;
                }
                // No event tells when the system has memory again, so the next iteration tries.
                Err(Error::ENOBUFS) => {
                    self.state.source.recheck(&self.state.base, Ready::WRITABLE);
                    break;
                }
                Err(error) => (1, Err(error)),
            };
            (0..count).for_each(|_| finish(result));
            over += count;
        }
        over
    }

    pub(super) fn send_backlog(&self) {
        let outgoing = &self.state.outgoing;
        let (mut queue, mut results) = (outgoing.queue.borrow_mut(), Vec::new());
        let front = queue.iter().take(BATCH).map(|Waiting { bytes, peer, .. }| Datagram { bytes, peer: *peer });
        let over = self.transmit(&front.collect::<Vec<_>>(), |result| results.push(result));
        outgoing.finished.borrow_mut().extend(queue.drain(..over).map(|waiting| waiting.callback).zip(results));
    }

    fn fail_backlog(&self, error: Error) {
        let outgoing = &self.state.outgoing;
        outgoing.finished.borrow_mut().extend(outgoing.queue.take().into_iter().map(|one| (one.callback, Err(error))));
    }

    pub(super) fn report_sends(&self) {
        self.state.outgoing.report_is_due.set(false);
        for (callback, result) in self.state.outgoing.finished.take() {
            self.event_loop().let_go();
            callback.borrow_mut()(self, result);
        }
    }

    pub(super) fn cancel_sends(&self) {
        self.fail_backlog(Error::ECANCELED);
        self.report_sends();
    }
}
