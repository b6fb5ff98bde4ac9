//! Putting a socket's options back when the operation that set them fails.

use std::os::fd::{AsFd, AsRawFd};

use super::check;
use super::platform::net::{ERROR_OPTIONS, TCP_KEEPIDLE};
use super::udp::set_option;
use crate::Result;

/// A level and a name, of an option that is an `int`.
type Name = (i32, i32);

const OF_BINDING: [Name; 3] = [
    (libc::SOL_SOCKET, libc::SO_REUSEADDR),
    (libc::SOL_SOCKET, libc::SO_REUSEPORT),
    (libc::IPPROTO_IPV6, libc::IPV6_V6ONLY),
];
const OF_KEEPALIVE: [Name; 2] = [(libc::IPPROTO_TCP, TCP_KEEPIDLE), (libc::IPPROTO_TCP, libc::TCP_KEEPINTVL)];

/// Runs `bind`, which sets the options that go before binding, and binds.
pub fn undo_failed_bind(fd: impl AsFd, bind: impl FnOnce() -> Result<()>) -> Result<()> {
    undo_failure(fd, OF_BINDING.iter().chain(ERROR_OPTIONS), bind)
}

/// Runs `change`, which sets the timings of keep-alive probes, and their count last.
pub fn undo_failed_keepalive(fd: impl AsFd, change: impl FnOnce() -> Result<()>) -> Result<()> {
    undo_failure(fd, OF_KEEPALIVE.iter(), change)
}

fn undo_failure<'a>(
    fd: impl AsFd,
    names: impl Iterator<Item = &'a Name>,
    change: impl FnOnce() -> Result<()>,
) -> Result<()> {
    // An option that this kind of socket lacks cannot have been changed either.
    let saved: Vec<_> = names.filter_map(|&name| Some((name, get(&fd, name).ok()?))).collect();
    change().inspect_err(|_| {
        for ((level, name), value) in saved {
            let _ = set_option(&fd, level, name, value);
        }
    })
}

fn get(fd: impl AsFd, (level, name): Name) -> Result<i32> {
    let (mut value, mut size) = (0i32, size_of::<i32>() as libc::socklen_t);
    // SAFETY: the pointer and size are those of `value`.
    check(unsafe { libc::getsockopt(fd.as_fd().as_raw_fd(), level, name, (&raw mut value).cast(), &mut size) })?;
    Ok(value)
}
