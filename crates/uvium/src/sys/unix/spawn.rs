//! Starting a program.

use std::ffi::{CStr, CString};
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::{mem, ptr};

use rustix::process::{Pid, WaitOptions};

use super::signal_mask::Blocked;
use super::{check, cloexec, descriptor, last_error, retry, signal};
use crate::{Error, Result};

pub struct Plan {
    /// The paths to try, in order.
    pub candidates: Vec<CString>,
    pub args: Vec<CString>,
    pub env: Vec<CString>,
    pub cwd: Option<CString>,
    /// For each of the child's descriptors, the parent's that it becomes. `None` leaves it as it is.
    pub descriptors: Vec<Option<RawFd>>,
    pub new_session: bool,
    pub terminal: Option<RawFd>,
    pub uid: Option<u32>,
    pub gid: Option<u32>,
}

/// Everything that the child needs, made beforehand because it must not allocate.
pub struct Launch<'a> {
    plan: &'a Plan,
    descriptors: Vec<Option<RawFd>>,
    /// Has a free first place, for the shell that runs a script without a `#!` line.
    argv: Vec<*const libc::c_char>,
    envp: Vec<*const libc::c_char>,
    /// Where the child writes why it failed.
    reporter: OwnedFd,
}

fn pointers(strings: &[CString]) -> impl Iterator<Item = *const libc::c_char> {
    strings.iter().map(|string| string.as_ptr()).chain([ptr::null()])
}

/// Returns the child's pid once it has started the program.
///
/// The end of a pipe tells of that. A vfork alone returns while the child still has all of the parent's descriptors, so
/// that a port which the parent closes next would stay taken.
pub fn spawn(plan: &Plan) -> Result<i32> {
    let (report, mut reporter) = descriptor::pipe()?;
    let count = plan.descriptors.len() as RawFd;
    if reporter.as_raw_fd() < count {
        reporter = rustix::io::fcntl_dupfd_cloexec(reporter, count)?;
    }
    let mut launch = Launch {
        plan,
        descriptors: plan.descriptors.clone(),
        argv: [ptr::null()].into_iter().chain(pointers(&plan.args)).collect(),
        envp: pointers(&plan.env).collect(),
        reporter,
    };
    // A handler of the parent's must not run in the child.
    let blocked = Blocked::all();
    let pid = cloexec::while_all_are_marked(|| create(&mut launch))?;
    drop(launch);
    let mut errno = [0; size_of::<i32>()];
    descriptor::read(report, &mut errno)?;
    drop(blocked);
    match i32::from_ne_bytes(errno) {
        0 => Ok(pid),
        errno => {
            let _ = retry(|| rustix::process::waitpid(Pid::from_raw(pid), WaitOptions::empty()));
            Err(Error::from_errno(errno))
        }
    }
}

fn create(launch: &mut Launch<'_>) -> Result<i32> {
    // A child of another user must not share our memory. The kernel guards that by ending our core dumps for good.
    if launch.plan.uid.is_none() && launch.plan.gid.is_none() {
        on_linux_if_allowed!(linux::process::create(launch));
    }
    // SAFETY: the child makes only async-signal-safe calls, and never returns from this block.
    unsafe {
        let pid = check(libc::fork())?;
        if pid == 0 {
            launch.run(&[]);
            libc::_exit(127);
        }
        Ok(pid)
    }
}

/// Drops the other groups too, which only root may do, and only root needs to.
fn change_ids(uid: Option<u32>, gid: Option<u32>) -> Result<()> {
    // SAFETY: the only pointer is null, with a length of 0.
    unsafe {
        libc::setgroups(0, ptr::null());
        gid.map_or(Ok(0), |gid| check(libc::setgid(gid)))?;
        uid.map_or(Ok(0), |uid| check(libc::setuid(uid))).map(drop)
    }
}

impl Launch<'_> {
    /// In the child. Returns only if it fails. The `shrugged` signals have no effect until the program runs.
    pub fn run(&mut self, shrugged: &[i32]) {
        let error = self.prepare(shrugged).map_or_else(|error| error, |()| self.exec());
        let _ = rustix::io::write(&self.reporter, &error.errno().to_ne_bytes());
    }

    fn prepare(&mut self, shrugged: &[i32]) -> Result<()> {
        // Unlike an ignored signal, a handled one gets its default action back from exec.
        extern "C" fn shrug(_signal: i32) {}

        let plan = self.plan;
        // SAFETY: all of these are async-signal-safe, and each pointer is to a whole value or ends in a NUL.
        unsafe {
            let default: libc::sigaction = mem::zeroed();
            let mut nothing = default;
            (nothing.sa_sigaction, nothing.sa_flags) = (shrug as extern "C" fn(i32) as usize, libc::SA_RESTART);
            for signal in 1..signal::LIMIT as i32 {
                libc::sigaction(signal, if shrugged.contains(&signal) { &nothing } else { &default }, ptr::null_mut());
            }
            if plan.new_session {
                libc::setsid();
            }
            if let Some(terminal) = plan.terminal {
                check(libc::ioctl(terminal, libc::TIOCSCTTY as _, 0))?;
            }
            self.arrange_descriptors()?;
            if let Some(cwd) = &plan.cwd {
                check(libc::chdir(cwd.as_ptr()))?;
            }
            if plan.uid.is_some() || plan.gid.is_some() {
                change_ids(plan.uid, plan.gid)?;
            }
            check(libc::sigprocmask(libc::SIG_SETMASK, &default.sa_mask, ptr::null_mut())).map(drop)
        }
    }

    fn arrange_descriptors(&mut self) -> Result<()> {
        let count = self.descriptors.len() as RawFd;
        // A source that an earlier target would overwrite moves out of the way first.
        for (target, source) in (0..).zip(&mut self.descriptors) {
            if let Some(source) = source.as_mut().filter(|source| **source < target) {
                // SAFETY: the call takes no pointer.
                *source = check(unsafe { libc::fcntl(*source, libc::F_DUPFD_CLOEXEC, count) })?;
            }
        }
        for (target, source) in (0..).zip(&self.descriptors) {
            let Some(source) = *source else { continue };
            retry(|| {
                // SAFETY: the calls take no pointer.
                check(unsafe {
                    if source == target { libc::fcntl(source, libc::F_SETFD, 0) } else { libc::dup2(source, target) }
                })
            })?;
        }
        Ok(())
    }

    /// Returns only if every candidate fails. It follows execvp(3).
    fn exec(&mut self) -> Error {
        const SHELL: &CStr = c"/bin/sh";
        let mut failure = Error::ENOENT;
        for candidate in &self.plan.candidates {
            // SAFETY: both arrays end in a null pointer, and their strings in a NUL.
            unsafe {
                libc::execve(candidate.as_ptr(), self.argv[1..].as_ptr(), self.envp.as_ptr());
                match last_error() {
                    Error::ENOEXEC => {
                        (self.argv[0], self.argv[1]) = (SHELL.as_ptr(), candidate.as_ptr());
                        libc::execve(SHELL.as_ptr(), self.argv.as_ptr(), self.envp.as_ptr());
                        return last_error();
                    }
                    error @ (Error::ENOENT | Error::ENOTDIR) if failure != Error::EACCES => failure = error,
                    Error::ENOENT | Error::ENOTDIR => {}
                    Error::EACCES => failure = Error::EACCES,
                    error => return error,
                }
            }
        }
        if self.plan.candidates.len() > 1 && failure == Error::ENOTDIR { Error::ENOENT } else { failure }
    }
}
