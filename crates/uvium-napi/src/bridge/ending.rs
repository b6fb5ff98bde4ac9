//! Finishes this thread's writes when the thread or the process ends.

use std::cell::Cell;
use std::ptr;
use std::rc::Rc;
use std::time::Duration;

use napi::{Env, Result, sys};
use napi_derive::napi;
use uvium::Loop;

use super::{BRIDGES, Bridge};

/// For work that changes nothing. Bounded, because a read from a FIFO or a wait for a lock may never end.
const WIND_DOWN: Duration = Duration::from_secs(1);

thread_local! {
    static IS_EXITING: Cell<bool> = const { Cell::new(false) };
}

/// For a loop that is made by a later listener for 'exit'.
pub(super) fn catch_up(event_loop: &Loop) {
    if IS_EXITING.get() {
        event_loop.prepare_to_exit();
    }
}

fn bridges() -> Vec<Rc<Bridge>> {
    BRIDGES.with(|bridges| bridges.borrow().iter().map(|(_, bridge)| bridge.clone()).collect())
}

fn loops() -> Vec<Loop> {
    bridges().iter().map(|bridge| bridge.event_loop.clone()).collect()
}

/// `process.exit()` runs no cleanup hook, and JavaScript's memory is out of reach once it has begun.
#[napi(catch_unwind)]
pub fn prepare_to_end() {
    IS_EXITING.set(true);
    loops().iter().for_each(Loop::prepare_to_exit);
}

/// Node closes a Worker's plain descriptors after its cleanup hooks, and their numbers may go to other files at once.
#[napi(catch_unwind)]
pub fn wind_down_at_end(env: Env) -> Result<()> {
    let hook = |env| {
        let mut scope = ptr::null_mut();
        // SAFETY: hooks run on the environment's thread, latest first, so its own teardown is yet to come. Looking up the
        // bytes of a write needs a scope, and Node opens none for a hook.
        unsafe {
            if sys::napi_open_handle_scope(env, &mut scope) == sys::Status::napi_ok {
                bridges().iter().for_each(|bridge| bridge.stage.flush_rest(bridge));
                loops().iter().for_each(|event_loop| event_loop.wind_down_work(WIND_DOWN));
                sys::napi_close_handle_scope(env, scope);
            }
        }
    };
    env.add_env_cleanup_hook(env.raw(), hook).map(drop)
}
