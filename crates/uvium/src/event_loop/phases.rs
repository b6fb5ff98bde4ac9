//! The order of the loop's phases.
//!
//! A run is a state machine, so that an embedder can take control between phases and deliver their events in bulk.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use super::metrics::Account;
use super::{Loop, Pending};
use crate::{Error, HandleType, Result, hrtime};

/// How many times callbacks deferred by I/O callbacks may defer further ones within an iteration.
const PENDING_ROUNDS: u8 = 8;

/// How far a run goes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum RunMode {
    /// Until the loop is no longer alive, or is stopped.
    #[default]
    Default,
    /// One iteration, which may wait for events.
    Once,
    /// One iteration, which does not wait.
    NoWait,
    /// For a host loop that does the waiting: from one poll phase up to the next, or nothing if there is no work.
    /// It runs even when the loop is not alive, so unreferenced handles work for as long as the host does.
    Turn,
}

/// What [`Loop::step`] did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// Ran a phase, or part of one.
    Ran,
    /// Waited for as long as it was allowed to, and will wait again.
    Waited,
    /// The run is over.
    Finished {
        /// Whether the loop is still alive.
        alive: bool,
    },
}

#[derive(Clone, Copy)]
enum Phase {
    FirstTimers,
    Pending,
    Idle,
    Prepare,
    Poll,
    Io,
    PendingAgain(u8),
    PendingAlone(u8),
    Check,
    Closing,
    Timers,
    Repeat,
    Finish,
}

impl Phase {
    fn account(self) -> Option<Account> {
        Some(match self {
            Self::FirstTimers | Self::Timers => |times| &mut times.timers,
            Self::Pending | Self::PendingAgain(_) | Self::PendingAlone(_) => |times| &mut times.pending,
            Self::Idle => |times| &mut times.idle,
            Self::Prepare => |times| &mut times.prepare,
            Self::Poll | Self::Io => |times| &mut times.poll,
            Self::Check => |times| &mut times.check,
            Self::Closing => |times| &mut times.closing,
            Self::Repeat | Self::Finish => return None,
        })
    }
}

#[derive(Default)]
pub(super) struct Progress {
    next: Cell<Option<Phase>>,
    mode: Cell<RunMode>,
    in_step: Cell<bool>,
    may_wait: Cell<bool>,
    pub stopping: Cell<bool>,
    pub interrupted: Cell<bool>,
}

/// Ends the run unless a step reaches its end, so that a panic or an error leaves the loop ready to run again.
struct StepGuard<'a>(&'a Progress, Option<Phase>);

impl Drop for StepGuard<'_> {
    fn drop(&mut self) {
        self.0.in_step.set(false);
        self.0.next.set(self.1);
        if self.1.is_none() {
            self.0.stopping.set(false);
        }
    }
}

impl Loop {
    /// Runs the loop, and returns whether it is still alive. `EBUSY` inside one of its own callbacks.
    pub fn run(&self, mode: RunMode) -> Result<bool> {
        self.begin(mode)?;
        loop {
            if let Step::Finished { alive } = self.step(None)? {
                return Ok(alive);
            }
        }
    }

    /// Ends the current run after this iteration, or the next run before its first.
    pub fn stop(&self) {
        self.0.run.stopping.set(true);
    }

    /// Whether a run has begun and not finished.
    pub fn is_running(&self) -> bool {
        self.0.run.next.get().is_some()
    }

    /// Begins a run that the caller drives with [`step`](Self::step).
    pub fn begin(&self, mode: RunMode) -> Result<()> {
        self.prepare_run()?;
        // Any other run may wait, or be the last before the caller waits on `backend_fd`.
        if mode != RunMode::Turn {
            self.set_hushed(false);
        }
        let first = match mode {
            RunMode::Turn if self.0.hooks.started_between_runs.take() => Phase::Pending,
            RunMode::Turn => Phase::Poll,
            _ if !self.alive() || self.0.run.stopping.get() => Phase::Finish,
            RunMode::Default => Phase::FirstTimers,
            RunMode::Once | RunMode::NoWait => Phase::Pending,
        };
        self.0.run.mode.set(mode);
        self.0.run.next.set(Some(first));
        Ok(())
    }

    /// Whether callbacks have been deferred, as those of writes and shutdowns are.
    pub fn has_pending(&self) -> bool {
        !self.0.pending.borrow().is_empty()
    }

    /// Like [`begin`](Self::begin), for a run of only those callbacks. A host takes it where it runs its own.
    pub fn begin_pending(&self) -> Result<()> {
        self.prepare_run()?;
        self.0.run.mode.set(RunMode::Turn);
        self.0.run.next.set(Some(Phase::PendingAlone(0)));
        Ok(())
    }

    /// For a host that is about to poll. Work that its callbacks then queue is called back by no [turn](RunMode::Turn)
    /// before the next such call, as work on the host's own pool would not be. File events are made ready for that poll.
    pub fn note_host_poll(&self) {
        self.0.outstanding.note_host_poll();
        self.0.commons.flush_watch_source();
    }

    fn prepare_run(&self) -> Result<()> {
        self.ensure_open()?;
        if self.is_running() {
            return Err(Error::EBUSY);
        }
        self.0.meter.end_idle();
        self.update_time();
        Ok(())
    }

