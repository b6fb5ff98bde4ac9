//! The poll phase: collects events, then serves the handles that are ready.

use std::cell::{Cell, Ref, RefCell};
use std::collections::{HashMap, HashSet, VecDeque};
use std::time::Duration;

use slotmap::{Key, KeyData};

use super::{HandleKey, Loop};
use crate::sys::RawDescriptor;
use crate::sys::poller::{self, Waker};
use crate::sys::signal_mask::Blocked;
use crate::{Error, Result};

/// No handle key has an even version, so none equals this.
const MAILBOX: usize = 0;

/// How many handles a short turn serves.
const SHORT_TURN: usize = 16;

#[derive(Clone, Copy)]
pub(super) enum Runnable {
    Handle(HandleKey),
    /// The callback of work that the pool has finished.
    Work(usize),
}

pub(super) struct Poller {
    system: RefCell<Option<poller::Poller>>,
    /// Handles to serve. mio reports an edge once, so a handle that leaves work undone queues itself again.
    ready: RefCell<VecDeque<Runnable>>,
    /// How many of them belong to the phase under way.
    unserved: Cell<usize>,
    /// Whether the step under way has served any.
    has_served: Cell<bool>,
    /// How many of them were ready when the turn under way began. `None` in any other run.
    crowd: Cell<Option<usize>>,
    /// The descriptors that handles of this loop own.
    pub owners: RefCell<HashMap<RawDescriptor, HandleKey>>,
    /// Those that a started `Poll` watches.
    pub polled: RefCell<HashSet<RawDescriptor>>,
    pub blocks_sigprof: Cell<bool>,
    /// Other threads do not wake the poller, so each poll looks into the mailbox.
    is_hushed: Cell<bool>,
    /// How many of the next turns are short.
    short_turns: Cell<u32>,
}

pub(super) fn token(key: HandleKey) -> usize {
    key.data().as_ffi() as usize
}

impl Poller {
    pub fn new() -> Result<(Self, Waker)> {
        let (system, waker) = poller::Poller::new(MAILBOX)?;
        let poller = Self {
            system: RefCell::new(Some(system)),
            ready: RefCell::default(),
            unserved: Cell::new(0),
            has_served: Cell::new(false),
            crowd: Cell::new(None),
            owners: RefCell::default(),
            polled: RefCell::default(),
            blocks_sigprof: Cell::new(false),
            is_hushed: Cell::new(false),
            short_turns: Cell::new(0),
        };
        Ok((poller, waker))
    }

    pub fn system(&self) -> Result<Ref<'_, poller::Poller>> {
        Ref::filter_map(self.system.borrow(), Option::as_ref).map_err(|_| Error::EBADF)
    }

    pub fn has_ready(&self) -> bool {
        !self.ready.borrow().is_empty()
    }

    pub fn enqueue(&self, key: HandleKey) {
        self.ready.borrow_mut().push_back(Runnable::Handle(key));
    }

    /// Queues a handle within the phase under way.
    pub fn enqueue_in_phase(&self, key: HandleKey) {
        self.ready.borrow_mut().insert(self.unserved.get(), Runnable::Handle(key));
        self.unserved.set(self.unserved.get() + 1);
    }

    /// Queues a handle as the next of the phase under way.
    pub fn enqueue_next(&self, key: HandleKey) {
        self.ready.borrow_mut().push_front(Runnable::Handle(key));
        self.unserved.set(self.unserved.get() + 1);
    }

    pub fn has_served(&self) -> bool {
        self.has_served.get()
    }

    /// Before a turn serves its handles. Those that it leaves are the first of the next.
    pub fn limit_turn(&self, is_early_work: Option<impl Fn(usize) -> bool>) {
        if let Some(is_early) = is_early_work {
            let must_wait = |one: &Runnable| matches!(one, Runnable::Work(slot) if is_early(*slot));
            let mut ready = self.ready.borrow_mut();
            ready.make_contiguous().sort_by_key(must_wait);
            self.unserved.set(ready.partition_point(|one| !must_wait(one)));
        }
        self.crowd.set(Some(self.unserved.get()));
        if let Some(rest) = self.short_turns.get().checked_sub(1) {
            self.short_turns.set(rest);
            self.unserved.update(|count| count.min(SHORT_TURN));
        }
    }

    pub fn close(&self) {
        self.system.take();
    }
}

