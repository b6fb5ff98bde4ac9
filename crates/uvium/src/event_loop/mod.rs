//! The loop: what it owns, and what keeps it alive.

mod commons;
mod deadlines;
mod handle;
mod hooks;
mod linger;
mod mailbox;
mod metrics;
mod phases;
mod poll;
mod sender;
mod source;
mod work;

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use slotmap::SlotMap;

pub(crate) use commons::FlushedSource;
pub(crate) use deadlines::{Deadline, Deadlines};
pub(crate) use handle::{Base, Driver, HandleKey, handle_type};
pub use handle::{Handle, HandleType};
use hooks::Hooks;
pub(crate) use mailbox::Mailbox;
pub use metrics::{Metrics, PhaseTimes};
pub use phases::{RunMode, Step};
pub use sender::AsyncSender;
pub(crate) use source::Source;
use work::Outstanding;
pub use work::WorkRequest;
pub(crate) use work::{Job, Unfinished};

use crate::sys::clock::hrtime;
use crate::sys::types::poller::Bell;
pub(crate) use crate::sys::types::poller::Ready;
use crate::sys::{PROFILER_SIGNAL, RawDescriptor};
use crate::{Error, Result};

type Task = Box<dyn FnOnce()>;

enum Pending {
    Handle(HandleKey),
    Task(Task),
}

/// A setting for [`Loop::configure`].
#[derive(Clone, Copy, Debug)]
pub enum LoopOption {
    /// Block this signal while polling. Only `SIGPROF` is allowed. `ENOSYS` on Windows.
    BlockSignal(i32),
    /// Measure [`Metrics::idle_time`].
    MetricsIdleTime,
    /// Measure [`Metrics::phase_times`].
    MetricsPhaseTime,
}

/// An event loop. Clones name the same loop.
///
/// Open handles keep their loop, so end it with [`close`](Self::close) or [`dispose`](Self::dispose).
#[derive(Clone)]
pub struct Loop(Rc<State>);

struct State {
    handles: RefCell<SlotMap<HandleKey, Handle>>,
    /// Referenced active handles, plus requests in flight.
    holds: Cell<usize>,
    now: Cell<u64>,
    closed: Cell<bool>,
    run: phases::Progress,
    poller: poll::Poller,
    linger: linger::Linger,
    deadlines: RefCell<Deadlines<HandleKey>>,
    pending: RefCell<VecDeque<Pending>>,
    closing: RefCell<VecDeque<Task>>,
    hooks: Hooks,
    commons: commons::Commons,
    mailbox: Arc<Mailbox>,
    outstanding: Outstanding,
    meter: metrics::Meter,
}

thread_local! {
    static DEFAULT: RefCell<Option<Loop>> = const { RefCell::new(None) };
}

impl Loop {
    /// Makes a loop.
    pub fn new() -> Result<Self> {
        let (poller, waker) = poll::Poller::new()?;
        let event_loop = Self(Rc::new(State {
            handles: RefCell::default(),
            holds: Cell::new(0),
            now: Cell::new(0),
            closed: Cell::new(false),
            run: phases::Progress::default(),
            poller,
            linger: linger::Linger::default(),
            deadlines: RefCell::default(),
            pending: RefCell::default(),
            closing: RefCell::default(),
            hooks: Hooks::default(),
            commons: commons::Commons::default(),
            mailbox: Arc::new(Mailbox::new(waker)),
            outstanding: Outstanding::default(),
            meter: metrics::Meter::default(),
        }));
        event_loop.update_time();
        Ok(event_loop)
    }

    /// This thread's default loop. It is made on first use, and again after it has been closed.
    pub fn default_loop() -> Result<Self> {
        DEFAULT.with_borrow_mut(|slot| match slot {
            Some(event_loop) if !event_loop.0.closed.get() => Ok(event_loop.clone()),
            _ => Ok(slot.insert(Self::new()?).clone()),
        })
    }

    /// Whether there are referenced active handles, requests in flight or closing handles.
    pub fn alive(&self) -> bool {
        self.0.holds.get() > 0 || self.has_deferred_work()
    }

    /// The cached time in milliseconds, on the clock of [`hrtime`].
    pub fn now(&self) -> u64 {
        self.0.now.get()
    }

    /// Refreshes [`now`](Self::now).
    pub fn update_time(&self) {
        self.0.now.set(hrtime() / 1_000_000);
    }

    /// The poller's descriptor, which is readable when there are events to collect. `ENOTSUP` on Windows.
    pub fn backend_fd(&self) -> Result<RawDescriptor> {
        self.0.poller.system()?.descriptor()
    }

    /// How long the poll phase would wait now. `None` is without limit.
    pub fn backend_timeout(&self) -> Option<Duration> {
        if !self.alive() {
            return Some(Duration::ZERO);
        }
        self.next_wake().map(|due| Duration::from_millis(due.saturating_sub(self.now())))
    }

    /// Whether the loop has something to do without waiting, whether or not it is alive.
    pub fn has_work(&self) -> bool {
        self.next_wake().is_some_and(|due| due <= self.now())
    }

    /// Calls `visit` for every handle that is not yet closed.
    pub fn walk(&self, visit: impl FnMut(&Handle)) {
        let handles: Vec<Handle> = self.0.handles.borrow().values().cloned().collect();
        handles.iter().for_each(visit);
    }

