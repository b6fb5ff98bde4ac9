//! Every system call, platform condition and `unsafe` block of the crate.

#[cfg(not(all(any(target_os = "linux", target_os = "macos"), target_pointer_width = "64")))]
compile_error!("uvium supports 64-bit Linux and macOS only");

#[cfg(unix)]
mod unix;
#[cfg(unix)]
pub use unix::*;
