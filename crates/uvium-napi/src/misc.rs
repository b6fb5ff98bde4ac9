//! Functions that need no loop.

use napi::bindgen_prelude::*;
use napi_derive::napi;
use uvium::{DescriptorKind, Error, IntoRawDescriptor};

use crate::convert::descriptor;

#[napi(catch_unwind)]
pub fn err_name(errno: i32) -> String {
    Error::from_errno(errno).name().into()
}

#[napi(catch_unwind)]
pub fn strerror(errno: i32) -> String {
    Error::from_errno(errno).message().into()
}

#[napi(catch_unwind)]
pub fn error_numbers() -> Vec<i32> {
    Error::all().map(Error::errno).collect()
}

#[napi(catch_unwind)]
pub fn hrtime() -> BigInt {
    uvium::hrtime().into()
}

#[napi(catch_unwind, ts_return_type = "'file' | 'pipe' | 'tcp' | 'tty' | 'udp' | 'unknown'")]
pub fn guess_handle(fd: i32) -> &'static str {
    match uvium::guess_handle(fd) {
        DescriptorKind::File => "file",
        DescriptorKind::Pipe => "pipe",
        DescriptorKind::Tcp => "tcp",
        DescriptorKind::Tty => "tty",
        DescriptorKind::Udp => "udp",
        DescriptorKind::Unknown => "unknown",
    }
}

#[napi(catch_unwind)]
pub fn duplicate_descriptor(fd: i32) -> i32 {
    descriptor(uvium::duplicate_socket(fd as _).map(IntoRawDescriptor::into_raw_fd))
}

#[napi]
pub const VERSION: &str = uvium::VERSION;

/// Raises `uncaughtException` now, and returns if a listener has handled it.
#[napi(catch_unwind)]
pub fn report_uncaught(env: Env, error: Unknown) -> Result<()> {
    // SAFETY: both values belong to the call under way. `Env::fatal_exception` would replace a thrown non-error.
    napi::check_status!(unsafe { napi::sys::napi_fatal_exception(env.raw(), error.raw()) })
}
