//! A signal as Node's own loop hears of it, which is last in its poll phase.

use std::cell::RefCell;
use std::rc::Rc;

use napi::bindgen_prelude::*;
use napi_derive::napi;

use super::host_callback::HostCallback;
use super::host_handle::{HostHandle, Kind};

/// libuv queues a signal for each handle that listens, and drops all once a few thousand wait. So a user keeps one
/// handle, and stops it when it can.
#[napi]
pub struct HostSignal {
    /// Emptied when the thread ends.
    handle: Rc<RefCell<Option<HostHandle>>>,
}

/// It starts stopped. Null if the host refuses.
#[napi(catch_unwind)]
pub fn host_signal(env: Env, #[napi(ts_arg_type = "() => void")] callback: Unknown) -> Result<Option<HostSignal>> {
    let callback = HostCallback::new(&env, &callback)?;
    let Some(handle) = HostHandle::open(&env, Kind::Signal, move || callback.call(0))? else { return Ok(None) };
    let handle = Rc::new(RefCell::new(Some(handle)));
    env.add_env_cleanup_hook(handle.clone(), |handle| drop(handle.take()))?;
    Ok(Some(HostSignal { handle }))
}

#[napi]
impl HostSignal {
    /// Returns whether that worked.
    #[napi(catch_unwind)]
    pub fn set_listening(&self, signal: i32, listens: bool) -> bool {
        let is_done = self.handle.borrow().as_ref().is_some_and(|handle| handle.set_signal(listens.then_some(signal)));
        // libuv replaces the handler of any `Signal` of ours, both when it starts and when it stops.
        uvium::reclaim_signal(signal);
        is_done
    }

    #[napi(catch_unwind)]
    pub fn set_ref(&self, is_referenced: bool) {
        self.handle.borrow().iter().for_each(|handle| handle.set_ref(is_referenced));
    }
}
