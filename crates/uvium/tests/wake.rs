//! The doorbell's protocol, in every interleaving that has up to two preemptions. A lost wake-up leaves all threads
//! waiting, which loom reports.

use std::convert::Infallible;

use loom::sync::{Arc, Condvar, Mutex};
use loom::thread;

mod sync {
    pub use std::sync::PoisonError;

    pub use loom::sync::{Mutex, atomic};
}

#[path = "../src/wake.rs"]
mod wake;

/// What the kernel and the host's loop keep.
#[derive(Default)]
struct Outside {
    poller_is_readable: bool,
    poller_is_watched: bool,
    is_rung: bool,
    quits: bool,
}

struct Model {
    letters: wake::Letters<usize>,
    arming: wake::Arming,
    outside: Mutex<Outside>,
    changed: Condvar,
}

impl Model {
    fn change(&self, change: impl FnOnce(&mut Outside)) {
        change(&mut self.outside.lock().unwrap());
        self.changed.notify_all();
    }

    fn when<T>(&self, holds: impl Fn(&Outside) -> bool, then: impl FnOnce(&mut Outside) -> T) -> T {
        let mut outside = self.outside.lock().unwrap();
        while !holds(&outside) {
            outside = self.changed.wait(outside).unwrap();
        }
        then(&mut outside)
    }

    fn wake(&self) {
        self.change(|outside| outside.poller_is_readable = true);
    }

    fn ring(&self) {
        self.change(|outside| outside.is_rung = true);
    }

    fn send(&self, letter: usize, takes_shortcut: bool) {
        self.letters.post(letter, || self.wake());
        if takes_shortcut && self.arming.is_armed() {
            self.ring();
        }
    }

    fn run_doorbell(&self) {
        let is_woken = |outside: &Outside| outside.quits || outside.poller_is_watched && outside.poller_is_readable;
        let disarm = |outside: &mut Outside| {
            outside.poller_is_watched = false;
            !outside.quits
        };
        while self.when(is_woken, disarm) {
            self.arming.fire(|| self.ring());
        }
    }

    fn run_host(&self, expected: usize, hushes: bool) -> Vec<usize> {
        let mut received = Vec::new();
        loop {
            self.letters.set_hushed(hushes, || self.wake());
            if self.when(|_| true, |outside| std::mem::take(&mut outside.poller_is_readable)) || hushes {
                self.letters.move_to(&mut received);
            }
            if received.len() == expected {
                return received;
            }
            self.letters.set_hushed(false, || self.wake());
            let Ok(()) = self.arming.arm(|| {
                self.change(|outside| outside.poller_is_watched = true);
                Ok::<_, Infallible>(())
            });
            self.when(|outside| outside.is_rung, |outside| outside.is_rung = false);
        }
    }
}

/// Each sender is a list of letters, with whether each takes the shortcut.
fn every_letter_arrives(senders: &'static [&'static [(usize, bool)]], preemptions: usize) {
    for hushes in [false, true] {
        check(senders, preemptions, hushes);
    }
}

fn check(senders: &'static [&'static [(usize, bool)]], preemptions: usize, hushes: bool) {
    let mut checker = loom::model::Builder::new();
    checker.preemption_bound = Some(preemptions);
    checker.check(move || {
        let (letters, arming) = (wake::Letters::new(), wake::Arming::new());
        let model = Arc::new(Model { letters, arming, outside: Mutex::default(), changed: Condvar::new() });
        let theirs = model.clone();
        let mut threads = vec![thread::spawn(move || theirs.run_doorbell())];
        for letters in senders {
            let model = model.clone();
            threads.push(thread::spawn(move || letters.iter().for_each(|&(letter, short)| model.send(letter, short))));
        }
        let sent: Vec<_> = senders.concat().into_iter().map(|(letter, _)| letter).collect();
        let mut received = model.run_host(sent.len(), hushes);
        received.sort();
        assert_eq!(received, sent);
        model.change(|outside| outside.quits = true);
        threads.into_iter().for_each(|thread| thread.join().unwrap());
    });
}

#[test]
fn results_from_the_pool_wake_the_host() {
    every_letter_arrives(&[&[(1, false), (2, false)]], 2);
}

#[test]
fn a_shortcut_loses_no_later_wake_up() {
    every_letter_arrives(&[&[(1, true), (2, false)]], 2);
}

#[test]
fn two_senders_lose_nothing() {
    every_letter_arrives(&[&[(1, true)], &[(2, false)]], 1);
}
