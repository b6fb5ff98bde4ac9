//! Datagram sockets.

mod options;
mod receive;
mod send;

use std::cell::Cell;
use std::net::SocketAddr;
use std::rc::Rc;

pub use options::Membership;
pub use receive::Received;

use crate::event_loop::{Base, Driver, Ready, Source, handle_type};
use crate::sys::descriptor::{self, Descriptor};
use crate::sys::socket::{self, undo_failed_bind};
use crate::sys::types::net::{Datagram, Family, SocketKind};
use crate::sys::{RawDescriptor, udp};
use crate::{Error, HandleType, Loop, Result};

handle_type! {
    /// A UDP socket. Sending, receiving or joining a group binds it to any address if it is not bound.
    Udp(UdpState)
}

/// Options of [`Udp::bind`].
#[derive(Clone, Copy, Debug, Default)]
pub struct UdpBindOptions {
    /// Refuse IPv4 datagrams on an IPv6 address.
    pub ipv6_only: bool,
    /// Share the address. The last socket to bind gets the unicast traffic.
    pub reuse_addr: bool,
    /// Share the port; the kernel spreads datagrams over the sockets.
    pub reuse_port: bool,
    /// Report ICMP errors to the receive callback, also when not connected.
    pub recv_err: bool,
}

pub(crate) struct UdpState {
    base: Base,
    source: Source,
    bound: Cell<bool>,
    connected: Cell<bool>,
    receiver: receive::Receiver,
    outgoing: send::Outgoing,
}

impl Udp {
    /// Makes a handle whose socket is made when it is first needed.
    pub fn new(event_loop: &Loop) -> Result<Self> {
        let make = |base| UdpState {
            base,
            source: Source::default(),
            bound: Cell::new(false),
            connected: Cell::new(false),
            receiver: receive::Receiver::default(),
            outgoing: send::Outgoing::default(),
        };
        event_loop.add_handle(HandleType::Udp, make).map(Self::wrap)
    }

    /// Makes a handle and its socket.
    pub fn with_family(event_loop: &Loop, family: Family) -> Result<Self> {
        let fd = socket::create(family, SocketKind::Datagram)?;
        let udp = Self::new(event_loop)?;
        udp.install(fd);
        Ok(udp)
    }

    /// Takes over a datagram socket, and makes it non-blocking. On failure the caller still owns it.
    pub fn open(&self, fd: RawDescriptor) -> Result<()> {
        self.state.source.ensure_can_adopt(&self.state.base, fd)?;
        if socket::identify(descriptor::borrow(fd)?)?.1 != Some(SocketKind::Datagram) {
            return Err(Error::EINVAL);
        }
        self.install(Descriptor::adopt(fd)?);
        Ok(())
    }

    pub(crate) fn install(&self, fd: Descriptor) {
        self.state.bound.set(!socket::local_address(&fd).is_ok_and(|address| address.port() == 0));
        self.state.connected.set(socket::peer_address(&fd) != Err(Error::ENOTCONN));
        self.state.source.open(&self.state.base, fd);
    }

    /// Binds to an address.
    pub fn bind(&self, address: SocketAddr, options: UdpBindOptions) -> Result<()> {
        self.state.base.ensure_open()?;
        if options.ipv6_only && address.is_ipv4() {
            return Err(Error::EINVAL);
        }
        self.attempt(|| {
            if !self.state.source.is_open() {
                self.install(socket::create(Family::of(&address), SocketKind::Datagram)?);
            }
            let fd = &*self.state.source.fd()?;
            undo_failed_bind(fd, || {
                if options.recv_err {
                    udp::report_errors(fd)?;
                }
                if options.reuse_addr {
                    udp::share_address(fd)?;
                }
                if options.reuse_port {
                    socket::reuse_port(fd)?;
                }
                if options.ipv6_only {
                    socket::set_ipv6_only(fd, true)?;
                }
                socket::bind(fd, &address)
            })
        })?;
        self.state.bound.set(true);
        Ok(())
    }

    /// If `operation` fails, a handle that had no socket has none.
    fn attempt<T>(&self, operation: impl FnOnce() -> Result<T>) -> Result<T> {
        let state = &self.state;
        state
            .source
            .attempt(&state.base, operation)
            .inspect_err(|_| state.bound.set(state.bound.get() && state.source.is_open()))
    }

    /// The socket's own family, if it has one yet, goes before `is_ipv6`.
    fn ensure_bound(&self, is_ipv6: bool, options: UdpBindOptions) -> Result<()> {
        self.state.base.ensure_open()?;
        if self.state.bound.get() {
            return Ok(());
        }
        let family = self.state.source.fd().and_then(|fd| socket::identify(&*fd)).ok().and_then(|(family, _)| family);
        self.bind(family.unwrap_or(if is_ipv6 { Family::V6 } else { Family::V4 }).any(), options)
    }

    /// Sends only to `peer`, and receives only from it. `EISCONN` if it is connected already.
    pub fn connect(&self, peer: SocketAddr) -> Result<()> {
        if self.is_connected() {
            return Err(Error::EISCONN);
        }
        self.attempt(|| {
            self.ensure_bound(peer.is_ipv6(), UdpBindOptions::default())?;
            socket::connect(&*self.state.source.fd()?, &peer)
        })?;
        self.state.connected.set(true);
        Ok(())
    }

    /// Undoes [`connect`](Self::connect). `ENOTCONN` if it is not connected.
    pub fn disconnect(&self) -> Result<()> {
        if !self.is_connected() {
            return Err(Error::ENOTCONN);
        }
        udp::disconnect(&*self.state.source.fd()?)?;
        self.state.connected.set(false);
        Ok(())
    }

    /// Whether the socket has a fixed peer.
    pub fn is_connected(&self) -> bool {
        self.state.connected.get()
    }

    /// The local address.
    pub fn sockname(&self) -> Result<SocketAddr> {
        socket::local_address(&*self.state.source.fd()?)
    }

    /// The peer's address. `ENOTCONN` if it is not connected.
    pub fn peername(&self) -> Result<SocketAddr> {
        let fd = self.state.source.fd()?;
        if self.is_connected() { socket::peer_address(&*fd) } else { Err(Error::ENOTCONN) }
    }
}

impl Driver for UdpState {
    fn base(&self) -> &Base {
        &self.base
    }

    fn source(&self) -> Option<&Source> {
        Some(&self.source)
    }

    fn release(&self) {
        self.receiver.callback.clear();
        self.source.close(&self.base);
    }

    fn cancel_requests(self: Rc<Self>) {
        Udp::wrap(self).cancel_sends();
    }

    fn interest(&self) -> Ready {
        let mut interest = Ready::empty();
        interest.set(Ready::READABLE, self.receiver.callback.is_set());
        interest.set(Ready::WRITABLE, self.outgoing.has_backlog());
        interest
    }

    fn on_ready(self: Rc<Self>) {
        let udp = Udp::wrap(self);
        let state = &*udp.state;
        let wanted = |ready| (state.source.ready() & state.interest()).contains(ready);
        if wanted(Ready::READABLE) {
            udp.receive_available();
        }
        if wanted(Ready::WRITABLE) {
            udp.send_backlog();
            udp.report_sends();
        }
        state.source.enqueue_if_ready(&state.base, state.interest());
    }

    fn on_pending(self: Rc<Self>) {
        Udp::wrap(self).report_sends();
    }
}
