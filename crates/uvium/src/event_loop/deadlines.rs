//! Deadlines in firing order: by millisecond, and in start order within one.
//!
//! Each millisecond has a linked list, so starting, stopping and firing cost a lookup among the distinct
//! milliseconds, however many timers share them.

use std::collections::BTreeMap;
use std::collections::btree_map::OccupiedEntry;

use slab::Slab;

const NONE: u32 = u32::MAX;

/// A place in the queue. Its owner must forget it when it fires.
#[derive(Clone, Copy)]
pub(crate) struct Deadline(u32);

struct Entry<K> {
    key: K,
    due: u64,
    previous: u32,
    next: u32,
    /// The round in which it was added.
    round: u32,
}

struct List {
    first: u32,
    last: u32,
}

#[derive(Default)]
pub(crate) struct Deadlines<K> {
    entries: Slab<Entry<K>>,
    lists: BTreeMap<u64, List>,
    /// The first key of `lists`, which is asked for after every change.
    earliest: Option<u64>,
    round: u32,
    round_time: u64,
}

impl<K> Deadlines<K> {
    pub fn insert(&mut self, key: K, due: u64) -> Deadline {
        let index = self.entries.vacant_key() as u32;
        self.earliest = Some(self.earliest.map_or(due, |earliest| earliest.min(due)));
        let list = self.lists.entry(due).or_insert(List { first: index, last: NONE });
        let previous = std::mem::replace(&mut list.last, index);
        if previous != NONE {
            self.entries[previous as usize].next = index;
        }
        self.entries.insert(Entry { key, due, previous, next: NONE, round: self.round });
        Deadline(index)
    }

    pub fn remove(&mut self, Deadline(index): Deadline) -> K {
        let Entry { key, due, previous, next, .. } = self.entries.remove(index as usize);
        if previous == NONE && next == NONE {
            self.lists.remove(&due);
            self.earliest = self.lists.keys().next().copied();
            return key;
        }
        match previous {
            NONE => self.list(due).first = next,
            _ => self.entries[previous as usize].next = next,
        }
        match next {
            NONE => self.list(due).last = previous,
            _ => self.entries[next as usize].previous = previous,
        }
        key
    }

    pub fn due(&self, Deadline(index): Deadline) -> u64 {
        self.entries[index as usize].due
    }

    pub fn earliest(&self) -> Option<u64> {
        self.earliest
    }

    /// Begins a round of [`pop_due`](Self::pop_due). What is added during a round waits for the next.
    pub fn mark_due(&mut self, now: u64) {
        self.round = self.round.wrapping_add(1);
        self.round_time = now;
    }

    pub fn pop_due(&mut self) -> Option<K> {
        let (&due, &List { first, .. }) = self.lists.first_key_value()?;
        // An entry that has waited through a wrap of `round` is only put off by one iteration.
        (due <= self.round_time && self.entries[first as usize].round != self.round)
            .then(|| self.remove(Deadline(first)))
    }

    fn list(&mut self, due: u64) -> &mut List {
        let list = match self.earliest == Some(due) {
            true => self.lists.first_entry().map(OccupiedEntry::into_mut),
            false => self.lists.get_mut(&due),
        };
        list.expect("every entry is in a list")
    }
}
