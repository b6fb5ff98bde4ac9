//! The process's signal handlers, which uvium shares with its host.
//!
//! The handler counts the signal, rings a descriptor that every interested loop polls, and calls the handler that it
//! found in place.

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::SeqCst};
use std::sync::{Mutex, OnceLock};
use std::{mem, ptr};

use nix::errno::Errno;

use super::check;
use super::descriptor::{self, Descriptor};
use crate::sys::lock::lock;
use crate::{Error, Result};

/// One more than the highest signal number.
pub const LIMIT: usize = 65;

struct Slot {
    count: AtomicU64,
    /// The addresses of the handler to chain to, in its two possible forms, or 0.
    next_plain: AtomicUsize,
    next_with_info: AtomicUsize,
}

#[derive(Clone, Copy)]
struct Use {
    listeners: usize,
    /// How many of them want more than one signal.
    lasting: usize,
    previous: libc::sigaction,
    /// Whether `previous` is a handler that must not be called.
    is_silenced: bool,
    /// Whether the kernel takes our handler away as it delivers a signal.
    resets: bool,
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

impl Use {
    /// Whether `current` is our handler, or what it has reset itself to.
    fn accounts_for(&self, current: &libc::sigaction) -> bool {
        is_ours(current) || (self.resets && current.sa_sigaction == libc::SIG_DFL)
    }

    /// Puts our handler in front of `previous`.
    fn install(&mut self, signal: usize) -> Result<()> {
        let previous = &self.previous;
        // A handler that resets itself, as Node's for SIGINT does, stands in for the default action: it ends the process.
        let is_default = previous.sa_sigaction == libc::SIG_DFL || previous.sa_flags & libc::SA_RESETHAND != 0;
        let chains = !is_default && previous.sa_sigaction != libc::SIG_IGN && !self.is_silenced;
        let (next, takes_info) =
            (if chains { previous.sa_sigaction } else { 0 }, previous.sa_flags & libc::SA_SIGINFO != 0);
        SLOTS[signal].next_plain.store(if takes_info { 0 } else { next }, SeqCst);
        SLOTS[signal].next_with_info.store(if takes_info { next } else { 0 }, SeqCst);

        // With only one-shots waiting, a second signal has the default action even if no loop gets to run.
        self.resets = is_default && self.lasting == 0;
        let mut ours = *previous;
        ours.sa_sigaction = handler as WithInfo as usize;
        ours.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART | if self.resets { libc::SA_RESETHAND } else { 0 };
        // SAFETY: the pointer is to a whole signal set.
        unsafe { libc::sigfillset(&mut ours.sa_mask) };
        exchange(signal, Some(&ours)).map(drop)
    }

    /// Notes an action that other code has put in place of ours.
    fn follow(&mut self, current: libc::sigaction) {
        (self.previous, self.is_silenced) = (current, false);
    }
}

fn shared_bell() -> Result<BorrowedFd<'static>> {
    if BELL.get().is_none() {
        let _ = BELL.set(descriptor::nonblocking_pipe()?);
    }
    BELL.get().map(|(reader, _)| reader.as_fd()).ok_or(Error::EBADF)
}

/// A descriptor that becomes readable anew at every signal that is caught.
pub fn bell() -> Result<Option<Descriptor>> {
    descriptor::duplicate(shared_bell()?).map(Some)
}

/// Catches a signal for as long as it lives.
pub struct Subscription {
    signal: usize,
    is_oneshot: bool,
    first_count: u64,
}

impl Subscription {
    /// A handler can do little more than ring the bell, so `_wake` is never called.
    pub fn new(signal: i32, is_oneshot: bool, _wake: impl Fn() + Send + 'static) -> Result<Self> {
        // Returning from the handler of a fault runs the faulting instruction again.
        let is_fault = [libc::SIGSEGV, libc::SIGBUS, libc::SIGFPE, libc::SIGILL].contains(&signal);
        let signal = usize::try_from(signal).ok().filter(|signal| (1..LIMIT).contains(signal) && !is_fault);
        let signal = signal.ok_or(Error::EINVAL)?;
        shared_bell()?;
        let mut uses = lock(&USES);
        let current = exchange(signal, None)?;
        let mut entry = uses[signal].unwrap_or(Use {
            listeners: 0,
            lasting: 0,
            previous: current,
            is_silenced: false,
            resets: false,
        });
        if !entry.accounts_for(&current) {
            entry.follow(current);
        }
        entry.listeners += 1;
        entry.lasting += usize::from(!is_oneshot);
        let first_count = SLOTS[signal].count.load(SeqCst);
        entry.install(signal)?;
        uses[signal] = Some(entry);
        Ok(Self { signal, is_oneshot, first_count })
    }

    pub fn signal(&self) -> i32 {
        self.signal as i32
    }

    /// How often the signal had been caught before this subscription.
    pub fn first_count(&self) -> u64 {
        self.first_count
    }

    /// How often the signal has been caught.
    pub fn count(&self) -> u64 {
        SLOTS[self.signal].count.load(SeqCst)
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        let mut uses = lock(&USES);
        let Some(entry) = &mut uses[self.signal] else { return };
        entry.listeners -= 1;
        entry.lasting -= usize::from(!self.is_oneshot);
        let current = exchange(self.signal, None);
        if entry.listeners == 0 {
            if current.is_ok_and(|current| entry.accounts_for(&current)) {
                let _ = exchange(self.signal, Some(&entry.previous));
            }
            uses[self.signal] = None;
        } else if current.is_ok_and(|current| is_ours(&current)) {
            let _ = entry.install(self.signal);
        }
    }
}

/// Call this after other code has replaced a signal's handler. If a [`Signal`](crate::Signal) is waiting for that
/// signal, uvium's handler goes in front of the new one.
pub fn reclaim_signal(signal: i32) {
    if let Some(Some(entry)) = lock(&USES).get_mut(signal as usize)
        && let Ok(current) = exchange(signal as usize, None)
        && !entry.accounts_for(&current)
    {
        entry.follow(current);
        let _ = entry.install(signal as usize);
    }
}

/// Keeps the handler that the waiting [`Signal`](crate::Signal)s found in place from running. It is still put back when
/// the last of them stops.
pub fn silence_earlier_handler(signal: i32) {
    if let Some(Some(entry)) = lock(&USES).get_mut(signal as usize) {
        entry.is_silenced = true;
        let _ = entry.install(signal as usize);
    }
}

/// Says whether a handler that was there before uvium's takes this signal too. Only Windows needs to be told.
pub fn share_signal(_signal: i32, _is_shared: bool) {}
