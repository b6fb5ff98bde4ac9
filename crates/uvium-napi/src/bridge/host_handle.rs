//! Handles of Node's own libuv, whose few functions are taken from the process.

use std::ffi::{CStr, c_int, c_void};
use std::ptr;
use std::sync::OnceLock;

use napi::bindgen_prelude::*;
use napi::{check_status, sys};

const READABLE: c_int = 1;

/// A `uv_handle_t`. Its first field is the user's.
type RawHandle = *mut *mut State;
type RawLoop = *mut sys::uv_loop_s;
type Init = unsafe extern "C" fn(RawLoop, RawHandle) -> c_int;
type Start = unsafe extern "C" fn(RawHandle, unsafe extern "C" fn(RawHandle)) -> c_int;

struct Libuv {
    handle_size: unsafe extern "C" fn(c_int) -> usize,
    poll_init: unsafe extern "C" fn(RawLoop, RawHandle, c_int) -> c_int,
    poll_start: unsafe extern "C" fn(RawHandle, c_int, unsafe extern "C" fn(RawHandle, c_int, c_int)) -> c_int,
    check_init: Init,
    check_start: Start,
    check_stop: unsafe extern "C" fn(RawHandle) -> c_int,
    walk: unsafe extern "C" fn(RawLoop, unsafe extern "C" fn(RawHandle, *mut c_void), *mut c_void),
    type_of: unsafe extern "C" fn(RawHandle) -> c_int,
    is_active: unsafe extern "C" fn(RawHandle) -> c_int,
    prepare_init: Init,
    prepare_start: Start,
    idle_init: Init,
    idle_start: Start,
    idle_stop: unsafe extern "C" fn(RawHandle) -> c_int,
    signal_init: Init,
    signal_start: unsafe extern "C" fn(RawHandle, unsafe extern "C" fn(RawHandle, c_int), c_int) -> c_int,
    signal_stop: unsafe extern "C" fn(RawHandle) -> c_int,
    backend_fd: unsafe extern "C" fn(RawLoop) -> c_int,
    backend_timeout: unsafe extern "C" fn(RawLoop) -> c_int,
    add_ref: unsafe extern "C" fn(RawHandle),
    unref: unsafe extern "C" fn(RawHandle),
    close: unsafe extern "C" fn(RawHandle, unsafe extern "C" fn(RawHandle)),
}

/// # Safety
/// `F` must be the function's type.
pub(super) unsafe fn symbol<F>(name: &CStr) -> Option<F> {
    // SAFETY: the caller vouches for the type, and a function pointer has the size of an address.
    uvium::host_symbol(name).map(|address| unsafe { std::mem::transmute_copy(&address) })
}

fn libuv() -> Option<&'static Libuv> {
    static LIBUV: OnceLock<Option<Libuv>> = OnceLock::new();
    // SAFETY: the fields have the types that uv.h declares.
    let find = || unsafe {
        Some(Libuv {
            handle_size: symbol(c"uv_handle_size")?,
            poll_init: symbol(c"uv_poll_init")?,
            poll_start: symbol(c"uv_poll_start")?,
            check_init: symbol(c"uv_check_init")?,
            check_start: symbol(c"uv_check_start")?,
            check_stop: symbol(c"uv_check_stop")?,
            walk: symbol(c"uv_walk")?,
            type_of: symbol(c"uv_handle_get_type")?,
            is_active: symbol(c"uv_is_active")?,
            prepare_init: symbol(c"uv_prepare_init")?,
            prepare_start: symbol(c"uv_prepare_start")?,
            idle_init: symbol(c"uv_idle_init")?,
            idle_start: symbol(c"uv_idle_start")?,
            idle_stop: symbol(c"uv_idle_stop")?,
            signal_init: symbol(c"uv_signal_init")?,
            signal_start: symbol(c"uv_signal_start")?,
            signal_stop: symbol(c"uv_signal_stop")?,
            backend_fd: symbol(c"uv_backend_fd")?,
            backend_timeout: symbol(c"uv_backend_timeout")?,
            add_ref: symbol(c"uv_ref")?,
            unref: symbol(c"uv_unref")?,
            close: symbol(c"uv_close")?,
        })
    };
    LIBUV.get_or_init(find).as_ref()
}

#[derive(Clone, Copy)]
pub enum Kind {
    /// Unreferenced, and called when the descriptor is readable.
    Poll(c_int),
    /// Unreferenced, and called before each poll phase.
    Prepare,
    /// Unreferenced, and called after each poll phase. libuv runs the latest first, so it comes before the immediates.
    Check,
    /// Between `set_idling(true)` and `set_idling(false)`, it is called before each poll, and Node neither sleeps nor ends.
    Idle,
    /// Called when the signal of `set_signal` has come.
    Signal,
}

impl Kind {
    /// The `uv_handle_type`, which libuv's ABI fixes.
    fn number(self) -> c_int {
        match self {
            Self::Check => 2,
            Self::Idle => 6,
            Self::Poll(_) => 8,
            Self::Prepare => 9,
            Self::Signal => 16,
        }
    }
}

/// Lives until libuv has closed the handle.
struct State {
    callback: Box<dyn Fn()>,
    /// Keeps the environment, and with it this library, until then.
    cleanup: sys::napi_async_cleanup_hook_handle,
    memory: Box<[u128]>,
}

/// It must be dropped by a cleanup hook at the latest. Its callback is dropped while the environment still lives.
pub struct HostHandle {
    libuv: &'static Libuv,
    node_loop: RawLoop,
    raw: RawHandle,
    kind: Kind,
}

