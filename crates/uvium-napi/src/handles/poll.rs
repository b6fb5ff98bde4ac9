use napi_derive::napi;
use uvium::{Poll, PollEvents};

use crate::bridge::{EventKind, init, with};
use crate::convert::status;

#[napi]
pub enum PollBit {
    Readable = 1,
    Writable = 2,
    Prioritized = 4,
    Disconnect = 8,
}

const _: () = assert!(
    PollBit::Readable as u8 == PollEvents::READABLE.bits()
        && PollBit::Writable as u8 == PollEvents::WRITABLE.bits()
        && PollBit::Prioritized as u8 == PollEvents::PRIORITIZED.bits()
        && PollBit::Disconnect as u8 == PollEvents::DISCONNECT.bits()
);

#[napi(catch_unwind)]
pub fn poll_init(key: u32, id: u32, fd: i32) -> i32 {
    status(init(key, id, |event_loop| Poll::new(event_loop, fd as _)))
}

/// No events is a stop. A `Fired` record's second value is the events, or an error number.
#[napi(catch_unwind)]
pub fn poll_start(key: u32, id: u32, epoch: i32, events: u8) -> i32 {
    status(with(key, id, |poll: Poll, bridge| {
        if events == 0 {
            poll.stop();
            return Ok(());
        }
        let inbox = bridge.inbox.clone();
        poll.start(PollEvents::from_bits_truncate(events), move |_, result| {
            inbox.push(
                EventKind::Fired,
                id,
                epoch,
                result.map_or_else(uvium::Error::errno, |ready| ready.bits().into()),
            );
        })
    }))
}
