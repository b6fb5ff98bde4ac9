//! Child processes.

mod command_line;
mod create;
mod environment;
mod job;
mod program;
mod stdio;

use std::ffi::c_void;
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::ptr::null_mut;

pub use stdio::disable_stdio_inheritance;
use windows_sys::Win32::Foundation::{
    ERROR_INVALID_PARAMETER, HANDLE, INVALID_HANDLE_VALUE, STILL_ACTIVE, WAIT_OBJECT_0,
};
use windows_sys::Win32::System::Threading::{
    GetExitCodeProcess, INFINITE, OpenProcess, PROCESS_QUERY_INFORMATION, PROCESS_SYNCHRONIZE, PROCESS_TERMINATE,
    RegisterWaitForSingleObject, ResumeThread, TerminateProcess, UnregisterWaitEx, WT_EXECUTEINWAITTHREAD,
    WT_EXECUTEONLYONCE, WaitForSingleObject,
};

use super::descriptor::{Descriptor, Device};
use super::errno::{check, last_code, last_error};
use super::signal::{self, SIGINT, SIGKILL, SIGQUIT, SIGTERM};
use crate::sys::types::process::{Command, Exit};
use crate::{Error, Result};

/// The exit code of a process that a signal has ended.
const KILLED: u32 = 1;

/// Dropping it leaves the child running.
pub struct Child {
    /// Dropped first, because the handle must outlive the wait on it.
    wait: Option<Wait>,
    process: OwnedHandle,
    pid: u32,
    ended_by: Option<i32>,
}

/// A wait on a thread of the system's.
struct Wait {
    registration: HANDLE,
    _notify: Box<dyn Sync>,
}

impl Drop for Wait {
    fn drop(&mut self) {
        // SAFETY: it is registered. The second argument makes the call wait for a callback that is under way.
        unsafe { UnregisterWaitEx(self.registration, INVALID_HANDLE_VALUE) };
    }
}

/// Returns our end of each new pipe too, at the child's descriptor number.
pub fn spawn(command: &Command<'_>) -> Result<(Child, Vec<Option<Descriptor>>)> {
    if command.uid.is_some() || command.gid.is_some() || command.terminal.is_some() {
        return Err(Error::ENOTSUP);
    }
    let (theirs, ours) = stdio::Inherited::open(&command.stdio)?;
    let create::Suspended { pid, process, thread } = create::suspended(command, &theirs)?;
    for end in ours.iter().flatten() {
        if let Device::Pipe(pipe) = &mut *end.device() {
            pipe.child = Some(pid);
        }
    }
    let child = Child { wait: None, process, pid, ended_by: None };
    let joined = if command.detached { Ok(()) } else { job::add(child.process.as_raw_handle()) };
    // SAFETY: the call takes no pointer.
    match joined.and_then(|()| check((unsafe { ResumeThread(thread.as_raw_handle()) } != u32::MAX).into())) {
        Ok(()) => Ok((child, ours)),
        Err(error) => {
            child.abort();
            Err(error)
        }
    }
}

impl Child {
    pub fn pid(&self) -> i32 {
        self.pid as i32
    }

    pub fn kill(&mut self, signal: i32) -> Result<()> {
        send(&self.process, signal)?;
        self.ended_by = self.ended_by.or((signal != 0).then_some(signal));
        Ok(())
    }

    /// Ends the child, and returns when it is gone.
    pub fn abort(self) {
        if send(&self.process, SIGKILL).is_ok() {
            has_exited(&self.process, INFINITE);
        }
    }

    /// `None`: the poller cannot wait for a process.
    pub fn exit_descriptor(&self) -> Option<Descriptor> {
        None
    }

    /// Has another thread call `notify` when the child has exited.
    pub fn on_exit<F: Fn() + Send + Sync + 'static>(&mut self, notify: F) -> Result<()> {
        unsafe extern "system" fn call<F: Fn()>(notify: *mut c_void, _timed_out: bool) {
            // SAFETY: the `Wait` keeps the function until no call of it can be under way.
            unsafe { (*notify.cast::<F>())() }
        }
        let (notify, mut registration) = (Box::new(notify), null_mut());
        let (process, context) = (self.process.as_raw_handle(), (&raw const *notify).cast());
        let flags = WT_EXECUTEINWAITTHREAD | WT_EXECUTEONLYONCE;
        // SAFETY: the handle and the function outlive the registration.
        check(unsafe {
            RegisterWaitForSingleObject(&mut registration, process, Some(call::<F>), context, INFINITE, flags)
        })?;
        self.wait = Some(Wait { registration, _notify: notify });
        Ok(())
    }

    /// As `try_wait`: the open handle keeps the id from being used again.
    pub fn peek(&mut self) -> Option<Exit> {
        self.try_wait()
    }

    /// How the child ended, if it has.
    pub fn try_wait(&mut self) -> Option<Exit> {
        let status = has_exited(&self.process, 0).then(|| exit_code(&self.process).unwrap_or_else(Error::errno))?;
        Some(Exit { status, signal: self.ended_by })
    }
}

fn has_exited(process: &OwnedHandle, milliseconds: u32) -> bool {
    // SAFETY: the call takes no pointer.
    unsafe { WaitForSingleObject(process.as_raw_handle(), milliseconds) == WAIT_OBJECT_0 }
}

fn exit_code(process: &OwnedHandle) -> Result<i32> {
    let mut code = 0;
    // SAFETY: the pointer is to a whole number.
    check(unsafe { GetExitCodeProcess(process.as_raw_handle(), &mut code) }).map(|()| code as i32)
}

fn send(process: &OwnedHandle, signal: i32) -> Result<()> {
    // The code is there before the handle is signalled, but may itself be the one that means "still active".
    let ensure_alive = || match exit_code(process)? == STILL_ACTIVE && !has_exited(process, 0) {
        true => Ok(()),
        false => Err(Error::ESRCH),
    };
    match signal {
        0 => ensure_alive(),
        SIGINT | SIGKILL | SIGQUIT | SIGTERM => {
            // SAFETY: the call takes no pointer.
            check(unsafe { TerminateProcess(process.as_raw_handle(), KILLED) })
                .or_else(|error| ensure_alive().and(Err(error)))
        }
        _ if (0..signal::LIMIT as i32).contains(&signal) => Err(Error::ENOSYS),
        _ => Err(Error::EINVAL),
    }
}

/// Process 0 is this one.
pub(super) fn open_process(pid: i32, access: u32) -> Result<OwnedHandle> {
    // SAFETY: the call takes no pointer.
    let process = unsafe { OpenProcess(access, false.into(), if pid == 0 { std::process::id() } else { pid as u32 }) };
    if process.is_null() {
        return Err(if last_code() == ERROR_INVALID_PARAMETER { Error::ESRCH } else { last_error() });
    }
    // SAFETY: the handle is new, and ours.
    Ok(unsafe { OwnedHandle::from_raw_handle(process) })
}

/// Ends a process, with `SIGINT`, `SIGKILL`, `SIGQUIT` or `SIGTERM`. Signal 0 only checks that it exists, and any other
/// is `ENOSYS`.
pub fn kill(pid: i32, signal: i32) -> Result<()> {
    send(&open_process(pid, PROCESS_TERMINATE | PROCESS_QUERY_INFORMATION | PROCESS_SYNCHRONIZE)?, signal)
}
