//! A signal as Node's own loop hears of it, which is last in its poll phase.

use std::cell::RefCell;
use std::rc::Rc;

use napi::CleanupEnvHook;
use napi::bindgen_prelude::*;
use napi_derive::napi;

use super::host_callback::HostCallback;
use super::host_handle::{HostHandle, Kind};

type Gate = Rc<RefCell<Option<HostHandle>>>;

/// libuv queues each signal for each handle, and drops all once a few thousand wait. So close it when it is not needed.
#[napi]
pub struct HostSignal {
    gate: Gate,
    cleanup: Option<CleanupEnvHook<Gate>>,
    signal: i32,
}

/// It starts unreferenced. Null if the host refuses.
#[napi(catch_unwind)]
pub fn host_on_signal(
    env: Env,
    signal: i32,
    #[napi(ts_arg_type = "() => void")] callback: Unknown,
) -> Result<Option<HostSignal>> {
    let callback = HostCallback::new(&env, &callback)?;
    let Some(handle) = HostHandle::open(&env, Kind::Signal(signal), move || callback.call(false))? else {
        return Ok(None);
    };
    // libuv has put its handler in the place of ours.
    uvium::reclaim_signal(signal);
    let gate = Rc::new(RefCell::new(Some(handle)));
    let cleanup = env.add_env_cleanup_hook(gate.clone(), |gate| drop(gate.take()))?;
    Ok(Some(HostSignal { gate, cleanup: Some(cleanup), signal }))
}

#[napi]
impl HostSignal {
    #[napi(catch_unwind)]
    pub fn set_ref(&self, is_referenced: bool) {
        self.gate.borrow().iter().for_each(|handle| handle.set_ref(is_referenced));
    }

    #[napi(catch_unwind)]
    pub fn close(&mut self, env: Env) -> Result<()> {
        self.gate.take();
        // libuv has put the default action back.
        uvium::reclaim_signal(self.signal);
        self.cleanup.take().map_or(Ok(()), |cleanup| env.remove_env_cleanup_hook(cleanup))
    }
}