    /// Between runs: polls without waiting or calling back, and returns whether a turn would have work.
    pub fn look_for_work(&self) -> Result<bool> {
        if self.is_running() {
            return Err(Error::EBUSY);
        }
        self.look()
    }

    pub(super) fn look(&self) -> Result<bool> {
        self.collect_events(Some(Duration::ZERO), None)?;
        Ok(self.has_work())
    }

    /// From an I/O callback: returns from the current [`step`](Self::step) before the next handle is served.
    pub fn interrupt(&self) {
        self.0.run.interrupted.set(true);
    }

    /// Runs the next phase of the run that [`begin`](Self::begin) started, waiting for at most `patience`.
    pub fn step(&self, patience: Option<Duration>) -> Result<Step> {
        let run = &self.0.run;
        let phase = run.next.get().ok_or(Error::EINVAL)?;
        if run.in_step.replace(true) {
            return Err(Error::EBUSY);
        }
        let mut guard = StepGuard(run, None);
        let mut step = Step::Ran;
        let mode = run.mode.get();
        self.0.meter.enter(phase.account());
        guard.1 = Some(match phase {
            Phase::FirstTimers => {
                self.run_timers();
                // The loop was alive before these timers, which earns it one iteration.
                if run.stopping.get() { Phase::Finish } else { Phase::Pending }
            }
            Phase::Pending => {
                run.may_wait.set(match mode {
                    RunMode::Default => true,
                    RunMode::Once => self.0.pending.borrow().is_empty() && !self.0.hooks.has_idle(),
                    RunMode::NoWait | RunMode::Turn => false,
                });
                self.run_pending();
                Phase::Idle
            }
            Phase::Idle => {
                self.0.hooks.run(self, HandleType::Idle);
                Phase::Prepare
            }
            Phase::Prepare => {
                self.0.hooks.run(self, HandleType::Prepare);
                if mode == RunMode::Turn { Phase::Finish } else { Phase::Poll }
            }
            Phase::Poll if mode == RunMode::Turn => match self.poll_for_turn()? {
                true => {
                    self.0.poller.limit_turn(self.0.outstanding.early_work());
                    self.begin_io()
                }
                false => Phase::Finish,
            },
            Phase::Poll => {
                let timeout = if run.may_wait.get() { self.backend_timeout() } else { Some(Duration::ZERO) };
                if self.collect_events(timeout, patience)? {
                    self.begin_io()
                } else {
                    step = Step::Waited;
                    Phase::Poll
                }
            }
            Phase::Io if self.serve_ready() => Phase::PendingAgain(0),
            Phase::Io => Phase::Io,
            Phase::PendingAgain(round) if round < PENDING_ROUNDS && self.run_pending() => {
                Phase::PendingAgain(round + 1)
            }
            Phase::PendingAgain(_) => Phase::Check,
            Phase::PendingAlone(round) if round < PENDING_ROUNDS && self.run_pending() => {
                Phase::PendingAlone(round + 1)
            }
            Phase::PendingAlone(_) => Phase::Finish,
            Phase::Check => {
                self.0.hooks.run(self, HandleType::Check);
                Phase::Closing
            }
            Phase::Closing => {
                self.run_closing();
                Phase::Timers
            }
            Phase::Timers => {
                self.update_time();
                self.run_timers();
                match mode {
                    RunMode::Default => Phase::Repeat,
                    RunMode::Turn => Phase::Pending,
                    RunMode::Once | RunMode::NoWait => Phase::Finish,
                }
            }
            Phase::Repeat if self.alive() && !run.stopping.get() => Phase::Pending,
            Phase::Repeat | Phase::Finish => {
                self.0.linger.note_turn(self.metrics().events, hrtime);
                return Ok(Step::Finished { alive: self.alive() });
            }
        });
        Ok(step)
    }

    fn begin_io(&self) -> Phase {
        self.0.meter.count_iteration();
        Phase::Io
    }

    fn run_timers(&self) {
        self.0.deadlines.borrow_mut().mark_due(self.now());
        while let Some(key) = take(&self.0.deadlines, |deadlines| deadlines.pop_due()) {
            if let Some(driver) = self.driver(key) {
                driver.on_due();
            }
        }
    }

    /// Returns whether there was anything to run.
    fn run_pending(&self) -> bool {
        let count = self.0.pending.borrow().len();
        for _ in 0..count {
            match take(&self.0.pending, |pending| pending.pop_front()) {
                Some(Pending::Task(task)) => task(),
                Some(Pending::Handle(key)) => self.driver(key).into_iter().for_each(|driver| driver.on_pending()),
                None => break,
            }
        }
        count > 0
    }

    fn run_closing(&self) {
        let count = self.0.closing.borrow().len();
        for _ in 0..count {
            let Some(task) = take(&self.0.closing, |closing| closing.pop_front()) else { break };
            task();
        }
    }
}

/// Ends the borrow before the caller runs what was taken.
fn take<Q, T>(queue: &RefCell<Q>, pop: impl FnOnce(&mut Q) -> Option<T>) -> Option<T> {
    pop(&mut queue.borrow_mut())
}
