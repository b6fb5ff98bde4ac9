//! Polling on for a moment after a turn, for a loop that a host drives.
//!
//! Waking from sleep is slow, so a short spin wins when the next event is near. Each spin that finds nothing makes the
//! following ones rarer.

use std::cell::Cell;

use super::{HandleKey, Loop};
use crate::Result;
use crate::sys::RawDescriptor;
use crate::sys::clock::hrtime;
use crate::sys::poller::has_events;

const WINDOW_NS: u64 = 50_000;
/// Looks at the loop's poller for each look at the host's.
const LOOKS_PER_GLANCE: u32 = 4;
/// A handle that has had this many events in a row is likely to have the next.
const STREAK: u32 = 8;
/// Reads of such a handle between two looks at the poller.
const READS_PER_LOOK: u32 = 12;

#[derive(Default)]
pub(super) struct Linger {
    is_off: Cell<bool>,
    events_before: Cell<u64>,
    deadline: Cell<Option<u64>>,
    penalty: Cell<u8>,
    chances_to_skip: Cell<u8>,
    /// The poller of a host that would sleep on it if the turn under way were over.
    host: Cell<Option<RawDescriptor>>,
    /// The handle that was served last, and how often in a row.
    streak: Cell<(HandleKey, u32)>,
}

impl Linger {
    pub fn note_served(&self, key: HandleKey) {
        self.streak.update(|(last, count)| (key, if last == key { count.saturating_add(1) } else { 1 }));
    }

    /// A turn that has raised the loop's count of `events` may begin a spell of lingering.
    pub fn note_turn(&self, events: u64, now: impl FnOnce() -> u64) {
        if self.events_before.replace(events) == events {
            return;
        }
        if self.deadline.get().is_some() {
            self.penalty.update(|penalty| penalty / 2);
        }
        let is_due = self.chances_to_skip.get() == 0 && !self.is_off.get();
        self.chances_to_skip.update(|chances| chances.saturating_sub(1));
        self.deadline.set(is_due.then(|| now() + WINDOW_NS));
    }

    fn continues(&self, now: impl FnOnce() -> u64) -> bool {
        let Some(deadline) = self.deadline.get() else { return false };
        if now() < deadline {
            return true;
        }
        self.deadline.set(None);
        self.penalty.update(|penalty| penalty.saturating_mul(4).saturating_add(1));
        self.chances_to_skip.set(self.penalty.get());
        false
    }
}

impl Loop {
    /// Whether turns may begin a spell of [lingering](Self::is_lingering), as they do at first.
    pub fn set_lingers(&self, lingers: bool) {
        self.0.linger.is_off.set(!lingers);
    }

    /// Whether the next event is expected so soon that a host should poll the loop again, and not sleep.
    pub fn is_lingering(&self) -> bool {
        self.0.linger.continues(hrtime) && self.alive()
    }

    /// For a host that is about to sleep on its own poller. The [`Turn`](super::RunMode::Turn) that `turn` takes keeps
    /// polling until the loop has work, that poller has events, or the lingering is over.
    pub fn lingering(&self, host_poller: RawDescriptor, turn: impl FnOnce()) {
        self.0.linger.host.set(Some(host_poller));
        turn();
        self.0.linger.host.set(None);
    }

    /// Returns whether the turn has anything to do.
    pub(super) fn poll_for_turn(&self) -> Result<bool> {
        let host = self.0.linger.host.take();
        // The poller comes first, so that a handle that always has input cannot starve the others.
        if self.look()? {
            return Ok(true);
        }
        let Some(host) = host else { return Ok(false) };
        self.set_hushed(true);
        let found = self.spin(host);
        self.set_hushed(false);
        found
    }

    fn spin(&self, host_poller: RawDescriptor) -> Result<bool> {
        let mut looks = 0;
        while self.is_lingering() {
            if self.read_ahead() {
                return Ok(true);
            }
            looks += 1;
            // The host waits on our poller too, so what it has may be ours.
            let is_host_ready = looks % LOOKS_PER_GLANCE == 0 && has_events(host_poller);
            if self.look()? {
                return Ok(true);
            }
            if is_host_ready {
                break;
            }
        }
        Ok(false)
    }

    /// Reads from the one busy handle without asking the poller, which saves a system call between input and answer.
    fn read_ahead(&self) -> bool {
        let (key, count) = self.0.linger.streak.get();
        let Some(driver) = self.driver(key).filter(|_| count >= STREAK) else { return false };
        let has_read = driver.read_unannounced(READS_PER_LOOK);
        self.0.meter.count_events(has_read.into(), false);
        has_read
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether each of `turns` busy turns lingers, when the next event always comes `gap` nanoseconds later.
    fn spells(linger: &Linger, turns: u64, gap: u64) -> Vec<bool> {
        let turn = |_| {
            linger.note_turn(linger.events_before.get() + 1, || 0);
            let lingers = linger.continues(|| 0);
            linger.continues(|| gap);
            lingers
        };
        (0..turns).map(turn).collect()
    }

    #[test]
    fn spins_in_vain_become_rare_and_spins_that_pay_come_back() {
        let linger = Linger::default();
        spells(&linger, 1000, WINDOW_NS);
        assert_eq!(spells(&linger, 1024, WINDOW_NS).into_iter().filter(|&lingers| lingers).count(), 4);
        assert!(spells(&linger, 300, WINDOW_NS - 1)[256..].iter().all(|&lingers| lingers));
    }

    #[test]
    fn a_turn_without_events_begins_no_spell() {
        let linger = Linger::default();
        linger.note_turn(0, || 0);
        assert!(!linger.continues(|| 0));
    }

    #[test]
    fn it_can_be_turned_off() {
        let linger = Linger { is_off: true.into(), ..Linger::default() };
        assert_eq!(spells(&linger, 3, 0), [false; 3]);
    }
}
