//! Starting a program without copying the parent's page tables, which is what makes fork slow in a large process.
//!
//! The child runs on the parent's memory until it execs, as with vfork. posix_spawn does the same, but cannot take a
//! controlling terminal.

use std::mem::MaybeUninit;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering};

use rustix::process::{Pid, PidfdFlags};

use crate::Result;
use crate::sys::unix::check;
use crate::sys::unix::descriptor::Descriptor;
use crate::sys::unix::spawn::{Launch, Started};

const STACK_SIZE: usize = 64 * 1024;

/// Set by a child, so it stays false under an emulator that turns the call into a fork.
static SHARES_MEMORY: AtomicBool = AtomicBool::new(false);

pub fn start(launch: &mut Launch<'_>) -> Result<Started> {
    match SHARES_MEMORY.load(Ordering::SeqCst) {
        true => create(launch),
        false => launch.with_report(|launch| create(launch).map(|started| started.pid)),
    }
}

fn create(launch: &mut Launch<'_>) -> Result<Started> {
    extern "C" fn child(shared: *mut libc::c_void) -> i32 {
        // SAFETY: the parent's thread is suspended until this one execs or exits, so the pair is ours alone.
        let (launch, failure) = unsafe { &mut *shared.cast::<(&mut Launch<'_>, AtomicI32)>() };
        SHARES_MEMORY.store(true, Ordering::SeqCst);
        failure.store(launch.run().errno(), Ordering::SeqCst);
        127
    }

    let mut shared = (launch, AtomicI32::new(0));
    let mut stack = Box::<[u128]>::new_uninit_slice(STACK_SIZE / size_of::<u128>());
    let top: *mut MaybeUninit<u128> = stack.as_mut_ptr_range().end;
    let flags = libc::CLONE_VM | libc::CLONE_VFORK | libc::SIGCHLD;
    // SAFETY: the stack is aligned and outlives the child's use of it. The child takes no lock and does not allocate.
    let pid = check(unsafe { libc::clone(child, top.cast(), flags, (&raw mut shared).cast()) })?;
    Ok(Started { pid, errno: shared.1.load(Ordering::SeqCst) })
}

pub fn exit_descriptor(pid: Pid) -> Option<Descriptor> {
    rustix::process::pidfd_open(pid, PidfdFlags::empty()).ok().map(Descriptor::from)
}
