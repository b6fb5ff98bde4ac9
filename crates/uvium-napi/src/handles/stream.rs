use std::io::IoSlice;

use napi::bindgen_prelude::*;
use napi_derive::napi;
use uvium::{Handle, HandleType, Payload, Stream};

use crate::bridge::{EventKind, HeldBytes, SlabReader, report_write};
use crate::convert::{count, status};
use crate::event_loop::NativeLoop;

#[napi(string_enum = "lowercase")]
pub enum PendingType {
    Tcp,
    Pipe,
}

#[napi]
pub enum Direction {
    Readable = 1,
    Writable = 2,
}

#[napi]
impl NativeLoop {
    #[napi(catch_unwind)]
    pub fn stream_listen(&self, id: u32, backlog: i32) -> i32 {
        let report = self.bridge.reporter(EventKind::Connection, id);
        let on_connection = move |stream: &Stream, result| {
            report(stream, result);
            // The loop takes the next connection only once JavaScript has accepted this one.
            stream.event_loop().interrupt();
        };
        status(self.stream(id).and_then(|stream| stream.listen(backlog, on_connection)))
    }

    #[napi(catch_unwind)]
    pub fn stream_accept(&self, id: u32, client: u32) -> i32 {
        status(self.stream(id).and_then(|stream| stream.accept(&self.bridge.handle(client)?)))
    }

    #[napi(catch_unwind)]
    pub fn stream_pending_count(&self, id: u32) -> u32 {
        self.stream(id).map_or(0, |stream| stream.pending_count() as u32)
    }

    #[napi(catch_unwind)]
    pub fn stream_pending_type(&self, id: u32) -> Option<PendingType> {
        Some(match self.stream(id).ok()?.pending_type()? {
            HandleType::Tcp => PendingType::Tcp,
            _ => PendingType::Pipe,
        })
    }

    /// The `Direction` bits.
    #[napi(catch_unwind)]
    pub fn stream_directions(&self, id: u32) -> i32 {
        self.stream(id).map_or(0, |stream| {
            Direction::Readable as i32 * i32::from(stream.is_readable())
                + Direction::Writable as i32 * i32::from(stream.is_writable())
        })
    }

    #[napi(catch_unwind)]
    pub fn stream_read_start(&self, id: u32) -> i32 {
        let reader = SlabReader { inbox: self.bridge.inbox.clone(), id };
        status(self.stream(id).and_then(|stream| stream.read_start_with(reader)))
    }

    #[napi(catch_unwind)]
    pub fn stream_read_stop(&self, id: u32) -> i32 {
        status(self.stream(id).map(|stream| stream.read_stop()))
    }

    #[napi(catch_unwind)]
    pub fn stream_has_input(&self, id: u32) -> bool {
        self.stream(id).is_ok_and(|stream| stream.has_input())
    }

    /// Asks for a `Replay` record in the next pending phase.
    #[napi(catch_unwind)]
    pub fn stream_replay(&self, id: u32) {
        let Ok(handle) = self.bridge.handle(id) else { return };
        let inbox = self.bridge.inbox.clone();
        self.bridge.event_loop.defer(move || {
            // The id of a closed handle may be another's by now.
            if !handle.is_closing() {
                inbox.push(EventKind::Replay, id, 0, 0);
            }
        });
    }

    /// Writes without copying. Returns the size of the write queue.
    #[napi(catch_unwind, ts_args_type = "id: number, views: Uint8Array[], callbacks: number, sent?: number")]
    pub fn stream_write(
        &self,
        env: Env,
        id: u32,
        views: Vec<Unknown>,
        callbacks: i32,
        sent: Option<u32>,
    ) -> Result<f64> {
        let hold = |view| Ok(Box::new(HeldBytes::new(&env, view)?) as Payload);
        let payloads = views.iter().map(hold).collect::<Result<_>>()?;
        Ok(count(self.stream(id).and_then(|stream| {
            let report = report_write(&self.bridge.inbox, id, callbacks);
            stream.write_vectored(payloads, self.sent_handle(sent)?.as_ref(), report)?;
            Ok(stream.write_queue_size())
        })))
    }

    #[napi(catch_unwind, ts_args_type = "id: number, views: Uint8Array[], sent?: number")]
    pub fn stream_try_write(&self, id: u32, views: Vec<BufferSlice>, sent: Option<u32>) -> f64 {
        let slices: Vec<_> = views.iter().map(|view| IoSlice::new(view)).collect();
        count(self.stream(id).and_then(|stream| stream.try_write(&slices, self.sent_handle(sent)?.as_ref())))
    }

    #[napi(catch_unwind)]
    pub fn stream_shutdown(&self, id: u32) -> i32 {
        status(self.stream(id).and_then(|stream| stream.shutdown(self.bridge.reporter(EventKind::ShutDown, id))))
    }

    #[napi(catch_unwind)]
    pub fn stream_write_queue_size(&self, id: u32) -> f64 {
        self.stream(id).map_or(0, |stream| stream.write_queue_size()) as f64
    }

    #[napi(catch_unwind)]
    pub fn stream_set_blocking(&self, id: u32, blocking: bool) -> i32 {
        status(self.stream(id).and_then(|stream| stream.set_blocking(blocking)))
    }

    fn stream(&self, id: u32) -> uvium::Result<Stream> {
        self.bridge.get(id)
    }

    fn sent_handle(&self, id: Option<u32>) -> uvium::Result<Option<Handle>> {
        id.map(|id| self.bridge.handle(id)).transpose()
    }
}
