use std::io::IoSlice;

use napi::bindgen_prelude::*;
use napi_derive::napi;
use uvium::{Handle, HandleType, Payload, Stream};

use crate::bridge::{Bridge, EventKind, HeldBytes, SlabReader, find, report_write, with};
use crate::convert::{Offset, count, status};

#[napi(string_enum = "lowercase")]
pub enum PendingType {
    Tcp,
    Pipe,
    Udp,
}

#[napi]
pub enum Direction {
    Readable = 1,
    Writable = 2,
}

fn stream(key: u32, id: u32) -> uvium::Result<Stream> {
    find(key, id)
}

fn sent_handle(bridge: &Bridge, id: Option<u32>) -> uvium::Result<Option<Handle>> {
    id.map(|id| bridge.handle(id)).transpose()
}

#[napi(catch_unwind)]
pub fn stream_listen(key: u32, id: u32, backlog: i32) -> i32 {
    status(with(key, id, |stream: Stream, bridge| {
        let report = bridge.reporter(EventKind::Connection, id);
        stream.listen(backlog, move |stream, result| {
            report(stream, result);
            // The loop takes the next connection only once JavaScript has accepted this one.
            stream.event_loop().interrupt();
        })
    }))
}

#[napi(catch_unwind)]
pub fn stream_accept(key: u32, id: u32, client: u32) -> i32 {
    status(with(key, id, |stream: Stream, bridge| stream.accept(&bridge.handle(client)?)))
}

#[napi(catch_unwind)]
pub fn stream_pending_count(key: u32, id: u32) -> u32 {
    stream(key, id).map_or(0, |stream| stream.pending_count() as u32)
}

#[napi(catch_unwind)]
pub fn stream_pending_type(key: u32, id: u32) -> Option<PendingType> {
    Some(match stream(key, id).ok()?.pending_type()? {
        HandleType::Tcp => PendingType::Tcp,
        HandleType::Udp => PendingType::Udp,
        _ => PendingType::Pipe,
    })
}

/// The `Direction` bits.
#[napi(catch_unwind)]
pub fn stream_directions(key: u32, id: u32) -> i32 {
    stream(key, id).map_or(0, |stream| {
        Direction::Readable as i32 * i32::from(stream.is_readable())
            + Direction::Writable as i32 * i32::from(stream.is_writable())
    })
}

#[napi(catch_unwind)]
pub fn stream_read_start(key: u32, id: u32) -> i32 {
    status(with(key, id, |stream: Stream, bridge| {
        stream.read_start_with(SlabReader { inbox: bridge.inbox.clone(), id })
    }))
}

#[napi(catch_unwind)]
pub fn stream_read_stop(key: u32, id: u32) -> i32 {
    status(stream(key, id).map(|stream| stream.read_stop()))
}

#[napi(catch_unwind)]
pub fn stream_try_read(key: u32, id: u32, #[napi(ts_arg_type = "Uint8Array")] mut buffer: BufferSlice) -> f64 {
    count(stream(key, id).and_then(|stream| stream.try_read(&mut buffer)))
}

/// Writes without copying. Returns the size of the write queue.
#[napi(catch_unwind)]
pub fn stream_write(
    env: Env,
    key: u32,
    id: u32,
    #[napi(ts_arg_type = "Uint8Array[]")] views: Vec<Unknown>,
    callbacks: i32,
    sent: Option<u32>,
) -> Result<f64> {
    let hold = |view| Ok(Box::new(HeldBytes::new(&env, view)?) as Payload);
    let payloads = views.iter().map(hold).collect::<Result<_>>()?;
    Ok(count(with(key, id, |stream: Stream, bridge| {
        let report = report_write(&bridge.inbox, id, callbacks);
        stream.write_vectored(payloads, sent_handle(bridge, sent)?.as_ref(), report)?;
        Ok(stream.write_queue_size())
    })))
}

#[napi(catch_unwind)]
pub fn stream_try_write(key: u32, id: u32, views: Vec<Uint8ArraySlice>, sent: Option<u32>) -> f64 {
    let slices: Vec<_> = views.iter().map(|view| IoSlice::new(view)).collect();
    count(with(key, id, |stream: Stream, bridge| stream.try_write(&slices, sent_handle(bridge, sent)?.as_ref())))
}

/// Ends in one `Written` record.
#[napi(catch_unwind)]
pub fn stream_send_file(key: u32, id: u32, fd: i32, offset: Offset, length: Offset) -> i32 {
    status(with(key, id, |stream: Stream, bridge| {
        stream.send_file(fd, offset.0.unwrap_or(0), length.0, report_write(&bridge.inbox, id, 1))
    }))
}

#[napi(catch_unwind)]
pub fn stream_shutdown(key: u32, id: u32) -> i32 {
    status(with(key, id, |stream: Stream, bridge| stream.shutdown(bridge.reporter(EventKind::ShutDown, id))))
}

#[napi(catch_unwind)]
pub fn stream_write_queue_size(key: u32, id: u32) -> f64 {
    stream(key, id).map_or(0, |stream| stream.write_queue_size()) as f64
}

#[napi(catch_unwind)]
pub fn stream_has_lost_writes(key: u32, id: u32) -> bool {
    stream(key, id).is_ok_and(|stream| stream.has_lost_writes())
}

#[napi(catch_unwind)]
pub fn stream_set_blocking(key: u32, id: u32, blocking: bool) -> i32 {
    status(stream(key, id).and_then(|stream| stream.set_blocking(blocking)))
}