impl HostHandle {
    /// `None` if the host has no libuv, or that refuses.
    pub fn open(env: &Env, kind: Kind, callback: impl Fn() + 'static) -> Result<Option<Self>> {
        let Some(libuv) = libuv() else { return Ok(None) };
        // SAFETY: the values belong to the call under way. The handle's memory has the size that libuv asks for, and
        // neither moves nor goes before `closed`. It is initialized and started by the functions of its kind.
        unsafe {
            let mut node_loop = ptr::null_mut();
            check_status!(sys::napi_get_uv_event_loop(env.raw(), &mut node_loop))?;
            let memory = vec![0; (libuv.handle_size)(kind.number()).div_ceil(size_of::<u128>())].into_boxed_slice();
            let mut state = Box::new(State { callback: Box::new(callback), cleanup: ptr::null_mut(), memory });
            let raw: RawHandle = state.memory.as_mut_ptr().cast();
            let status = match kind {
                Kind::Poll(fd) => (libuv.poll_init)(node_loop, raw, fd),
                Kind::Prepare => (libuv.prepare_init)(node_loop, raw),
                Kind::Check => (libuv.check_init)(node_loop, raw),
                Kind::Idle => (libuv.idle_init)(node_loop, raw),
                Kind::Signal => (libuv.signal_init)(node_loop, raw),
            };
            if status != 0 {
                return Ok(None);
            }
            *raw = Box::into_raw(state);
            let handle = Self { libuv, node_loop, raw, kind };
            let cleanup = &mut (**raw).cleanup;
            check_status!(sys::napi_add_async_cleanup_hook(env.raw(), Some(wait), ptr::null_mut(), cleanup))?;
            let status = match kind {
                Kind::Poll(_) => (libuv.poll_start)(raw, READABLE, readable),
                Kind::Prepare => (libuv.prepare_start)(raw, call),
                Kind::Check => (libuv.check_start)(raw, call),
                Kind::Idle | Kind::Signal => return Ok(Some(handle)),
            };
            (libuv.unref)(raw);
            Ok((status == 0).then_some(handle))
        }
    }

    pub fn set_idling(&self, is_idling: bool) {
        assert!(matches!(self.kind, Kind::Idle));
        // SAFETY: it is an open idle handle, and this is its thread.
        unsafe { if is_idling { (self.libuv.idle_start)(self.raw, call) } else { (self.libuv.idle_stop)(self.raw) } };
    }

    /// `None` stops it. Returns whether that worked.
    pub fn set_signal(&self, signal: Option<c_int>) -> bool {
        assert!(matches!(self.kind, Kind::Signal));
        // SAFETY: it is an open signal handle, and this is its thread.
        let status = unsafe {
            match signal {
                Some(signal) => (self.libuv.signal_start)(self.raw, signalled, signal),
                None => (self.libuv.signal_stop)(self.raw),
            }
        };
        status == 0
    }

    pub fn set_ref(&self, is_referenced: bool) {
        // SAFETY: the handle is open, and this is its thread.
        unsafe { (if is_referenced { self.libuv.add_ref } else { self.libuv.unref })(self.raw) }
    }

    /// While libuv runs its check handles, those still to come are on a list of that call's own, where a nested run of
    /// the loop does not find them. This puts them back.
    pub fn requeue_checks(&self) {
        // SAFETY: a loop outlives its open handles, and this is its thread.
        unsafe { (self.libuv.walk)(self.node_loop, restart_if_check, ptr::null_mut()) }
    }

    /// Node's poller, unless Node has something to do without waiting on it.
    pub fn poller_if_drowsy(&self) -> Option<c_int> {
        // SAFETY: a loop outlives its open handles, and this is its thread.
        unsafe { ((self.libuv.backend_timeout)(self.node_loop) != 0).then(|| (self.libuv.backend_fd)(self.node_loop)) }
    }
}

impl Drop for HostHandle {
    fn drop(&mut self) {
        // SAFETY: the handle is open, and this is its thread. Closing stops it at once.
        unsafe { (self.libuv.close)(self.raw, closed) };
    }
}

unsafe extern "C" fn call(handle: RawHandle) {
    // SAFETY: libuv calls this while the handle is open. If the callback closes it, the state lives until the closing phase.
    unsafe { ((**handle).callback)() }
}

unsafe extern "C" fn readable(handle: RawHandle, _status: c_int, _events: c_int) {
    // SAFETY: libuv calls this while the handle is open.
    unsafe { call(handle) }
}

unsafe extern "C" fn signalled(handle: RawHandle, _signal: c_int) {
    // SAFETY: libuv calls this while the handle is open.
    unsafe { call(handle) }
}

unsafe extern "C" fn restart_if_check(handle: RawHandle, _argument: *mut c_void) {
    let Some(libuv) = libuv() else { return };
    let kind = Kind::Check.number();
    // SAFETY: libuv walks its open handles, on their thread. On Unix, the only hosts that poll our loop, its ABI has a
    // `uv_check_t` end with the callback and the two links of a queue.
    unsafe {
        if (libuv.type_of)(handle) == kind && (libuv.is_active)(handle) != 0 {
            let callback =
                handle.byte_add((libuv.handle_size)(kind)).sub(3).cast::<unsafe extern "C" fn(RawHandle)>().read();
            (libuv.check_stop)(handle);
            (libuv.check_start)(handle, callback);
        }
    }
}

/// The hook has nothing to do. Node goes on turning its loop until `closed` removes it.
unsafe extern "C" fn wait(_hook: sys::napi_async_cleanup_hook_handle, _data: *mut c_void) {}

unsafe extern "C" fn closed(handle: RawHandle) {
    // SAFETY: libuv is done with the handle, and the cleanup hook has kept the environment.
    unsafe {
        let State { callback, cleanup, .. } = *Box::from_raw(*handle);
        drop(callback);
        sys::napi_remove_async_cleanup_hook(cleanup);
    }
}
