//! Starting a program without copying the parent's page tables, which is what makes fork slow in a large process.
//!
//! The child runs on the parent's memory until it execs, as with vfork. posix_spawn does the same, but cannot change
//! the user or take a controlling terminal.

use std::ffi::{CStr, CString};
use std::mem::{self, MaybeUninit};
use std::os::fd::RawFd;
use std::ptr;
use std::sync::atomic::{AtomicI32, Ordering};

use super::signal_mask::Blocked;
use super::{check, last_error, retry, signal};
use crate::{Error, Result};

const STACK_SIZE: usize = 64 * 1024;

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
struct Launch<'a> {
    plan: &'a Plan,
    descriptors: Vec<Option<RawFd>>,
    /// Has a free first place, for the shell that runs a script without a `#!` line.
    argv: Vec<*const libc::c_char>,
    envp: Vec<*const libc::c_char>,
    failure: AtomicI32,
}

fn pointers(strings: &[CString]) -> impl Iterator<Item = *const libc::c_char> {
    strings.iter().map(|string| string.as_ptr()).chain([ptr::null()])
}

/// Returns the child's pid once it has started the program.
pub fn spawn(plan: &Plan) -> Result<i32> {
    extern "C" fn child(launch: *mut libc::c_void) -> i32 {
        // SAFETY: the parent's thread is suspended until this one execs or exits, so the `Launch` is ours alone.
        let launch = unsafe { &mut *launch.cast::<Launch<'_>>() };
        let error = launch.prepare().map_or_else(|error| error, |()| launch.exec());
        launch.failure.store(error.errno(), Ordering::SeqCst);
        127
    }

    let mut launch = Launch {
        plan,
        descriptors: plan.descriptors.clone(),
        argv: [ptr::null()].into_iter().chain(pointers(&plan.args)).collect(),
        envp: pointers(&plan.env).collect(),
        failure: AtomicI32::new(0),
    };
    let mut stack = Box::<[u128]>::new_uninit_slice(STACK_SIZE / size_of::<u128>());
    let top: *mut MaybeUninit<u128> = stack.as_mut_ptr_range().end;
    // A handler of the parent's must not run in the child.
    let blocked = Blocked::all();
    let flags = libc::CLONE_VM | libc::CLONE_VFORK | libc::SIGCHLD;
    // SAFETY: the stack is aligned and outlives the child's use of it. The child takes no lock and does not allocate.
    let pid = check(unsafe { libc::clone(child, top.cast(), flags, (&raw mut launch).cast()) })?;
    drop(blocked);
    match launch.failure.load(Ordering::SeqCst) {
        0 => Ok(pid),
        errno => {
            super::child::wait(pid);
            Err(Error::from_errno(errno))
        }
    }
}

impl Launch<'_> {
    fn prepare(&mut self) -> Result<()> {
        let plan = self.plan;
        // SAFETY: all of these are async-signal-safe, and each pointer is to a whole value or ends in a NUL. The ids
        // are set by raw system calls, because libc's would try to change them in the parent's threads too.
        unsafe {
            let default: libc::sigaction = mem::zeroed();
            for signal in 1..signal::LIMIT as i32 {
                libc::sigaction(signal, &default, ptr::null_mut());
            }
            if plan.new_session {
                libc::setsid();
            }
            if let Some(terminal) = plan.terminal {
                check(libc::ioctl(terminal, libc::TIOCSCTTY, 0))?;
            }
            self.arrange_descriptors()?;
            if let Some(cwd) = &plan.cwd {
                check(libc::chdir(cwd.as_ptr()))?;
            }
            if plan.uid.is_some() || plan.gid.is_some() {
                // Only root may drop its other groups, and only root needs to.
                libc::syscall(libc::SYS_setgroups, 0, ptr::null::<libc::gid_t>());
            }
            for (call, id) in [(libc::SYS_setgid, plan.gid), (libc::SYS_setuid, plan.uid)] {
                id.map_or(Ok(0), |id| check(libc::syscall(call, id) as i32))?;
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
