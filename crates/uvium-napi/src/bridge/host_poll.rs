//! Has Node's own poll wait on our poller. An event then wakes the JavaScript thread itself, in the very iteration in
//! which Node would have seen it. Through the doorbell's thread it comes some tens of microseconds later.

use std::ffi::{CStr, c_int, c_void};
use std::ptr;
use std::sync::OnceLock;

use napi::bindgen_prelude::*;
use napi::{check_status, sys};

/// libuv's `UV_POLL` and `UV_READABLE`, which its ABI fixes.
const POLL_HANDLE: c_int = 8;
const READABLE: c_int = 1;

/// A `uv_poll_t`. Its first field is the user's.
type RawHandle = *mut *mut State;

/// The few functions of libuv that this takes from the process.
struct Host {
    handle_size: unsafe extern "C" fn(c_int) -> usize,
    poll_init: unsafe extern "C" fn(*mut sys::uv_loop_s, RawHandle, c_int) -> c_int,
    poll_start: unsafe extern "C" fn(RawHandle, c_int, unsafe extern "C" fn(RawHandle, c_int, c_int)) -> c_int,
    unref: unsafe extern "C" fn(RawHandle),
    close: unsafe extern "C" fn(RawHandle, unsafe extern "C" fn(RawHandle)),
}

/// # Safety
/// `F` must be the function's type.
pub(super) unsafe fn symbol<F>(name: &CStr) -> Option<F> {
    // SAFETY: the caller vouches for the type, and a function pointer has the size of an address.
    uvium::host_symbol(name).map(|address| unsafe { std::mem::transmute_copy(&address) })
}

fn host() -> Option<&'static Host> {
    static HOST: OnceLock<Option<Host>> = OnceLock::new();
    // SAFETY: the fields have the types that uv.h gives these functions in all of libuv 1.
    let find = || unsafe {
        Some(Host {
            handle_size: symbol(c"uv_handle_size")?,
            poll_init: symbol(c"uv_poll_init")?,
            poll_start: symbol(c"uv_poll_start")?,
            unref: symbol(c"uv_unref")?,
            close: symbol(c"uv_close")?,
        })
    };
    HOST.get_or_init(find).as_ref()
}

/// Lives until libuv has closed the handle.
struct State {
    env: sys::napi_env,
    turn: sys::napi_ref,
    /// Keeps the environment, and with it this library, until then.
    cleanup: sys::napi_async_cleanup_hook_handle,
    memory: Box<[u128]>,
}

pub struct HostPoll(RawHandle, &'static Host);

impl HostPoll {
    /// `None` if the host has no libuv. It must be dropped before `fd` is closed, and by a cleanup hook at the latest.
    pub fn new(env: &Env, fd: c_int, turn: &Unknown) -> Result<Option<Self>> {
        let Some(host) = host() else { return Ok(None) };
        let env = env.raw();
        // SAFETY: the values belong to the call under way. The handle's memory has the size that libuv asks for, and
        // neither moves nor goes before `closed`.
        unsafe {
            let mut node_loop = ptr::null_mut();
            check_status!(sys::napi_get_uv_event_loop(env, &mut node_loop))?;
            let memory = vec![0; (host.handle_size)(POLL_HANDLE).div_ceil(size_of::<u128>())].into_boxed_slice();
            let mut state = Box::new(State { env, turn: ptr::null_mut(), cleanup: ptr::null_mut(), memory });
            let handle: RawHandle = state.memory.as_mut_ptr().cast();
            if (host.poll_init)(node_loop, handle, fd) != 0 {
                return Ok(None);
            }
            let state = Box::into_raw(state);
            *handle = state;
            let poll = Self(handle, host);
            (host.unref)(handle);
            check_status!(sys::napi_create_reference(env, turn.raw(), 1, &mut (*state).turn))?;
            check_status!(sys::napi_add_async_cleanup_hook(env, Some(wait), ptr::null_mut(), &mut (*state).cleanup))?;
            Ok(((host.poll_start)(handle, READABLE, readable) == 0).then_some(poll))
        }
    }
}

impl Drop for HostPoll {
    fn drop(&mut self) {
        // SAFETY: the handle is open, and this is its thread. Closing stops it at once.
        unsafe { (self.1.close)(self.0, closed) };
    }
}

unsafe extern "C" fn readable(handle: RawHandle, _status: c_int, _events: c_int) {
    // SAFETY: libuv calls this on the environment's thread while the handle is open. If the turn closes it, the state
    // still lives until the closing phase.
    unsafe {
        let (env, reference) = ((**handle).env, (**handle).turn);
        let (mut scope, mut turn, mut result) = (ptr::null_mut(), ptr::null_mut(), ptr::null_mut());
        if sys::napi_open_handle_scope(env, &mut scope) != sys::Status::napi_ok {
            return;
        }
        sys::napi_get_reference_value(env, reference, &mut turn);
        let mut has_thrown = false;
        if sys::napi_make_callback(env, ptr::null_mut(), turn, turn, 0, ptr::null(), &mut result)
            != sys::Status::napi_ok
        {
            sys::napi_is_exception_pending(env, &mut has_thrown);
        }
        if has_thrown && sys::napi_get_and_clear_last_exception(env, &mut result) == sys::Status::napi_ok {
            sys::napi_fatal_exception(env, result);
        }
        sys::napi_close_handle_scope(env, scope);
    }
}

/// The hook has nothing to do. Node goes on turning its loop until `closed` removes it.
unsafe extern "C" fn wait(_hook: sys::napi_async_cleanup_hook_handle, _data: *mut c_void) {}

unsafe extern "C" fn closed(handle: RawHandle) {
    // SAFETY: libuv is done with the handle, and the cleanup hook has kept the environment.
    unsafe {
        let state = Box::from_raw(*handle);
        sys::napi_delete_reference(state.env, state.turn);
        sys::napi_remove_async_cleanup_hook(state.cleanup);
    }
}
