use std::os::fd::BorrowedFd;

use rustix::fs as sys;
use rustix::time::ClockId;

use crate::sys::types::fs::Time;

/// The clock that file times come from.
pub const CLOCK: ClockId = ClockId::Realtime;

/// A plain `fsync` leaves the data in the drive's cache. Not every file system can do more.
pub fn fsync(fd: BorrowedFd<'_>) -> rustix::io::Result<()> {
    sys::fcntl_fullfsync(fd).or_else(|_| sys::fsync(fd))
}

pub use fsync as fdatasync;

pub fn birthtime(raw: &sys::Stat) -> Time {
    Time { sec: raw.st_birthtime, nsec: raw.st_birthtime_nsec as u32 }
}

pub fn fragment_size(raw: &sys::StatFs) -> u64 {
    raw.f_bsize.into()
}

// The libc crate leaves this one out.
unsafe extern "C" {
    pub fn mkostemp(template: *mut libc::c_char, flags: i32) -> i32;
}
