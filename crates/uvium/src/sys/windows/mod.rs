//! The backend for Windows. No handle that it opens is inherited.

pub mod child;
pub mod clock;
pub mod crt;
pub mod errno;
pub mod fs;
pub mod interface;
pub mod machine;
pub mod os_str;
mod raw;
mod registry;
pub mod resolver;
pub mod signal;
pub mod signal_mask;
pub mod system;
pub mod terminal;
mod text;
pub mod thread;

pub use raw::{AsDescriptor, AsRawDescriptor, BorrowedDescriptor, IntoRawDescriptor, OwnedDescriptor, RawDescriptor};

use crate::{Error, Result};

/// For a call that returns `FALSE` on failure.
fn check(result: windows_sys::core::BOOL) -> Result<()> {
    if result == 0 { Err(last_error()) } else { Ok(()) }
}

fn last_error() -> Error {
    std::io::Error::last_os_error().into()
}
