//! What the doorbell's thread sleeps on.

use std::os::fd::{OwnedFd, RawFd};
use std::sync::Mutex;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::clock::hrtime;
use super::descriptor::{self, borrow};
use crate::sys::lock::lock;
use crate::sys::types::poller::{Bell, Woken};
use crate::{Error, Result};

pub fn new(poller: RawFd) -> Result<Box<dyn Bell>> {
    on_linux_if_allowed!(linux::bell::EpollBell::new(poller).map(|bell| Box::new(bell) as _));
    Ok(Box::new(PollBell { poller, orders: Mutex::default(), news: descriptor::nonblocking_pipe()? }))
}

#[derive(Clone, Copy, Default)]
struct Orders {
    watches_poller: bool,
    alarm: Option<u64>,
    quits: bool,
}

/// Waits in `poll`, which has to be interrupted for each new order.
struct PollBell {
    poller: RawFd,
    orders: Mutex<Orders>,
    news: (OwnedFd, OwnedFd),
}

impl PollBell {
    fn order(&self, change: impl FnOnce(&mut Orders)) -> Result<()> {
        change(&mut lock(&self.orders));
        match rustix::io::write(&self.news.1, &[0]).map_err(Error::from) {
            Ok(_) | Err(Error::EAGAIN) => Ok(()),
            Err(error) => Err(error),
        }
    }
}

impl Bell for PollBell {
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
        // `poll` takes at most 2³¹ milliseconds.
        const LONGEST: Duration = Duration::from_secs(86_400);
        loop {
            let mut orders = lock(&self.orders);
            let remaining =
                orders.alarm.map(|due| Duration::from_millis(due).saturating_sub(Duration::from_nanos(hrtime())));
            if orders.quits {
                return Ok(Woken::Quit);
            }
            if remaining == Some(Duration::ZERO) {
                orders.alarm = None;
                return Ok(Woken::Rung { by_poller: false });
            }
            let watched = if orders.watches_poller { 2 } else { 1 };
            drop(orders);

            let poller = borrow(self.poller)?;
            let mut fds = [PollFd::new(&self.news.0, PollFlags::IN), PollFd::new(&poller, PollFlags::IN)];
            let timeout = remaining.and_then(|remaining| Timespec::try_from(remaining.min(LONGEST)).ok());
            super::retry(|| poll(&mut fds[..watched], timeout.as_ref()))?;
            if !fds[1].revents().is_empty() {
                lock(&self.orders).watches_poller = false;
                return Ok(Woken::Rung { by_poller: true });
            }
            if !fds[0].revents().is_empty() {
                descriptor::read(&self.news.0, &mut [0; 256])?;
            }
        }
    }
}
