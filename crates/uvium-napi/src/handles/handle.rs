use napi_derive::napi;

use crate::bridge::EventKind;
use crate::convert::count;
use crate::event_loop::NativeLoop;

#[napi]
impl NativeLoop {
    #[napi(catch_unwind)]
    pub fn handle_close(&self, id: u32) {
        if let Some(handle) = self.bridge.unregister(id) {
            let inbox = self.bridge.inbox.clone();
            handle.close_with(move || inbox.push(EventKind::Closed, id, 0, 0));
        }
    }

    #[napi(catch_unwind)]
    pub fn handle_set_ref(&self, id: u32, referenced: bool) {
        if let Ok(handle) = self.bridge.handle(id) {
            handle.set_ref(referenced);
        }
    }

    #[napi(catch_unwind)]
    pub fn handle_is_active(&self, id: u32) -> bool {
        self.bridge.handle(id).is_ok_and(|handle| handle.is_active())
    }

    #[napi(catch_unwind)]
    pub fn handle_fileno(&self, id: u32) -> i32 {
        self.bridge.handle(id).and_then(|handle| handle.fileno()).unwrap_or_else(uvium::Error::errno)
    }

    /// Sets the size unless `size` is 0, and returns it.
    #[napi(catch_unwind)]
    pub fn handle_send_buffer_size(&self, id: u32, size: u32) -> f64 {
        count(self.bridge.handle(id).and_then(|handle| {
            if size > 0 {
                handle.set_send_buffer_size(size as usize)?;
            }
            handle.send_buffer_size()
        }))
    }

    /// Sets the size unless `size` is 0, and returns it.
    #[napi(catch_unwind)]
    pub fn handle_recv_buffer_size(&self, id: u32, size: u32) -> f64 {
        count(self.bridge.handle(id).and_then(|handle| {
            if size > 0 {
                handle.set_recv_buffer_size(size as usize)?;
            }
            handle.recv_buffer_size()
        }))
    }
}
