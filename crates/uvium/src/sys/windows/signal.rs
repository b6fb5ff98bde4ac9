//! The console's events, under the numbers of the signals that libuv makes of them.
//!
//! Windows calls the handlers of an event on a new thread, the latest first, until one takes it. If none does, the
//! process ends.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{Mutex, OnceLock};
use std::thread;
use std::time::Duration;

use slab::Slab;
use windows_sys::Win32::System::Console::{CTRL_BREAK_EVENT, CTRL_C_EVENT, CTRL_CLOSE_EVENT, SetConsoleCtrlHandler};
use windows_sys::core::BOOL;

use super::descriptor::Descriptor;
use super::errno::check;
use super::terminal;
use crate::sys::lock::lock;
use crate::{Error, Result};

pub const SIGHUP: i32 = 1;
pub const SIGINT: i32 = 2;
pub const SIGQUIT: i32 = 3;
pub const SIGKILL: i32 = 9;
pub const SIGTERM: i32 = 15;
pub const SIGBREAK: i32 = 21;
pub const SIGWINCH: i32 = 28;
/// One more than the highest signal number.
pub const LIMIT: usize = SIGWINCH as usize + 1;

/// A console announces a new size only among its keys, to whoever reads those. So the size is asked for this often.
const SIZE_INTERVAL: Duration = Duration::from_millis(100);

struct Listener {
    signal: i32,
    /// How many more signals it takes, if it is a one-shot.
    shots: Option<u8>,
    wake: Box<dyn Fn() + Send>,
}

struct Listeners {
    all: Slab<Listener>,
    watches_size: bool,
}

static LISTENERS: Mutex<Listeners> = Mutex::new(Listeners { all: Slab::new(), watches_size: false });
static COUNTS: [AtomicU64; LIMIT] = [const { AtomicU64::new(0) }; LIMIT];
/// Whether an earlier handler takes the signal too.
static SHARED: [AtomicBool; LIMIT] = [const { AtomicBool::new(false) }; LIMIT];

/// Returns whether anyone waits for the signal.
fn deliver(signal: i32) -> bool {
    let mut listeners = lock(&LISTENERS);
    COUNTS[signal as usize].fetch_add(1, SeqCst);
    let mut is_taken = false;
    for (_, listener) in listeners.all.iter_mut().filter(|(_, one)| one.signal == signal && one.shots != Some(0)) {
        listener.shots = listener.shots.map(|shots| shots - 1);
        (listener.wake)();
        is_taken = true;
    }
    is_taken
}

extern "system" fn handler(event: u32) -> BOOL {
    let signal = match event {
        CTRL_C_EVENT => SIGINT,
        CTRL_BREAK_EVENT => SIGBREAK,
        CTRL_CLOSE_EVENT => SIGHUP,
        _ => return false.into(),
    };
    let is_ours_alone = deliver(signal) && !SHARED[signal as usize].load(SeqCst);
    if is_ours_alone && signal == SIGHUP {
        // The process ends when this returns, or after some seconds. Those are for the callbacks.
        thread::sleep(Duration::MAX);
    }
    is_ours_alone.into()
}

impl Listeners {
    fn watch_size(&mut self) -> Result<()> {
        let (false, Ok(mut known)) = (self.watches_size, terminal::console_size()) else { return Ok(()) };
        let is_wanted = || {
            let mut listeners = lock(&LISTENERS);
            listeners.watches_size = listeners.all.iter().any(|(_, listener)| listener.signal == SIGWINCH);
            listeners.watches_size
        };
        thread::Builder::new().name("uvium-console".into()).spawn(move || {
            while is_wanted() {
                if let Some(size) = terminal::console_size().ok().filter(|&size| size != known) {
                    known = size;
                    deliver(SIGWINCH);
                }
                thread::sleep(SIZE_INTERVAL);
            }
        })?;
        self.watches_size = true;
        Ok(())
    }
}

/// `None`: each subscription wakes its own loop.
pub fn bell() -> Result<Option<Descriptor>> {
    Ok(None)
}

/// Catches a signal for as long as it lives. Any number below [`LIMIT`] is accepted, though only four ever come.
pub struct Subscription {
    signal: i32,
    key: usize,
    first_count: u64,
}

impl Subscription {
    pub fn new(signal: i32, is_oneshot: bool, wake: impl Fn() + Send + 'static) -> Result<Self> {
        static INSTALLED: OnceLock<Result<()>> = OnceLock::new();
        if !(1..LIMIT as i32).contains(&signal) {
            return Err(Error::EINVAL);
        }
        // SAFETY: the handler is a function of the right type, which does not unwind.
        (*INSTALLED.get_or_init(|| check(unsafe { SetConsoleCtrlHandler(Some(handler), true.into()) })))?;
        let mut listeners = lock(&LISTENERS);
        if signal == SIGWINCH {
            listeners.watch_size()?;
        }
        let key = listeners.all.insert(Listener { signal, shots: is_oneshot.then_some(1), wake: Box::new(wake) });
        Ok(Self { signal, key, first_count: COUNTS[signal as usize].load(SeqCst) })
    }

    pub fn signal(&self) -> i32 {
        self.signal
    }

    /// How often the signal had been caught before this subscription.
    pub fn first_count(&self) -> u64 {
        self.first_count
    }

    /// How often the signal has been caught.
    pub fn count(&self) -> u64 {
        COUNTS[self.signal as usize].load(SeqCst)
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        lock(&LISTENERS).all.remove(self.key);
    }
}

/// Says whether a handler that was there before uvium's takes this signal too. Only Windows needs to be told: there a
/// signal that is passed on, and that nobody takes, ends the process.
pub fn share_signal(signal: i32, is_shared: bool) {
    if let Some(shared) = SHARED.get(signal as usize) {
        shared.store(is_shared, SeqCst);
    }
}

/// Does nothing: on Windows no handler replaces another.
pub fn reclaim_signal(_signal: i32) {}

/// Keeps the handlers that were there before uvium's from running while a [`Signal`](crate::Signal) waits.
pub fn silence_earlier_handler(signal: i32) {
    share_signal(signal, false);
}
