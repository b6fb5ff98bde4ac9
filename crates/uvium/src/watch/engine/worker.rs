//! What a watcher's thread does, and when.

use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::{Batch, Command, Message, Shared, State};
use crate::Error;
use crate::lock::lock;
use crate::watch::pace::Pace;
use crate::watch::tree::Tree;
use crate::watch::{Options, Problem, SourceKind};

const MAX_DEBOUNCES: u32 = 10;
/// How long the second half of one change is waited for: a move's arrival, or a new file's contents.
const GRACE: Duration = Duration::from_millis(1);

pub(super) struct Worker {
    /// `None` after a panic.
    tree: Option<Tree>,
    options: Options,
    shared: Arc<Shared>,
    pace: Pace,
    last_batch: Option<Instant>,
}

impl Worker {
    pub fn run(tree: Tree, options: Options, shared: &Arc<Shared>) {
        let pace = Pace::new(&options);
        let worker =
            Arc::new(Mutex::new(Self { tree: Some(tree), pace, options, shared: shared.clone(), last_batch: None }));
        shared.worker.get_or_init(|| Arc::downgrade(&worker));
        loop {
            let schedule = {
                let mut worker = lock(&worker);
                worker.publish(false);
                worker.schedule()
            };
            let Some(command) = schedule.wait(shared) else { continue };
            let stops = matches!(command, Some(Command::Stop));
            lock(&worker).step(command);
            if stops {
                return;
            }
        }
    }

    fn step(&mut self, mut command: Option<Command>) {
        let answers = command.as_mut().map_or(0, |command| 1 + command.absorb(&mut lock(&self.shared.state).commands));
        // A glance may have come in between.
        if command.is_none() && lock(&self.shared.state).batches_out > 0 {
            return;
        }
        if catch_unwind(AssertUnwindSafe(|| self.carry_out(command))).is_err() {
            self.tree = None;
            self.shared
                .post(Message::Problem(Problem::new(Error::UNKNOWN, "watch", "").because("the watcher has failed")));
        }
        self.publish(false);
        for _ in 0..answers {
            self.shared.post(Message::Done);
        }
    }

    /// Reports a lone write from the source's thread, since waking this one would take longer than that does.
    pub fn glance(&mut self) -> bool {
        let (schedule, shared) = (self.schedule(), self.shared.clone());
        let mut state = lock(&shared.state);
        let is_due = schedule.hints_due(&state).is_some_and(|due| due <= Instant::now());
        if is_due
            && state.batches_out == 0
            && state.commands.is_empty()
            && let Some((tree, (node, name))) = self.tree.as_mut().zip(state.hints.lone_write())
        {
            // The consumer takes longer to wake than the glance does.
            shared.consumer.send();
            if tree.glance(node, name).is_some() {
                (state.hints, state.hinted, state.is_rescheduled) = (Default::default(), None, true);
                drop(state);
                self.publish(false);
                return true;
            }
        }
        false
    }

    fn flush(&self) {
        self.options.source.open().into_iter().flatten().for_each(|source| source.flush());
    }

    /// A look that no hint has prompted may meet with fresh ones, which have a right to their debounce.
    fn is_debouncing(&self) -> bool {
        self.flush();
        self.schedule().hints_due(&lock(&self.shared.state)).is_some_and(|due| due > Instant::now())
    }

    fn carry_out(&mut self, command: Option<Command>) {
        if command.is_none() && self.is_debouncing() {
            return;
        }
        let Some(tree) = &mut self.tree else { return };
        match command {
            Some(Command::Add { paths, again }) => self.add(paths, again),
            Some(Command::Remove(paths)) => tree.remove_paths(paths),
            Some(Command::Release(paths)) => tree.release_roots(paths),
            Some(Command::Stop) => self.tree = None,
            Some(Command::Sync) => self.look_at_once(),
            None => self.look(self.pace.due() <= Instant::now()),
        }
    }

