use napi::{Either, Result};
use napi_derive::napi;
use uvium::{Keepalive, Tcp, TcpBindOptions, parse_address};

use crate::bridge::EventKind;
use crate::convert::{AddressFamily, SocketAddress, count, status, thrown, value};
use crate::event_loop::NativeLoop;

#[napi]
pub struct NativeTcp {
    tcp: Tcp,
    id: u32,
}

#[napi]
impl NativeTcp {
    #[napi(constructor, catch_unwind)]
    pub fn new(event_loop: &NativeLoop, id: u32, family: Option<AddressFamily>) -> Result<Self> {
        let bridge = &event_loop.bridge;
        let tcp = match family {
            Some(family) => Tcp::with_family(&bridge.event_loop, family.into()),
            None => Tcp::new(&bridge.event_loop),
        };
        let tcp = tcp.map_err(thrown)?;
        bridge.register(id, &tcp);
        Ok(Self { tcp, id })
    }

    #[napi(catch_unwind)]
    pub fn open(&self, fd: i32) -> i32 {
        status(self.tcp.open(fd))
    }

    #[napi(catch_unwind)]
    pub fn bind(&self, host: String, port: u16, ipv6_only: bool, reuse_port: bool) -> i32 {
        let options = TcpBindOptions { ipv6_only, reuse_port };
        status(parse_address(&host, port).and_then(|address| self.tcp.bind(address, options)))
    }

    #[napi(catch_unwind)]
    pub fn connect(&self, event_loop: &NativeLoop, host: String, port: u16) -> i32 {
        let report = event_loop.bridge.reporter(EventKind::Connected, self.id);
        status(parse_address(&host, port).and_then(|address| self.tcp.connect(address, report)))
    }

    #[napi(catch_unwind)]
    pub fn nodelay(&self, enable: bool) -> i32 {
        status(self.tcp.nodelay(enable))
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
