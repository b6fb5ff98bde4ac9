//! Making a descriptor non-blocking for a while. The flag belongs to the open file, which the caller goes on using and
//! other processes may share, so it is put back when the last handle on that file lets go.

use std::os::fd::{AsFd, AsRawFd, RawFd};
use std::sync::Mutex;

use rustix::fs::OFlags;

use super::descriptor::{borrow, set_nonblocking};
use crate::Result;
use crate::sys::lock::lock;

struct Holder {
    serial: u64,
    fd: RawFd,
    /// Device and inode. Only descriptors that agree in these can be the same open file.
    file: (u64, u64),
    was_blocking: bool,
}

static HOLDERS: Mutex<Vec<Holder>> = Mutex::new(Vec::new());

pub fn is_blocking(fd: impl AsFd) -> Result<bool> {
    Ok(!rustix::fs::fcntl_getfl(fd)?.contains(OFlags::NONBLOCK))
}

fn file_of(fd: RawFd) -> Result<(u64, u64)> {
    super::fs::stat::fstat(fd).map(|stat| (stat.dev, stat.ino))
}

/// Drop it before the descriptor is closed.
pub struct Nonblocking(u64);

impl Nonblocking {
    pub fn new(fd: impl AsFd) -> Result<Self> {
        let mut holders = lock(&HOLDERS);
        let (number, was_blocking) = (fd.as_fd().as_raw_fd(), is_blocking(&fd)?);
        let (serial, file) = (holders.last().map_or(0, |last| last.serial + 1), file_of(number)?);
        set_nonblocking(fd, true)?;
        holders.push(Holder { serial, fd: number, file, was_blocking });
        Ok(Self(serial))
    }
}

impl Drop for Nonblocking {
    fn drop(&mut self) {
        let mut holders = lock(&HOLDERS);
        let Some(ours) = holders.extract_if(.., |holder| holder.serial == self.0).next() else { return };
        let set = |fd, nonblocking| borrow(fd).and_then(|fd| set_nonblocking(fd, nonblocking));
        if !ours.was_blocking || file_of(ours.fd) != Ok(ours.file) || set(ours.fd, false).is_err() {
            return;
        }
        // A holder that has just become blocking too shares the open file, and takes over the duty.
        let is_affected =
            |other: &Holder| other.file == ours.file && borrow(other.fd).and_then(is_blocking) == Ok(true);
        if let Some(heir) = holders.iter_mut().find(|other| is_affected(other)) {
            heir.was_blocking = set(heir.fd, true).is_ok();
        }
    }
}

/// Makes a descriptor non-blocking for good: no `Nonblocking` on the same file undoes it.
pub fn set_for_good(fd: impl AsFd) -> Result<()> {
    let mut holders = lock(&HOLDERS);
    if holders.iter().any(|holder| holder.was_blocking) && !is_blocking(&fd)? {
        let file = file_of(fd.as_fd().as_raw_fd())?;
        holders.iter_mut().for_each(|holder| holder.was_blocking &= holder.file != file);
    }
    set_nonblocking(fd, true)
}
