use napi_derive::napi;
use uvium::fs::FileNumber;
use uvium::{AsRawDescriptor, Handle, IntoRawDescriptor, Pipe, Result, Tcp, Udp};

use crate::bridge::{Bridge, EventKind};
use crate::convert::{count, descriptor, status};

fn handle(key: u32, id: u32) -> Result<Handle> {
    Bridge::of(key)?.handle(id)
}

#[napi(catch_unwind)]
pub fn handle_close(key: u32, id: u32) {
    if let Ok(bridge) = Bridge::of(key)
        && let Some(handle) = bridge.unregister(id)
    {
        let inbox = bridge.inbox.clone();
        handle.close_with(move || inbox.push(EventKind::Closed, id, 0, 0));
    }
}

#[napi(catch_unwind)]
pub fn handle_set_ref(key: u32, id: u32, referenced: bool) -> i32 {
    status(handle(key, id).map(|handle| handle.set_ref(referenced)))
}

#[napi(catch_unwind)]
pub fn handle_is_active(key: u32, id: u32) -> bool {
    handle(key, id).is_ok_and(|handle| handle.is_active())
}

#[napi(catch_unwind)]
pub fn handle_fileno(key: u32, id: u32) -> i32 {
    descriptor(handle(key, id).and_then(|handle| handle.fileno()))
}

/// Has a pipe or a socket open a duplicate of `fd`, which is closed again if that fails.
pub(super) fn open_duplicate(handle: &Handle, fd: i32) -> Result<()> {
    if let Ok(pipe) = Pipe::try_from(handle) {
        let copy = uvium::fs::dup(fd)?;
        return pipe.open(copy.number()).map(|()| _ = copy.into_number());
    }
    let copy = uvium::duplicate_socket(fd as _)?;
    match Tcp::try_from(handle) {
        Ok(tcp) => tcp.open(copy.as_raw_fd()),
        Err(_) => Udp::try_from(handle)?.open(copy.as_raw_fd()),
    }
    .map(|()| _ = copy.into_raw_fd())
}

#[napi(catch_unwind)]
pub fn handle_open_duplicate(key: u32, id: u32, fd: i32) -> i32 {
    status(handle(key, id).and_then(|handle| open_duplicate(&handle, fd)))
}

/// Sets the size unless `size` is 0, and returns it.
#[napi(catch_unwind)]
pub fn handle_send_buffer_size(key: u32, id: u32, size: u32) -> f64 {
    count(handle(key, id).and_then(|handle| {
        if size > 0 {
            handle.set_send_buffer_size(size as usize)?;
        }
        handle.send_buffer_size()
    }))
}

/// Sets the size unless `size` is 0, and returns it.
#[napi(catch_unwind)]
pub fn handle_recv_buffer_size(key: u32, id: u32, size: u32) -> f64 {
    count(handle(key, id).and_then(|handle| {
        if size > 0 {
            handle.set_recv_buffer_size(size as usize)?;
        }
        handle.recv_buffer_size()
    }))
}

/// Asks for a `Replay` record in the next pending phase.
#[napi(catch_unwind)]
pub fn handle_replay(key: u32, id: u32) -> i32 {
    status(Bridge::of(key).and_then(|bridge| {
        let (handle, inbox) = (bridge.handle(id)?, bridge.inbox.clone());
        bridge.event_loop.defer(move || {
            // The id of a closed handle may be another's by now.
            if !handle.is_closing() {
                inbox.push(EventKind::Replay, id, 0, 0);
            }
        });
        Ok(())
    }))
}
