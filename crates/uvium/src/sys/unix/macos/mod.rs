//! macOS: what POSIX has no word for, under the names that `linux` gives it.

pub mod fs;
pub mod machine;
pub mod mounts;
pub mod net;
pub mod thread;
pub mod watch;

/// macOS has no flag for these, so the descriptors are marked afterwards.
pub mod cloexec {
    pub const RECEIVING: rustix::net::RecvFlags = rustix::net::RecvFlags::empty();
    pub const PSEUDO_TERMINAL: rustix::pty::OpenptFlags = rustix::pty::OpenptFlags::empty();
}

// libuv's numbers where the system has none.
pub const ENONET: i32 = 4056;
pub const EREMOTEIO: i32 = 4030;
pub const EUNATCH: i32 = 4023;

/// mio cannot wait for urgent data on kqueue.
pub const PRIORITY_INTEREST: mio::Interest = mio::Interest::READABLE;
/// The bytes in a unit of `ru_maxrss`.
pub const MAXRSS_UNIT: u64 = 1;
