//! Waiting for one child at a time. `SIGCHLD` and `waitpid(-1)` are left to the host, whose children they would steal.

use rustix::process::{self, Pid, WaitId, WaitIdOptions, WaitOptions};

use super::descriptor::Descriptor;
use super::{check, retry};
use crate::{Error, Exit, Result};

fn pid_of(pid: i32) -> Result<Pid> {
    Pid::from_raw(pid).ok_or(Error::ESRCH)
}

/// A descriptor that becomes readable when the child exits. POSIX has none, and some sandboxes refuse it.
pub fn exit_descriptor(pid: i32) -> Option<Descriptor> {
    on_linux!(linux::process::exit_descriptor(Pid::from_raw(pid)?));
    None
}

fn reap(pid: i32, options: WaitOptions) -> Option<Exit> {
    match pid_of(pid).and_then(|pid| retry(|| process::waitpid(Some(pid), options))) {
        Ok(found) => found
            .map(|(_, status)| Exit { status: status.exit_status().unwrap_or(0), signal: status.terminating_signal() }),
        Err(error) => Some(Exit { status: error.errno(), signal: None }),
    }
}

pub fn try_wait(pid: i32) -> Option<Exit> {
    reap(pid, WaitOptions::NOHANG)
}

pub fn wait(pid: i32) {
    reap(pid, WaitOptions::empty());
}

/// Returns once the child has exited, and leaves it to be reaped.
pub fn wait_without_reaping(pid: i32) {
    let options = WaitIdOptions::EXITED | WaitIdOptions::NOWAIT;
    // If this fails, so will the reaping, which reports it.
    let _ = pid_of(pid).and_then(|pid| retry(|| process::waitid(WaitId::Pid(pid), options)));
}

/// Sends a signal to a process, or to a group if `pid` is negative. Signal 0 only checks that it exists.
pub fn kill(pid: i32, signal: i32) -> Result<()> {
    // SAFETY: the call takes no pointer.
    check(unsafe { libc::kill(pid, signal) }).map(drop)
}

/// Makes every open descriptor close-on-exec, so that children get only those that they are given.
pub fn disable_stdio_inheritance() -> Result<()> {
    for entry in std::fs::read_dir("/dev/fd")? {
        if let Some(fd) = entry?.file_name().to_str().and_then(|name| name.parse().ok()) {
            // It may have been closed since it was listed.
            let _ = rustix::io::fcntl_setfd(super::descriptor::borrow(fd)?, rustix::io::FdFlags::CLOEXEC);
        }
    }
    Ok(())
}
