//! libuv's event loop, written again in Rust on mio.
//!
//! A [`Loop`] and its handles belong to one thread. Handles are cheap to clone, and every clone names the same handle.
//! The loop keeps a handle until it is closed, whether or not a clone is left.
//!
//! ```
//! use uvium::{Loop, RunMode, Timer};
//!
//! let event_loop = Loop::new()?;
//! Timer::new(&event_loop)?.start(1, 0, |timer| timer.close())?;
//! event_loop.run(RunMode::Default)?;
//! event_loop.close()?;
//! # Ok::<(), uvium::Error>(())
//! ```

#![deny(unsafe_code)]
#![warn(missing_docs)]

mod address;
mod callback;
pub mod dns;
mod doorbell;
mod event_loop;
pub mod fs;
mod guess;
mod handles;
pub mod os;
mod parallel;
mod payload;
mod pool;
mod random;
#[allow(unsafe_code)]
mod sys;
mod wake;
pub mod watch;

use std::sync;

use sys::lock;

pub use address::{format_host, parse_address};
pub use doorbell::Doorbell;
pub use event_loop::{
    AsyncSender, Handle, HandleType, Loop, LoopOption, Metrics, PhaseTimes, RunMode, Step, WorkRequest,
};
pub use guess::guess_handle;
pub use handles::*;
pub use payload::Payload;
pub use pool::Lane;
pub use random::random;
pub use sys::child::{disable_stdio_inheritance, kill};
pub use sys::clock::hrtime;
pub use sys::error::{Error, Result};
#[doc(hidden)]
pub use sys::host_symbol;
pub use sys::signal::{reclaim_signal, share_signal, silence_earlier_handler};
pub use sys::terminal::reset_tty_mode;
pub use sys::types::net::{Datagram, DescriptorKind, Family, Keepalive, SocketKind};
pub use sys::types::process::{Exit, WindowsOptions};
pub use sys::types::terminal::{TtyMode, WindowSize};
pub use sys::{AsDescriptor, AsRawDescriptor, BorrowedDescriptor, IntoRawDescriptor, OwnedDescriptor, RawDescriptor};
pub use sys::{os_str, prefer_huge_pages};

/// The version of this crate.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
