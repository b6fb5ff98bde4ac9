//! Every system call, platform condition and `unsafe` block of the crate.

#[cfg(not(all(any(target_os = "linux", target_os = "macos", windows), target_pointer_width = "64")))]
compile_error!("uvium supports 64-bit Linux, macOS and Windows only");

pub mod error;
pub mod types;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(unix)]
pub use unix::*;
#[cfg(windows)]
pub use windows::*;
