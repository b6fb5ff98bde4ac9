//! Waiting for one child at a time. `SIGCHLD` and `waitpid(-1)` are left to the host, whose children they would steal.

use std::thread;

use rustix::process::{self, Pid, WaitId, WaitIdOptions, WaitOptions};

use super::descriptor::Descriptor;
use super::signal_mask::Blocked;
use super::{check, command, retry};
use crate::sys::types::process::{Command, Exit};
use crate::{Error, Result};

const WAITER_STACK_SIZE: usize = 64 * 1024;

/// Dropping it leaves the child running, and it is still reaped when it exits.
pub struct Child {
    pid: Pid,
    is_reaped: bool,
}

/// Returns our end of each new pipe too, at the child's descriptor number.
pub fn spawn(command: &Command<'_>) -> Result<(Child, Vec<Option<Descriptor>>)> {
    let (pid, ends) = command::start(command)?;
    Ok((Child { pid: Pid::from_raw(pid).ok_or(Error::ESRCH)?, is_reaped: false }, ends))
}

impl Child {
    pub fn pid(&self) -> i32 {
        self.pid.as_raw_pid()
    }

    pub fn kill(&mut self, signal: i32) -> Result<()> {
        if self.is_reaped { Err(Error::ESRCH) } else { kill(self.pid(), signal) }
    }

    /// Ends the child, and returns when it is gone.
    pub fn abort(mut self) {
        if self.kill(libc::SIGKILL).is_ok() {
            self.is_reaped = reap(self.pid, WaitOptions::empty()).is_some();
        }
    }

    /// A descriptor that becomes readable when the child exits. POSIX has none, and some sandboxes refuse it.
    pub fn exit_descriptor(&self) -> Option<Descriptor> {
        on_linux!(linux::process::exit_descriptor(self.pid));
        None
    }

    /// Has another thread call `notify` when the child has exited.
    pub fn on_exit(&mut self, notify: impl Fn() + Send + Sync + 'static) -> Result<()> {
        let pid = self.pid;
        in_background(move || {
            // If this fails, so will the reaping, which reports it.
            let _ = retry(|| process::waitid(WaitId::Pid(pid), WaitIdOptions::EXITED | WaitIdOptions::NOWAIT));
            notify();
        })
    }

    /// How the child has exited, if it has. Its pid stays taken until this is dropped.
    pub fn peek(&mut self) -> Option<Exit> {
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        let Ok(found) = retry(|| process::waitid(WaitId::Pid(self.pid), options)) else { return self.try_wait() };
        found.map(|status| Exit { status: status.exit_status().unwrap_or(0), signal: status.terminating_signal() })
    }

    /// Reaps the child if it has exited. After that it is only good for dropping.
    pub fn try_wait(&mut self) -> Option<Exit> {
        reap(self.pid, WaitOptions::NOHANG).inspect(|_| self.is_reaped = true)
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        let pid = self.pid;
        if !self.is_reaped && self.try_wait().is_none() {
            // Without a thread, the child stays a zombie until this process ends.
            let _ = in_background(move || _ = reap(pid, WaitOptions::empty()));
        }
    }
}

fn in_background(work: impl FnOnce() + Send + 'static) -> Result<()> {
    let _blocked = Blocked::all();
    Ok(thread::Builder::new().name("uvium-child".into()).stack_size(WAITER_STACK_SIZE).spawn(work).map(drop)?)
}

fn reap(pid: Pid, options: WaitOptions) -> Option<Exit> {
    match retry(|| process::waitpid(Some(pid), options)) {
        Ok(found) => found
            .map(|(_, status)| Exit { status: status.exit_status().unwrap_or(0), signal: status.terminating_signal() }),
        Err(error) => Some(Exit { status: error.errno(), signal: None }),
    }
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
