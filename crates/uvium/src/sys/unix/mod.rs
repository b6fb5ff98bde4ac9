//! The backend for Linux and macOS.
//!
//! Functions here retry on `EINTR`, and open every descriptor close-on-exec. They are written against POSIX. One for
//! which Linux has something faster begins with `on_linux!`. What POSIX has no word for comes from `platform`.

// Where `on_linux!` is empty, some arguments have no use.
#![cfg_attr(not(target_os = "linux"), allow(unused_variables))]

/// Returns this on Linux, unless the POSIX calls have been asked for. It may name the module `linux`.
macro_rules! on_linux {
    ($result:expr) => {
        #[cfg(target_os = "linux")]
        {
            use $crate::sys::unix::linux;
            if !linux::is_switched_off() {
                return $result;
            }
        }
    };
}

/// Like `on_linux!`, for a call that an old kernel or a sandbox may refuse. Then the POSIX calls follow.
macro_rules! on_linux_if_allowed {
    ($result:expr) => {
        #[cfg(target_os = "linux")]
        {
            use $crate::sys::unix::linux;
            if !linux::is_switched_off() {
                match $result {
                    Err(error) if linux::is_refusal(error) => {}
                    result => return result,
                }
            }
        }
    };
}

mod bell;
pub mod child;
pub mod clock;
mod cloexec;
mod command;
pub mod descriptor;
pub mod errno;
pub mod fs;
pub mod interface;
pub mod local;
pub mod nonblocking;
pub mod os_str;
pub mod poller;
pub mod resolver;
mod selecting;
pub mod signal;
pub mod signal_mask;
pub mod socket;
mod socket_options;
mod spawn;
pub mod stream;
pub mod system;
pub mod tcp;
pub mod terminal;
pub mod udp;
pub mod watch;

#[cfg(target_os = "linux")]
pub mod linux;
#[cfg(target_os = "linux")]
pub use linux as platform;
#[cfg(target_os = "macos")]
pub mod macos;
#[cfg(target_os = "macos")]
pub use macos as platform;
pub use platform::{machine, thread};

pub use std::os::fd::{
    AsFd as AsDescriptor, AsRawFd as AsRawDescriptor, BorrowedFd as BorrowedDescriptor, IntoRawFd as IntoRawDescriptor,
    OwnedFd as OwnedDescriptor, RawFd as RawDescriptor,
};

use crate::{Error, Result};

/// The most buffers that one vectored call takes.
pub const IOV_MAX: usize = 1024;
pub const PROFILER_SIGNAL: Option<i32> = Some(libc::SIGPROF);

/// A hint for memory that is about to be filled whole. Page faults take most of the time of reading a large file.
pub fn prefer_huge_pages<T>(memory: &[T]) {
    on_linux!(linux::memory::prefer_huge_pages(memory));
}

/// The address of something that the program, or a library of it, exports.
pub fn host_symbol(name: &std::ffi::CStr) -> Option<std::ptr::NonNull<()>> {
    // SAFETY: the name ends in a NUL.
    std::ptr::NonNull::new(unsafe { libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()) }.cast())
}

/// Whether a library of `LD_PRELOAD` stands in for one of these functions of the C library. This crate's calls pass it by.
pub fn is_preloaded(functions: &[&std::ffi::CStr]) -> bool {
    #[cfg(target_os = "linux")]
    return linux::preload::replaces_any(functions);
    #[cfg(not(target_os = "linux"))]
    false
}

/// Whether other threads still run when the actions of `at_exit` do.
pub fn threads_run_at_exit() -> bool {
    true
}

/// Has `exit` call `action`.
pub fn at_exit(action: extern "C" fn()) {
    // SAFETY: the function takes no arguments, and being `extern "C"` it does not unwind.
    unsafe { libc::atexit(action) };
}

fn retry<T, E: Into<Error>>(mut call: impl FnMut() -> Result<T, E>) -> Result<T> {
    loop {
        match call().map_err(Into::into) {
            Err(Error::EINTR) => {}
            result => return result,
        }
    }
}

/// For a libc call that returns -1 on failure.
fn check(result: i32) -> Result<i32> {
    if result == -1 { Err(last_error()) } else { Ok(result) }
}

fn last_error() -> Error {
    std::io::Error::last_os_error().into()
}
