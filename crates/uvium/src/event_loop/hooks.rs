//! The idle, prepare and check handles that are started.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

use super::{HandleKey, HandleType, Loop};

/// The started hooks of a loop, each under the ticket that it drew when it started.
#[derive(Default)]
pub(crate) struct Hooks {
    idle: RefCell<BTreeMap<u64, HandleKey>>,
    prepare: RefCell<BTreeMap<u64, HandleKey>>,
    check: RefCell<BTreeMap<u64, HandleKey>>,
    next_ticket: Cell<u64>,
    /// An idle or prepare handle is owed a call before the loop next polls.
    pub started_between_runs: Cell<bool>,
}

impl Hooks {
    fn started(&self, kind: HandleType) -> &RefCell<BTreeMap<u64, HandleKey>> {
        match kind {
            HandleType::Idle => &self.idle,
            HandleType::Prepare => &self.prepare,
            _ => &self.check,
        }
    }

    /// Returns the ticket.
    pub fn add(&self, kind: HandleType, key: HandleKey) -> u64 {
        let ticket = self.next_ticket.replace(self.next_ticket.get() + 1);
        self.started(kind).borrow_mut().insert(ticket, key);
        ticket
    }

    pub fn remove(&self, kind: HandleType, ticket: u64) {
        self.started(kind).borrow_mut().remove(&ticket);
    }

    pub fn has_idle(&self) -> bool {
        !self.idle.borrow().is_empty()
    }

    /// Latest first, as in libuv. A hook that starts meanwhile waits for the next iteration.
    pub fn run(&self, event_loop: &Loop, kind: HandleType) {
        let latest_before = |limit| self.started(kind).borrow().range(..limit).next_back().map(|(&t, &key)| (t, key));
        let mut limit = self.next_ticket.get();
        while let Some((ticket, key)) = latest_before(limit) {
            limit = ticket;
            if let Some(driver) = event_loop.driver(key) {
                driver.on_due();
            }
        }
    }
}
