//! Linux: calls that are faster than POSIX's, and what POSIX has no word for.

pub mod bell;
pub mod cloexec;
pub mod fs;
pub mod inotify;
pub mod machine;
pub mod memory;
pub mod mounts;
pub mod net;
pub mod preload;
pub mod process;
mod segments;
pub mod thread;
pub mod watch;

use std::sync::LazyLock;

pub use libc::{ENONET, EREMOTEIO, EUNATCH};

use crate::Error;

pub const PRIORITY_INTEREST: mio::Interest = mio::Interest::PRIORITY;
/// The bytes in a unit of `ru_maxrss`.
pub const MAXRSS_UNIT: u64 = 1024;

/// Whether `UVIUM_PORTABLE=1` asks for the POSIX calls instead.
pub fn is_switched_off() -> bool {
    static SWITCH: LazyLock<bool> = LazyLock::new(|| std::env::var("UVIUM_PORTABLE").as_deref() == Ok("1"));
    *SWITCH
}

/// Whether the error may mean that the call itself is missing or forbidden.
pub fn is_refusal(error: Error) -> bool {
    matches!(error, Error::ENOSYS | Error::EPERM)
}
