//! mio's completion port, shared by the loop and the doorbell.
//!
//! A port cannot be waited on without taking its events. So whichever of the two threads waits takes them, and leaves
//! them in a list for the loop. Other threads add theirs to the same list.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use mio::{Events, Poll, Registry, Token, Waker};

use super::clock::hrtime;
use crate::Result;
use crate::sys::lock::lock;
use crate::sys::types::poller::{Bell, Ready, Woken};

const EVENT_CAPACITY: usize = 1024;
/// Only ends a wait.
const INTERRUPTION: Token = Token(usize::MAX);

pub struct Port {
    pub registry: Registry,
    waker: Waker,
    state: Mutex<State>,
    changed: Condvar,
}

struct State {
    /// `None` while a thread waits on it.
    poll: Option<(Poll, Events)>,
    events: Vec<(usize, Ready)>,
    /// The loop goes before the doorbell.
    is_claimed: bool,
    orders: Orders,
}

#[derive(Default)]
struct Orders {
    watches_poller: bool,
    alarm: Option<u64>,
    quits: bool,
}

impl Port {
    pub fn new() -> Result<Arc<Self>> {
        let poll = Poll::new()?;
        let (registry, waker) = (poll.registry().try_clone()?, Waker::new(poll.registry(), INTERRUPTION)?);
        let poll = Some((poll, Events::with_capacity(EVENT_CAPACITY)));
        let state = State { poll, events: Vec::new(), is_claimed: false, orders: Orders::default() };
        Ok(Arc::new(Self { registry, waker, state: Mutex::new(state), changed: Condvar::new() }))
    }

    /// Adds an event, from any thread.
    pub fn post(&self, token: usize, ready: Ready) {
        self.change(|state| state.events.push((token, ready)));
    }

    /// For the loop: moves the events to `into`, after waiting for some.
    pub fn collect(&self, timeout: Option<Duration>, into: &mut Vec<(usize, Ready)>) -> Result<()> {
        self.change(|state| state.is_claimed = true);
        let state = self.changed.wait_while(lock(&self.state), |state| state.poll.is_none());
        let state = state.unwrap_or_else(PoisonError::into_inner);
        let timeout = if state.events.is_empty() { timeout } else { Some(Duration::ZERO) };
        let (mut state, mut result) = self.poll(state, timeout);
        // To change what a socket is asked, mio cancels the question in one call and puts the new one in the next.
        if result.is_ok() && timeout == Some(Duration::ZERO) {
            (state, result) = self.poll(state, timeout);
        }
        into.append(&mut state.events);
        state.is_claimed = false;
        self.changed.notify_all();
        result
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        let mut state = lock(&self.state);
        change(&mut state);
        if state.poll.is_none() {
            // Fails only if the program has closed the port behind the loop's back.
            let _ = self.waker.wake();
        }
        self.changed.notify_all();
    }

    fn poll<'a>(
        &'a self,
        mut state: MutexGuard<'a, State>,
        timeout: Option<Duration>,
    ) -> (MutexGuard<'a, State>, Result<()>) {
        let (mut poll, mut events) = state.poll.take().expect("the caller has waited for it");
        drop(state);
        let result = poll.poll(&mut events, timeout);
        let mut state = lock(&self.state);
        let news = events.iter().filter(|event| event.token() != INTERRUPTION);
        state.events.extend(news.map(|event| (event.token().0, event.into())));
        state.poll = Some((poll, events));
        (state, result.map_err(Into::into))
    }
}

pub struct PortBell(Arc<Port>);

impl PortBell {
    pub fn new(port: &Arc<Port>) -> Self {
        lock(&port.state).orders = Orders::default();
        Self(port.clone())
    }

    fn order(&self, change: impl FnOnce(&mut Orders)) -> Result<()> {
        self.0.change(|state| change(&mut state.orders));
        Ok(())
    }
}

impl Bell for PortBell {
    fn watch_poller(&self) -> Result<()> {
        self.order(|orders| orders.watches_poller = true)
    }

    fn set_alarm(&self, due: u64) -> Result<()> {
        self.order(|orders| orders.alarm = Some(due))
    }

    fn quit(&self) -> Result<()> {
        self.order(|orders| orders.quits = true)
    }

    fn wait(&self) -> Result<Woken> {
        const LONGEST: Duration = Duration::from_secs(86_400);
        let port = &self.0;
        let mut state = lock(&port.state);
        loop {
            let Orders { watches_poller, alarm, quits } = state.orders;
            let remaining = alarm.map(|due| Duration::from_millis(due).saturating_sub(Duration::from_nanos(hrtime())));
            let timeout = remaining.unwrap_or(LONGEST).min(LONGEST);
            if quits {
                return Ok(Woken::Quit);
            }
            if timeout.is_zero() {
                state.orders.alarm = None;
                return Ok(Woken::Rung { by_poller: false });
            }
            if !watches_poller || state.is_claimed {
                state = port.changed.wait_timeout(state, timeout).unwrap_or_else(PoisonError::into_inner).0;
            } else if state.events.is_empty() {
                let result;
                (state, result) = port.poll(state, Some(timeout));
                port.changed.notify_all();
                result?;
            } else {
                state.orders.watches_poller = false;
                return Ok(Woken::Rung { by_poller: true });
            }
        }
    }
}

/// How what is not a socket tells the poller that has it, if any, of its readiness.
#[derive(Clone, Default)]
pub struct Herald(Arc<Mutex<Option<Address>>>);

type Address = (Arc<Port>, usize);

impl Herald {
    pub fn address(&self, to: Option<Address>) {
        *lock(&self.0) = to;
    }

    pub fn announce(&self, ready: Ready) {
        if let Some((port, token)) = &*lock(&self.0) {
            port.post(*token, ready);
        }
    }
}
