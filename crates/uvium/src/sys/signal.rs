//! The process's signal handlers, which uvium shares with its host.
//!
//! The handler counts the signal, rings a descriptor that every interested loop polls, and calls the handler that it
//! found in place.

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::SeqCst};
use std::sync::{Mutex, OnceLock};
use std::{mem, ptr};

use nix::errno::Errno;

use super::{check, descriptor};
use crate::lock::lock;
use crate::{Error, Result};

/// One more than the highest signal number.
pub const LIMIT: usize = 65;

struct Slot {
    count: AtomicU64,
    /// The addresses of the handler to chain to, in its two possible forms, or 0.
    next_plain: AtomicUsize,
    next_with_info: AtomicUsize,
}

struct Use {
    listeners: usize,
    previous: libc::sigaction,
}

static SLOTS: [Slot; LIMIT] =
    [const { Slot { count: AtomicU64::new(0), next_plain: AtomicUsize::new(0), next_with_info: AtomicUsize::new(0) } };
        LIMIT];
static USES: Mutex<[Option<Use>; LIMIT]> = Mutex::new([const { None }; LIMIT]);
/// A pipe that is never closed. Each signal empties and refills it, which is a new edge for every poller that holds it.
static BELL: OnceLock<(OwnedFd, OwnedFd)> = OnceLock::new();

type WithInfo = extern "C" fn(i32, *mut libc::siginfo_t, *mut libc::c_void);

extern "C" fn handler(signal: i32, info: *mut libc::siginfo_t, context: *mut libc::c_void) {
    let (Some(slot), Some((reader, writer))) = (SLOTS.get(signal as usize), BELL.get()) else { return };
    slot.count.fetch_add(1, SeqCst);
    let errno = Errno::last_raw();
    let _ = (rustix::io::read(reader, &mut [0; 64]), rustix::io::write(writer, &[0]));
    Errno::set_raw(errno);
    // SAFETY: the two addresses are handlers that `sigaction` reported, each stored according to its form.
    unsafe {
        match (slot.next_with_info.load(SeqCst), slot.next_plain.load(SeqCst)) {
            (0, 0) => {}
            (0, plain) => mem::transmute::<usize, extern "C" fn(i32)>(plain)(signal),
            (with_info, _) => mem::transmute::<usize, WithInfo>(with_info)(signal, info, context),
        }
    }
}

fn exchange(signal: usize, new: Option<&libc::sigaction>) -> Result<libc::sigaction> {
    // SAFETY: zero is a valid `sigaction`, and both pointers are null or to a whole one.
    unsafe {
        let mut old = mem::zeroed();
        check(libc::sigaction(signal as i32, new.map_or(ptr::null(), ptr::from_ref), &mut old))?;
        Ok(old)
    }
}

fn is_ours(action: &libc::sigaction) -> bool {
    action.sa_sigaction == handler as WithInfo as usize
}

/// Puts our handler in front of `current`.
fn install(signal: usize, current: &libc::sigaction) -> Result<()> {
    // A handler that resets itself, as Node's for SIGINT does, stands in for the default action: it ends the process.
    let chains =
        ![libc::SIG_DFL, libc::SIG_IGN].contains(&current.sa_sigaction) && current.sa_flags & libc::SA_RESETHAND == 0;
    let (next, takes_info) = (if chains { current.sa_sigaction } else { 0 }, current.sa_flags & libc::SA_SIGINFO != 0);
    SLOTS[signal].next_plain.store(if takes_info { 0 } else { next }, SeqCst);
    SLOTS[signal].next_with_info.store(if takes_info { next } else { 0 }, SeqCst);

    let mut ours = *current;
    (ours.sa_sigaction, ours.sa_flags) = (handler as WithInfo as usize, libc::SA_SIGINFO | libc::SA_RESTART);
    // SAFETY: the pointer is to a whole signal set.
    unsafe { libc::sigfillset(&mut ours.sa_mask) };
    exchange(signal, Some(&ours)).map(drop)
}

pub fn bell() -> Result<BorrowedFd<'static>> {
    if BELL.get().is_none() {
        let _ = BELL.set(descriptor::nonblocking_pipe()?);
    }
    BELL.get().map(|(reader, _)| reader.as_fd()).ok_or(Error::EBADF)
}

/// Catches a signal for as long as it lives.
pub struct Subscription(usize);

impl Subscription {
    pub fn new(signal: i32) -> Result<Self> {
        // Returning from the handler of a fault runs the faulting instruction again.
        let is_fault = [libc::SIGSEGV, libc::SIGBUS, libc::SIGFPE, libc::SIGILL].contains(&signal);
        let signal = usize::try_from(signal).ok().filter(|signal| (1..LIMIT).contains(signal) && !is_fault);
        let signal = signal.ok_or(Error::EINVAL)?;
        bell()?;
        let mut uses = lock(&USES);
        let current = exchange(signal, None)?;
        if !is_ours(&current) {
            install(signal, &current)?;
        }
        let entry = uses[signal].get_or_insert(Use { listeners: 0, previous: current });
        entry.listeners += 1;
        if !is_ours(&current) {
            entry.previous = current;
        }
        Ok(Self(signal))
    }

    pub fn signal(&self) -> i32 {
        self.0 as i32
    }

    /// How often the signal has been caught.
    pub fn count(&self) -> u64 {
        SLOTS[self.0].count.load(SeqCst)
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        let mut uses = lock(&USES);
        let Some(entry) = &mut uses[self.0] else { return };
        entry.listeners -= 1;
        if entry.listeners == 0 {
            if exchange(self.0, None).is_ok_and(|current| is_ours(&current)) {
                let _ = exchange(self.0, Some(&entry.previous));
            }
            uses[self.0] = None;
        }
    }
}

/// Call this after other code has replaced a signal's handler. If a [`Signal`](crate::Signal) is waiting for that
/// signal, uvium's handler goes in front of the new one.
pub fn reclaim_signal(signal: i32) {
    let mut uses = lock(&USES);
    if let Some(Some(entry)) = uses.get_mut(signal as usize)
        && let Ok(current) = exchange(signal as usize, None)
        && !is_ours(&current)
        && install(signal as usize, &current).is_ok()
    {
        entry.previous = current;
    }
}
