//! Starting a program without copying the parent's page tables, which is what makes fork slow in a large process.
//!
//! The child runs on the parent's memory until it execs, as with vfork. posix_spawn does the same, but cannot take a
//! controlling terminal.

use std::mem::MaybeUninit;

use rustix::process::{Pid, PidfdFlags};

use crate::Result;
use crate::sys::unix::check;
use crate::sys::unix::descriptor::Descriptor;
use crate::sys::unix::spawn::Launch;

const STACK_SIZE: usize = 64 * 1024;
/// A parent that waits for the exec cannot stop. If the child did, their shell would wait for ever.
const JOB_CONTROL: [i32; 3] = [libc::SIGTSTP, libc::SIGTTIN, libc::SIGTTOU];

/// Returns the child's pid.
pub fn create(launch: &mut Launch<'_>) -> Result<i32> {
    extern "C" fn child(launch: *mut libc::c_void) -> i32 {
        // SAFETY: the parent's thread is suspended until this one execs or exits, so the launch is ours alone.
        unsafe { &mut *launch.cast::<Launch<'_>>() }.run(&JOB_CONTROL);
        127
    }

    let mut stack = Box::<[u128]>::new_uninit_slice(STACK_SIZE / size_of::<u128>());
    let top: *mut MaybeUninit<u128> = stack.as_mut_ptr_range().end;
    let flags = libc::CLONE_VM | libc::CLONE_VFORK | libc::SIGCHLD;
    // SAFETY: the stack is aligned and outlives the child's use of it. The child takes no lock and does not allocate.
    check(unsafe { libc::clone(child, top.cast(), flags, std::ptr::from_mut(launch).cast()) })
}

pub fn exit_descriptor(pid: Pid) -> Option<Descriptor> {
    rustix::process::pidfd_open(pid, PidfdFlags::empty()).ok().map(Descriptor::from)
}
