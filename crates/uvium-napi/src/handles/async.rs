use std::collections::BTreeMap;
use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use napi::Result;
use napi_derive::napi;
use uvium::{Async, AsyncSender};

use crate::bridge::Bridge;
use crate::convert::thrown;

/// The open async handles of every thread. Tokens are never reused.
static SENDERS: Mutex<BTreeMap<i64, AsyncSender>> = Mutex::new(BTreeMap::new());
static NEXT_TOKEN: AtomicI64 = AtomicI64::new(1);

fn senders() -> MutexGuard<'static, BTreeMap<i64, AsyncSender>> {
    SENDERS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Lives in the handle's callback, so that closing the handle withdraws the token.
struct Listing(i64);

impl Drop for Listing {
    fn drop(&mut self) {
        senders().remove(&self.0);
    }
}

#[napi]
pub struct NativeAsync {
    #[napi(readonly)]
    pub token: i64,
}

#[napi]
impl NativeAsync {
    #[napi(constructor, catch_unwind)]
    pub fn new(key: u32, id: u32) -> Result<Self> {
        let token = NEXT_TOKEN.fetch_add(1, Ordering::Relaxed);
        let (bridge, listing) = (Bridge::of(key).map_err(thrown)?, Listing(token));
        let fire = bridge.firing(id, 0);
        let callback = move |handle: &Async| {
            let _keep = &listing;
            fire(handle);
        };
        let handle = Async::new(&bridge.event_loop, callback).map_err(thrown)?;
        senders().insert(token, handle.sender().clone());
        bridge.register(id, &handle);
        Ok(Self { token })
    }

    /// Returns whether the token names an open handle.
    #[napi(catch_unwind)]
    pub fn send(token: i64) -> bool {
        let sender = senders().get(&token).cloned();
        sender.inspect(AsyncSender::send).is_some()
    }
}
