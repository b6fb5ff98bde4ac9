use napi::{Either, Result};
use napi_derive::napi;
use uvium::{Keepalive, Tcp, TcpBindOptions, parse_address};

use crate::bridge::{Bridge, EventKind, find};
use crate::convert::{AddressFamily, SocketAddress, count, status, thrown, value};

#[napi(catch_unwind)]
pub fn tcp_init(key: u32, id: u32, family: Option<AddressFamily>) -> i32 {
    status(Bridge::of(key).and_then(|bridge| {
        let tcp = match family {
            Some(family) => Tcp::with_family(&bridge.event_loop, family.into()),
            None => Tcp::new(&bridge.event_loop),
        };
        tcp.map(|tcp| bridge.register(id, &tcp))
    }))
}

#[napi(catch_unwind)]
pub fn tcp_nodelay(key: u32, id: u32, enable: bool) -> i32 {
    status(find(key, id).and_then(|tcp: Tcp| tcp.nodelay(enable)))
}

/// Made on first use: most accepted connections never need one.
#[napi]
pub struct NativeTcp {
    tcp: Tcp,
    key: u32,
    id: u32,
}

#[napi]
impl NativeTcp {
    #[napi(constructor, catch_unwind)]
    pub fn new(key: u32, id: u32) -> Result<Self> {
        Ok(Self { tcp: find(key, id).map_err(thrown)?, key, id })
    }

    #[napi(catch_unwind)]
    pub fn open(&self, fd: i32) -> i32 {
        status(self.tcp.open(fd as _))
    }

    #[napi(catch_unwind)]
    pub fn bind(&self, host: String, port: u16, ipv6_only: bool, reuse_port: bool) -> i32 {
        let options = TcpBindOptions { ipv6_only, reuse_port };
        status(parse_address(&host, port).and_then(|address| self.tcp.bind(address, options)))
    }

    #[napi(catch_unwind)]
    pub fn connect(&self, host: String, port: u16) -> i32 {
        status(Bridge::of(self.key).and_then(|bridge| {
            self.tcp.connect(parse_address(&host, port)?, bridge.reporter(EventKind::Connected, self.id))
        }))
    }

    #[napi(catch_unwind)]
    pub fn enable_keepalive(&self) -> i32 {
        status(self.tcp.enable_keepalive())
    }

    #[napi(catch_unwind)]
    pub fn keepalive(&self, enable: bool, delay: u32, interval: u32, count: u32) -> i32 {
        status(self.tcp.keepalive(enable.then_some(Keepalive { delay, interval, count })))
    }

    #[napi(catch_unwind)]
    pub fn simultaneous_accepts(&self, enable: bool) {
        self.tcp.simultaneous_accepts(enable);
    }

    /// Sets the value if there is one, and returns it.
    #[napi(catch_unwind)]
    pub fn type_of_service(&self, value: Option<u8>) -> f64 {
        let set = value.map_or(Ok(()), |value| self.tcp.set_type_of_service(value));
        count(set.and_then(|()| self.tcp.type_of_service()).map(usize::from))
    }

    #[napi(catch_unwind)]
    pub fn sockname(&self) -> Either<SocketAddress, i32> {
        value(self.tcp.sockname())
    }

    #[napi(catch_unwind)]
    pub fn peername(&self) -> Either<SocketAddress, i32> {
        value(self.tcp.peername())
    }

    /// Follow it with `handleClose`, which reports the end of closing.
    #[napi(catch_unwind)]
    pub fn reset(&self) -> i32 {
        status(self.tcp.close_reset(|| {}))
    }
}
