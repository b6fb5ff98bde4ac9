//! The sockets of Node's own handles, which on Windows it does not show to JavaScript.

use std::ffi::{c_int, c_void};

use napi::{Env, Result};
use napi_derive::napi;
use uvium::RawDescriptor;

use super::host_handle::symbol;
use crate::convert::number_of;

/// libuv's `UV_TCP` and `UV_UDP`, which its ABI fixes.
const SOCKET_HANDLES: [c_int; 2] = [12, 15];

type RawHandle = *mut c_void;
type Visit = unsafe extern "C" fn(RawHandle, *mut Search);

struct Search {
    walk: unsafe extern "C" fn(*mut napi::sys::uv_loop_s, Visit, *mut Search),
    type_of: unsafe extern "C" fn(RawHandle) -> c_int,
    has_ref: unsafe extern "C" fn(RawHandle) -> c_int,
    fileno: unsafe extern "C" fn(RawHandle, *mut RawDescriptor) -> c_int,
    found: Vec<i32>,
}

impl Search {
    fn new() -> Option<Self> {
        // SAFETY: the fields have the types that uv.h gives these functions in all of libuv 1.
        Some(unsafe {
            Self {
                walk: symbol(c"uv_walk")?,
                type_of: symbol(c"uv_handle_get_type")?,
                has_ref: symbol(c"uv_has_ref")?,
                fileno: symbol(c"uv_fileno")?,
                found: Vec::new(),
            }
        })
    }
}

unsafe extern "C" fn visit(handle: RawHandle, search: *mut Search) {
    let mut socket = 0;
    // SAFETY: libuv passes one of its handles, and the pointer that `walk` was given.
    unsafe {
        let Search { type_of, has_ref, fileno, found, .. } = &mut *search;
        if SOCKET_HANDLES.contains(&type_of(handle)) && has_ref(handle) != 0 && fileno(handle, &mut socket) == 0 {
            found.push(number_of(socket));
        }
    }
}

/// Those of the referenced TCP and UDP handles of this thread. None if the host has no libuv.
#[napi(catch_unwind)]
pub fn referenced_host_sockets(env: Env) -> Result<Vec<i32>> {
    let Some(mut search) = Search::new() else { return Ok(Vec::new()) };
    // SAFETY: this is the loop's thread, and the walk is over when it returns.
    unsafe { (search.walk)(env.get_uv_event_loop()?, visit, &mut search) };
    Ok(search.found)
}