    fn add(&mut self, paths: Vec<PathBuf>, again: bool) {
        if again {
            // What is new must not be taken for what was refused.
            self.look_at_once();
        }
        let absent = self.tree.as_mut().map(|tree| tree.catch_up(&paths)).unwrap_or_default();
        self.publish(false);
        if let Some(tree) = &mut self.tree {
            tree.add_roots(paths, &absent, again);
        }
        self.publish(true);
    }

    fn look_at_once(&mut self) {
        self.flush();
        self.look(true);
    }

    fn look(&mut self, may_poll: bool) {
        if lock(&self.shared.state).hints.has_open_move() {
            thread::sleep(GRACE);
            self.flush();
        }
        let mut hints = {
            let mut state = lock(&self.shared.state);
            state.hinted = None;
            mem::take(&mut state.hints)
        };
        let Some(tree) = &mut self.tree else { return };
        let polls_all = self.options.source == SourceKind::Poll;
        if may_poll && (polls_all || tree.has_silent) {
            hints.everywhere |= polls_all;
            hints.where_silent = true;
            self.pace.poll(|| tree.reconcile(hints));
        } else {
            tree.reconcile(hints);
        }
    }

    fn publish(&mut self, is_initial: bool) {
        let Some(tree) = &mut self.tree else { return };
        tree.problems.drain(..).for_each(|problem| self.shared.post(Message::Problem(problem)));
        if !tree.polled.is_empty() {
            lock(&self.shared.state).polled.append(&mut tree.polled);
            self.shared.consumer.send();
        }
        if !tree.events.is_empty() || tree.inventory.is_some() {
            self.last_batch = self.last_batch.max((!is_initial).then(Instant::now));
            lock(&self.shared.state).batches_out += 1;
            self.shared.post(Message::Events(Batch {
                events: mem::take(&mut tree.events),
                inventory: tree.inventory.take(),
                replacements: mem::take(&mut tree.replacements),
                is_initial,
                shared: self.shared.clone(),
            }));
        }
    }

    fn schedule(&self) -> Schedule {
        let Options { debounce, leading, source, .. } = self.options;
        let next_poll = |tree: &Tree| (source == SourceKind::Poll || tree.has_silent).then(|| self.pace.due());
        let unprompted = self.tree.as_ref().map(|tree| tree.next_revisit().into_iter().chain(next_poll(tree)).min());
        Schedule { debounce, leading, last_batch: self.last_batch, unprompted }
    }
}

struct Schedule {
    debounce: Duration,
    leading: bool,
    last_batch: Option<Instant>,
    /// When to look without a hint. The outer `None` is a watcher that has failed.
    unprompted: Option<Option<Instant>>,
}

impl Schedule {
    fn hints_due(&self, state: &State) -> Option<Instant> {
        let (first, latest) = state.hinted?;
        let leads = self.leading && self.last_batch.is_none_or(|last| last + self.debounce * MAX_DEBOUNCES <= first);
        let grace = if state.hints.has_more_than_writes { GRACE } else { Duration::ZERO };
        let quiet = if leads { grace.min(self.debounce) } else { self.debounce };
        Some((latest + quiet).min(first + quiet * MAX_DEBOUNCES))
    }

    /// Waits for a command, or for the time to look at the disk, which is `Some(None)`. `None` if it is out of date.
    fn wait(&self, shared: &Shared) -> Option<Option<Command>> {
        let mut state = lock(&shared.state);
        while !mem::take(&mut state.is_rescheduled) {
            if let Some(command) = state.commands.pop_front() {
                return Some(Some(command));
            }
            let due =
                self.unprompted.filter(|_| state.batches_out == 0).and_then(|time| self.hints_due(&state).or(time));
            state = match due.map(|due| due.saturating_duration_since(Instant::now())) {
                Some(Duration::ZERO) => return Some(None),
                Some(rest) => shared.changed.wait_timeout(state, rest).unwrap_or_else(PoisonError::into_inner).0,
                None => shared.changed.wait(state).unwrap_or_else(PoisonError::into_inner),
            };
        }
        None
    }
}