    /// Changes a setting.
    pub fn configure(&self, option: LoopOption) -> Result<()> {
        match option {
            LoopOption::BlockSignal(signal) if signal == PROFILER_SIGNAL.ok_or(Error::ENOSYS)? => {
                self.0.poller.blocks_sigprof.set(true)
            }
            LoopOption::BlockSignal(_) => return Err(Error::EINVAL),
            LoopOption::MetricsIdleTime => self.0.meter.measure_idle_time(),
            LoopOption::MetricsPhaseTime => self.0.meter.measure_phase_time(),
        }
        Ok(())
    }

    /// The loop's counters.
    pub fn metrics(&self) -> Metrics {
        self.0.meter.read()
    }

    /// Runs `task` in the next pending phase.
    pub fn defer(&self, task: impl FnOnce() + 'static) {
        self.0.pending.borrow_mut().push_back(Pending::Task(Box::new(task)));
    }

    /// Runs `task` in the next closing phase.
    pub fn defer_to_closing(&self, task: impl FnOnce() + 'static) {
        if !self.0.closed.get() {
            self.0.closing.borrow_mut().push_back(Box::new(task));
        }
    }

    /// Releases the loop's descriptors. `EBUSY` while it runs, or while any handle or request is open.
    pub fn close(&self) -> Result<()> {
        if self.is_running() || self.alive() || !self.0.handles.borrow().is_empty() {
            return Err(Error::EBUSY);
        }
        self.dispose();
        Ok(())
    }

    /// Closes the loop and every handle at once, without calling back.
    pub fn dispose(&self) {
        self.prepare_to_end();
        self.0.closed.set(true);
        self.walk(|handle| {
            handle.begin_close();
            handle.0.base().mark_closed();
        });
        drop((self.0.handles.take(), self.0.pending.take(), self.0.closing.take()));
        self.0.outstanding.abandon();
        self.0.holds.set(0);
        self.0.mailbox.close();
        self.0.commons.spare.take();
        self.0.poller.close();
    }

    /// The loop time at which there is work that no descriptor announces. 0 is now.
    pub(crate) fn next_wake(&self) -> Option<u64> {
        let busy = self.0.run.stopping.get()
            || self.has_deferred_work()
            || self.0.hooks.has_idle()
            || self.0.poller.has_ready();
        if busy { Some(0) } else { self.0.deadlines.borrow().earliest() }
    }

    fn has_deferred_work(&self) -> bool {
        !self.0.pending.borrow().is_empty() || !self.0.closing.borrow().is_empty()
    }

    pub(crate) fn ensure_open(&self) -> Result<()> {
        if self.0.closed.get() { Err(Error::EBADF) } else { Ok(()) }
    }

    pub(crate) fn add_handle<S: Driver>(&self, kind: HandleType, make: impl FnOnce(Base) -> S) -> Result<Rc<S>> {
        self.ensure_open()?;
        let mut made = None;
        self.0.handles.borrow_mut().insert_with_key(|key| {
            let state: &Rc<S> = made.insert(Rc::new(make(Base::new(self, key, kind))));
            Handle(state.clone())
        });
        Ok(made.expect("insert_with_key calls its closure"))
    }

    pub(crate) fn driver(&self, key: HandleKey) -> Option<Rc<dyn Driver>> {
        let handles = self.0.handles.borrow();
        handles.get(key).filter(|handle| !handle.is_closing()).map(|handle| handle.0.clone())
    }

    pub(crate) fn hold(&self) {
        self.0.holds.set(self.0.holds.get() + 1);
    }

    pub(crate) fn let_go(&self) {
        // Saturates because `dispose` forgets the holds of requests.
        self.0.holds.set(self.0.holds.get().saturating_sub(1));
    }

    pub(crate) fn defer_handle(&self, key: HandleKey) {
        self.0.pending.borrow_mut().push_back(Pending::Handle(key));
    }

    pub(crate) fn remove_handle(&self, key: HandleKey) {
        self.0.handles.borrow_mut().remove(key);
    }

    pub(crate) fn schedule(&self, key: HandleKey, due: u64) -> Deadline {
        self.0.deadlines.borrow_mut().insert(key, due)
    }

    pub(crate) fn unschedule(&self, deadline: Option<Deadline>) {
        if let Some(deadline) = deadline {
            self.0.deadlines.borrow_mut().remove(deadline);
        }
    }

    pub(crate) fn hooks(&self) -> &Hooks {
        &self.0.hooks
    }

    pub(crate) fn commons(&self) -> &commons::Commons {
        &self.0.commons
    }

    /// Whether the loop or one of its handles has this descriptor.
    pub(crate) fn watches(&self, fd: RawDescriptor) -> bool {
        self.0.poller.owners.borrow().contains_key(&fd) || self.waits_on(fd)
    }

    /// Like `watches`, but a handle that is neither reading nor writing does not count.
    pub(crate) fn waits_on(&self, fd: RawDescriptor) -> bool {
        let owner = self.0.poller.owners.borrow().get(&fd).and_then(|&key| self.driver(key));
        owner.is_some_and(|owner| !owner.interest().is_empty() || Handle(owner).is_active())
            || self.0.poller.polled.borrow().contains(&fd)
            || self.backend_fd() == Ok(fd)
    }

    pub(crate) fn set_polled(&self, fd: RawDescriptor, is_polled: bool) {
        let mut polled = self.0.poller.polled.borrow_mut();
        _ = if is_polled { polled.insert(fd) } else { polled.remove(&fd) };
    }

    pub(crate) fn bell(&self) -> Result<Box<dyn Bell>> {
        self.0.poller.system()?.bell()
    }

    pub(crate) fn mailbox(&self) -> &Arc<Mailbox> {
        &self.0.mailbox
    }

    pub(crate) fn begin_idle(&self) {
        self.0.meter.begin_idle();
    }
}

impl PartialEq for Loop {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }
}
