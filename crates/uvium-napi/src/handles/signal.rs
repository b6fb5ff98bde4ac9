use napi_derive::napi;
use uvium::Signal;

use crate::bridge::{find, init, with};
use crate::convert::status;

#[napi(catch_unwind)]
pub fn signal_init(key: u32, id: u32) -> i32 {
    status(init(key, id, Signal::new))
}

#[napi(catch_unwind)]
pub fn signal_start(key: u32, id: u32, epoch: i32, number: i32, is_oneshot: bool) -> i32 {
    status(with(key, id, |signal: Signal, bridge| {
        let fire = bridge.firing(id, epoch);
        let callback = move |signal: &Signal, _| fire(signal);
        if is_oneshot { signal.start_oneshot(number, callback) } else { signal.start(number, callback) }
    }))
}

#[napi(catch_unwind)]
pub fn signal_stop(key: u32, id: u32) -> i32 {
    status(find(key, id).map(|signal: Signal| signal.stop()))
}

#[napi(catch_unwind)]
pub fn signal_reclaim(number: i32) {
    uvium::reclaim_signal(number);
}

#[napi(catch_unwind)]
pub fn signal_silence_earlier(number: i32) {
    uvium::silence_earlier_handler(number);
}

#[napi(catch_unwind)]
pub fn signal_share(number: i32, is_shared: bool) {
    uvium::share_signal(number, is_shared);
}
