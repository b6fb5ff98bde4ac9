//! A connection that JavaScript reads and writes inside the call, past the slab and the stage.

use std::io::IoSlice;
use std::os::fd::{AsRawFd, IntoRawFd};

use napi::bindgen_prelude::*;
use napi_derive::napi;
use uvium::{Error, Loop, Pipe, Stream, Tcp};

use crate::bridge::{Bridge, EventKind, find, with};
use crate::convert::{count, status};

/// Gives this id to a new stream, once `fill` has given that a descriptor.
fn make(key: u32, id: u32, is_tcp: bool, fill: impl FnOnce(&Stream, &Bridge) -> uvium::Result<()>) -> i32 {
    let new = |event_loop: &Loop| match is_tcp {
        true => Tcp::new(event_loop).map(|tcp| Stream::clone(&tcp)),
        false => Pipe::new(event_loop, false).map(|pipe| Stream::clone(&pipe)),
    };
    status(Bridge::of(key).and_then(|bridge| {
        let stream = new(&bridge.event_loop)?;
        fill(&stream, &bridge).inspect_err(|_| stream.close())?;
        bridge.register(id, &stream);
        Ok(())
    }))
}

#[napi(catch_unwind)]
pub fn direct_accept(key: u32, id: u32, is_tcp: bool, listener: u32) -> i32 {
    make(key, id, is_tcp, |stream, bridge| bridge.get::<Stream>(listener)?.accept(stream))
}

/// Opens a duplicate of the descriptor.
#[napi(catch_unwind)]
pub fn direct_open(key: u32, id: u32, is_tcp: bool, fd: i32) -> i32 {
    make(key, id, is_tcp, |stream, _| {
        let copy = uvium::fs::dup(fd)?;
        match Tcp::try_from(&**stream) {
            Ok(tcp) => tcp.open(copy.as_raw_fd()),
            Err(_) => Pipe::try_from(&**stream)?.open(copy.as_raw_fd()),
        }?;
        _ = copy.into_raw_fd();
        Ok(())
    })
}

/// Asks for a `Readable` record whenever there may be input.
#[napi(catch_unwind)]
pub fn direct_read_start(key: u32, id: u32) -> i32 {
    status(with(key, id, |stream: Stream, bridge| {
        let inbox = bridge.inbox.clone();
        stream.announce_input(move |_| inbox.push(EventKind::Readable, id, 0, 0))
    }))
}

#[napi(catch_unwind)]
pub fn direct_read(key: u32, id: u32, #[napi(ts_arg_type = "Uint8Array")] mut buffer: BufferSlice) -> f64 {
    count(find(key, id).and_then(|stream: Stream| stream.take_input(&mut buffer)))
}

/// Offers the kernel the first `length` bytes, and returns how many it took.
#[napi(catch_unwind)]
pub fn direct_write(key: u32, id: u32, bytes: &[u8], length: u32) -> f64 {
    count(find(key, id).and_then(|stream: Stream| {
        stream.try_write(&[IoSlice::new(bytes.get(..length as usize).ok_or(Error::EFAULT)?)], None)
    }))
}

/// The descriptor, which is the caller's from now on. Follow it with `handleClose`.
#[napi(catch_unwind)]
pub fn stream_give_up(key: u32, id: u32) -> i32 {
    find(key, id).and_then(|stream: Stream| stream.give_up()).unwrap_or_else(Error::errno)
}
