//! The backend for Windows. No handle that it opens is inherited.

mod raw;

pub use raw::{AsDescriptor, AsRawDescriptor, BorrowedDescriptor, IntoRawDescriptor, OwnedDescriptor, RawDescriptor};

use crate::{Error, Result};

/// For a call that returns `FALSE` on failure.
fn check(result: windows_sys::core::BOOL) -> Result<()> {
    if result == 0 { Err(last_error()) } else { Ok(()) }
}

fn last_error() -> Error {
    std::io::Error::last_os_error().into()
}
