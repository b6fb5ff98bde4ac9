use napi::bindgen_prelude::*;
use napi_derive::napi;
use uvium::fs::FileNumber;
use uvium::{IntoRawDescriptor, Pipe, SocketKind};

use crate::bridge::{Bridge, EventKind};
use crate::convert::{number_of, status, thrown, value};

#[napi]
pub struct NativePipe {
    pipe: Pipe,
    key: u32,
    id: u32,
}

#[napi]
impl NativePipe {
    #[napi(constructor, catch_unwind)]
    pub fn new(key: u32, id: u32, ipc: bool) -> Result<Self> {
        let bridge = Bridge::of(key).map_err(thrown)?;
        let pipe = Pipe::new(&bridge.event_loop, ipc).map_err(thrown)?;
        bridge.register(id, &pipe);
        Ok(Self { pipe, key, id })
    }

    #[napi(catch_unwind)]
    pub fn open(&self, fd: i32) -> i32 {
        status(self.pipe.open(fd))
    }

    #[napi(catch_unwind)]
    pub fn bind(&self, name: &[u8]) -> i32 {
        status(self.pipe.bind(name))
    }

    #[napi(catch_unwind)]
    pub fn connect(&self, name: &[u8]) -> i32 {
        status(
            Bridge::of(self.key)
                .and_then(|bridge| self.pipe.connect(name, bridge.reporter(EventKind::Connected, self.id))),
        )
    }

    #[napi(catch_unwind)]
    pub fn sockname(&self) -> Either<Buffer, i32> {
        value(self.pipe.sockname())
    }

    #[napi(catch_unwind)]
    pub fn peername(&self) -> Either<Buffer, i32> {
        value(self.pipe.peername())
    }

    #[napi(catch_unwind)]
    pub fn chmod(&self, readable: bool, writable: bool) -> i32 {
        status(self.pipe.chmod(readable, writable))
    }
}

#[napi(catch_unwind)]
pub fn pipe_pair(nonblocking_read: bool, nonblocking_write: bool) -> Result<(i32, i32)> {
    let (reader, writer) = uvium::pipe_pair([nonblocking_read, nonblocking_write]).map_err(thrown)?;
    Ok((reader.into_number(), writer.into_number()))
}

#[napi(catch_unwind)]
pub fn socket_pair(datagram: bool, nonblocking_first: bool, nonblocking_second: bool) -> Result<(i32, i32)> {
    let kind = if datagram { SocketKind::Datagram } else { SocketKind::Stream };
    let (first, second) = uvium::socket_pair(kind, [nonblocking_first, nonblocking_second]).map_err(thrown)?;
    Ok((number_of(first.into_raw_fd()), number_of(second.into_raw_fd())))
}
