//! The backend for Windows. No handle that it opens is inherited.

mod blocking;
pub mod child;
pub mod clock;
pub mod crt;
pub mod descriptor;
mod errand;
pub mod errno;
pub mod fs;
pub mod interface;
pub mod local;
pub mod machine;
pub mod os_str;
mod pipe;
pub mod poller;
mod port;
mod program;
mod raw;
mod registry;
pub mod resolver;
pub mod signal;
pub mod signal_mask;
pub mod socket;
pub mod stream;
pub mod system;
pub mod tcp;
pub mod terminal;
mod text;
pub mod thread;
pub mod udp;
pub mod watch;

use errno::last_error;
pub use program::{at_exit, host_symbol, is_preloaded, threads_run_at_exit};
pub use raw::{AsDescriptor, AsRawDescriptor, BorrowedDescriptor, IntoRawDescriptor, OwnedDescriptor, RawDescriptor};

/// The most buffers that one vectored call takes.
pub const IOV_MAX: usize = 1024;
pub const PROFILER_SIGNAL: Option<i32> = None;

/// Large pages need a privilege here.
pub fn prefer_huge_pages<T>(_memory: &[T]) {}
