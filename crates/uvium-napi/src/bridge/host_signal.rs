//! A signal as Node's own loop hears of it, which is last in its poll phase.

use napi::bindgen_prelude::*;
use napi_derive::napi;

use super::host_callback::HostCallback;
use super::host_handle::{HostHandle, Kind};

/// For as long as the thread lives, and without keeping it alive. False if the host refuses.
#[napi(catch_unwind)]
pub fn host_on_signal(env: Env, signal: i32, #[napi(ts_arg_type = "() => void")] callback: Unknown) -> Result<bool> {
    let callback = HostCallback::new(&env, &callback)?;
    let Some(handle) = HostHandle::open(&env, Kind::Signal(signal), move || callback.call(false))? else {
        return Ok(false);
    };
    env.add_env_cleanup_hook(handle, drop).map(|_| true)
}