impl Loop {
    /// Has each of the next `count` [turns](super::RunMode::Turn) serve only a few handles, for a host that expects an
    /// event of its own and should not have to wait for all of ours.
    pub fn shorten_turns(&self, count: u32) {
        self.0.poller.short_turns.set(count);
    }

    /// In the poll phase of a [turn](super::RunMode::Turn), how many handles and requests it found ready.
    pub(crate) fn crowd(&self) -> Option<usize> {
        self.0.poller.crowd.get()
    }

    /// Hush it only while it is sure to poll again without waiting.
    pub(crate) fn set_hushed(&self, is_hushed: bool) {
        if self.0.poller.is_hushed.replace(is_hushed) != is_hushed {
            self.0.mailbox.set_hushed(is_hushed);
        }
    }

    /// Returns false if it gave up early: out of patience, after a signal, or on events that no handle wants.
    pub(super) fn collect_events(&self, timeout: Option<Duration>, patience: Option<Duration>) -> Result<bool> {
        let (poller, meter) = (&self.0.poller, &self.0.meter);
        let immediate = timeout == Some(Duration::ZERO);
        let due = timeout.map(|timeout| self.now().saturating_add(timeout.as_millis() as u64));

        // Looking before waiting tells the events that were waiting from those that ended the wait.
        if immediate || meter.measures_idle_time() {
            meter.count_events(self.poll_once(Some(Duration::ZERO))?, true);
        }
        if !immediate && !poller.has_ready() {
            let _blocked = poller.blocks_sigprof.get().then(Blocked::profiler);
            self.update_time();
            let remaining = due.map(|due| Duration::from_millis(due.saturating_sub(self.now())));
            meter.enter(None);
            meter.begin_idle();
            let count = self.poll_once([remaining, patience].into_iter().flatten().min());
            meter.end_idle();
            meter.count_events(count?, false);
        }
        self.update_time();
        poller.unserved.set(poller.ready.borrow().len());
        poller.crowd.set(None);
        Ok(poller.has_ready() || due.is_some_and(|due| due <= self.now()))
    }

    fn poll_once(&self, timeout: Option<Duration>) -> Result<u64> {
        let mut system = self.0.poller.system.borrow_mut();
        let events = system.as_mut().ok_or(Error::EBADF)?.poll(timeout)?;
        let mut count = 0;
        if self.0.poller.is_hushed.get() {
            count += self.open_mailbox();
        }
        for (token, ready) in events {
            if token == MAILBOX {
                count += self.open_mailbox();
                continue;
            }
            count += 1;
            if let Some(driver) = self.driver(KeyData::from_ffi(token as u64).into())
                && let Some(source) = driver.source()
            {
                source.mark(ready);
                source.enqueue_if_ready(driver.base(), driver.interest());
            }
        }
        Ok(count)
    }

    /// Returns how many messages there were. Each is an event.
    fn open_mailbox(&self) -> u64 {
        let mut ready = self.0.poller.ready.borrow_mut();
        let before = ready.len();
        self.0.mailbox.move_to(&mut ready);
        (ready.len() - before) as u64
    }

    /// Returns false if a callback interrupted it.
    pub(super) fn serve_ready(&self) -> bool {
        let poller = &self.0.poller;
        self.0.run.interrupted.set(false);
        poller.has_served.set(false);
        while poller.unserved.get() > 0 {
            poller.unserved.set(poller.unserved.get() - 1);
            let next = poller.ready.borrow_mut().pop_front();
            match next {
                Some(Runnable::Handle(key)) => self.serve(key),
                Some(Runnable::Work(slot)) => self.finish_work(slot),
                None => {}
            }
            poller.has_served.set(true);
            if self.0.run.interrupted.get() {
                return false;
            }
        }
        true
    }

    fn serve(&self, key: HandleKey) {
        self.0.linger.note_served(key);
        if let Some(driver) = self.driver(key) {
            if let Some(source) = driver.source() {
                source.dequeued();
            }
            driver.on_ready();
        }
    }
}
