use std::cell::Cell;
use std::net::SocketAddr;

use super::stream::{StreamState, Transport, stream_type};
use crate::sys::RawDescriptor;
use crate::sys::descriptor::{self, Descriptor};
use crate::sys::socket::{self, undo_failed_bind};
use crate::sys::types::net::{Family, Keepalive, SocketKind};
use crate::{Error, Loop, Result, Stream, sys};

/// Options of [`Tcp::bind`].
#[derive(Clone, Copy, Debug, Default)]
pub struct TcpBindOptions {
    /// Refuse IPv4 connections on an IPv6 address.
    pub ipv6_only: bool,
    /// Share the port with other sockets that ask the same; the kernel spreads connections over them.
    pub reuse_port: bool,
}

#[derive(Default)]
pub(crate) struct TcpState {
    nodelay: Cell<bool>,
    keepalive: Cell<Option<Keepalive>>,
    pub accepts_singly: Cell<bool>,
    /// libuv reports `EADDRINUSE` from the call after `bind`.
    bind_failure: Cell<Option<Error>>,
}

impl TcpState {
    /// Best effort: a Unix socket opened as a `Tcp` has no such options, and works without them.
    pub fn apply_options(&self, fd: &Descriptor) {
        if self.nodelay.get() {
            let _ = sys::tcp::set_nodelay(fd, true);
        }
        if self.keepalive.get().is_some() {
            let _ = sys::tcp::set_keepalive(fd, self.keepalive.get());
        }
    }

    pub fn prepare_to_listen(&self, stream: &StreamState) -> Result<()> {
        self.bind_result()?;
        ensure_socket(stream, Family::V4)
    }

    fn bind_result(&self) -> Result<()> {
        self.bind_failure.get().map_or(Ok(()), Err)
    }
}

fn ensure_socket(stream: &StreamState, family: Family) -> Result<()> {
    stream.base.ensure_open()?;
    if !stream.source.is_open() {
        stream.install(socket::create(family, SocketKind::Stream)?);
    }
    Ok(())
}

stream_type! {
    /// A TCP server or connection.
    Tcp(TcpState)
}

impl Tcp {
    /// Makes a handle whose socket is made by the first `bind`, `connect` or `listen`.
    pub fn new(event_loop: &Loop) -> Result<Self> {
        Stream::new(event_loop, Transport::Tcp(TcpState::default())).map(Self)
    }

    /// Makes a handle and its socket.
    pub fn with_family(event_loop: &Loop, family: Family) -> Result<Self> {
        let fd = socket::create(family, SocketKind::Stream)?;
        let tcp = Self::new(event_loop)?;
        tcp.state.install(fd);
        Ok(tcp)
    }

    /// Takes over a socket, and makes it non-blocking. On failure the caller still owns it.
    pub fn open(&self, fd: RawDescriptor) -> Result<()> {
        self.state.source.ensure_can_adopt(&self.state.base, fd)?;
        socket::identify(descriptor::borrow(fd)?)?;
        self.state.install_foreign(Descriptor::adopt(fd)?);
        self.state.set_directions(true, true);
        Ok(())
    }

    /// Binds to an address. `EADDRINUSE` is reported later, by `listen`, `connect` or `sockname`.
    pub fn bind(&self, address: SocketAddr, options: TcpBindOptions) -> Result<()> {
        if options.ipv6_only && address.is_ipv4() {
            return Err(Error::EINVAL);
        }
        self.state.source.attempt(&self.state.base, || {
            ensure_socket(&self.state, Family::of(&address))?;
            let fd = &*self.state.source.fd()?;
            undo_failed_bind(fd, || {
                sys::tcp::allow_rebinding(fd)?;
                if options.reuse_port {
                    socket::reuse_port(fd)?;
                }
                if address.is_ipv6() {
                    socket::set_ipv6_only(fd, options.ipv6_only)?;
                }
                match socket::bind(fd, &address) {
                    result @ (Ok(()) | Err(Error::EADDRINUSE)) => self.transport().bind_failure.set(result.err()),
                    Err(error) => return Err(error),
                }
                Ok(())
            })
        })
    }

    /// Connects. Writes made meanwhile wait for the connection.
    pub fn connect(&self, address: SocketAddr, callback: impl FnOnce(&Stream, Result<()>) + 'static) -> Result<()> {
        self.ensure_can_connect()?;
        let mut started = self.transport().bind_result();
        if started.is_ok() {
            started = self.state.source.attempt(&self.state.base, || {
                ensure_socket(&self.state, Family::of(&address))?;
                match socket::connect(&*self.state.source.fd()?, &address) {
                    result @ (Ok(()) | Err(Error::ECONNREFUSED)) => Ok(result),
                    Err(error) => Err(error),
                }
            })?;
            self.state.set_directions(true, true);
        }
        self.await_connection(started, Box::new(callback));
        Ok(())
    }

    /// With `true`, sends small writes at once (turns Nagle's algorithm off).
    pub fn nodelay(&self, enable: bool) -> Result<()> {
        self.set_option(&self.transport().nodelay, enable, |fd| sys::tcp::set_nodelay(fd, enable))
    }

    /// Turns keep-alive probes on or off.
    pub fn keepalive(&self, keepalive: Option<Keepalive>) -> Result<()> {
        if keepalive.is_some_and(|timings| [timings.delay, timings.interval, timings.count].contains(&0)) {
            return Err(Error::EINVAL);
        }
        self.set_option(&self.transport().keepalive, keepalive, |fd| sys::tcp::set_keepalive(fd, keepalive))
    }

    /// Turns keep-alive probes on with the timings that the socket has, which at first are the system's.
    pub fn enable_keepalive(&self) -> Result<()> {
        sys::tcp::enable_keepalive(&*self.state.source.fd()?)
    }

    /// With `false`, accepts one connection per iteration, which spreads them better over processes that share a socket.
    pub fn simultaneous_accepts(&self, enable: bool) {
        self.transport().accepts_singly.set(!enable);
    }

    /// The type-of-service byte, or traffic class, of outgoing packets.
    pub fn type_of_service(&self) -> Result<u8> {
        sys::tcp::type_of_service(&*self.state.source.fd()?)
    }

    /// Sets the type-of-service byte, or traffic class.
    pub fn set_type_of_service(&self, value: u8) -> Result<()> {
        sys::tcp::set_type_of_service(&*self.state.source.fd()?, value)
    }

    /// The local address.
    pub fn sockname(&self) -> Result<SocketAddr> {
        self.transport().bind_result()?;
        socket::local_address(&*self.state.source.fd()?)
    }

    /// The peer's address.
    pub fn peername(&self) -> Result<SocketAddr> {
        self.transport().bind_result()?;
        socket::peer_address(&*self.state.source.fd()?)
    }

    /// Closes the connection with a reset. `EINVAL` while a shutdown is under way.
    pub fn close_reset(&self, callback: impl FnOnce() + 'static) -> Result<()> {
        if self.is_shutting_down() {
            return Err(Error::EINVAL);
        }
        sys::tcp::reset_on_close(&*self.state.source.fd()?)?;
        self.close_with(callback);
        Ok(())
    }

    fn set_option<T>(&self, slot: &Cell<T>, value: T, apply: impl FnOnce(&Descriptor) -> Result<()>) -> Result<()> {
        self.state.base.ensure_open()?;
        if let Ok(fd) = self.state.source.fd() {
            apply(&fd)?;
        }
        slot.set(value);
        Ok(())
    }
}
