//! Every system call, platform condition and `unsafe` block of the crate.
//!
//! Functions here retry on `EINTR`, and open every descriptor close-on-exec.

#[cfg(not(all(target_os = "linux", target_pointer_width = "64")))]
compile_error!("uvium supports 64-bit Linux only");

pub mod bell;
pub mod child;
pub mod clock;
pub mod descriptor;
pub mod fs;
pub mod inotify;
pub mod interface;
pub mod machine;
pub mod memory;
pub mod resolver;
pub mod signal;
pub mod signal_mask;
pub mod socket;
pub mod spawn;
pub mod system;
pub mod tcp;
pub mod terminal;
pub mod udp;
pub mod unix;

use crate::{Error, Result};

/// Error numbers that not every platform has.
pub mod errno {
    pub use libc::{ENONET, EREMOTEIO, EUNATCH};
}

pub const PRIORITY_INTEREST: mio::Interest = mio::Interest::PRIORITY;

/// The most buffers that one vectored call takes.
pub const IOV_MAX: usize = 1024;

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
