//! A connection that JavaScript writes to inside the call, past the stage.

use std::io::IoSlice;

use napi::bindgen_prelude::*;
use napi_derive::napi;
use uvium::{Error, Loop, Pipe, Stream, Tcp};

use super::handle::open_duplicate;
use crate::bridge::{Bridge, find, with};
use crate::convert::{count, descriptor, status};

/// Gives this id to a new stream, once `fill` has given that a descriptor.
fn make(key: u32, id: u32, is_tcp: bool, fill: impl FnOnce(&Stream, &Bridge) -> uvium::Result<()>) -> i32 {
    let new = |event_loop: &Loop| match is_tcp {
        true => Tcp::new(event_loop).map(|tcp| Stream::clone(&tcp)),
        false => Pipe::new(event_loop, false).map(|pipe| Stream::clone(&pipe)),
    };
    status(Bridge::of(key).and_then(|bridge| {
        let stream = new(&bridge.event_loop)?;
        fill(&stream, &bridge).inspect_err(|_| stream.close())?;
        if bridge.hides_resets.get() {
            stream.hide_reset_behind_input();
        }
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
    make(key, id, is_tcp, |stream, _| open_duplicate(stream, fd))
}

/// Names the memory that `directWrite` sends from. JavaScript keeps it private, so nothing can detach it.
#[napi(catch_unwind)]
pub fn direct_use_output(key: u32, output: Uint8Array) -> i32 {
    status(Bridge::of(key).map(|bridge| _ = bridge.direct_output.set(output)))
}

/// Has this loop's later direct streams treat a reset as libuv before 1.52 does.
#[napi(catch_unwind)]
pub fn direct_hide_resets(key: u32) -> i32 {
    status(Bridge::of(key).map(|bridge| bridge.hides_resets.set(true)))
}

/// Offers the kernel the first `length` bytes of the output, and returns how many it took.
#[napi(catch_unwind)]
pub fn direct_write(key: u32, id: u32, length: u32) -> i32 {
    let write = |stream: Stream, bridge: &Bridge| stream.try_write(&[IoSlice::new(output(bridge, length)?)], None);
    with(key, id, write).map_or_else(Error::errno, |taken| taken as i32)
}

/// Like `directWrite`, with `large` between the output's bytes before and after `place`.
#[napi(catch_unwind)]
pub fn direct_write_around(key: u32, id: u32, length: u32, place: u32, large: Uint8ArraySlice) -> f64 {
    count(with(key, id, |stream: Stream, bridge| {
        let (before, after) = output(bridge, length)?.split_at_checked(place as usize).ok_or(Error::EFAULT)?;
        let parts = [before, &large, after].map(IoSlice::new);
        stream.try_write(&parts[usize::from(before.is_empty())..3 - usize::from(after.is_empty())], None)
    }))
}

fn output(bridge: &Bridge, length: u32) -> uvium::Result<&[u8]> {
    bridge.direct_output.get().and_then(|output| output.get(..length as usize)).ok_or(Error::EFAULT)
}

/// The descriptor, which is the caller's from now on. Follow it with `handleClose`.
#[napi(catch_unwind)]
pub fn stream_give_up(key: u32, id: u32) -> i32 {
    match find::<Pipe>(key, id) {
        Ok(pipe) => pipe.give_up().unwrap_or_else(Error::errno),
        Err(_) => descriptor(find(key, id).and_then(|stream: Stream| stream.give_up())),
    }
}
