//! A second epoll instance, which another thread can arm without waking it.

use std::mem::MaybeUninit;
use std::os::fd::{OwnedFd, RawFd};

use rustix::event::epoll::{self, CreateFlags, EventData, EventFlags};
use rustix::event::{EventfdFlags, eventfd};
use rustix::time::{Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec};

use crate::Result;
use crate::sys::types::poller::{Bell, Woken};
use crate::sys::unix::descriptor::borrow;
use crate::sys::unix::retry;

const POLLER: u64 = 0;
const ALARM: u64 = 1;
const QUIT: u64 = 2;

pub struct EpollBell {
    epoll: OwnedFd,
    poller: RawFd,
    alarm: OwnedFd,
    quit: OwnedFd,
}

impl EpollBell {
    pub fn new(poller: RawFd) -> Result<Self> {
        let epoll = epoll::create(CreateFlags::CLOEXEC)?;
        let alarm = rustix::time::timerfd_create(TimerfdClockId::Monotonic, TimerfdFlags::CLOEXEC)?;
        let quit = eventfd(0, EventfdFlags::CLOEXEC)?;
        epoll::add(&epoll, borrow(poller)?, EventData::new_u64(POLLER), EventFlags::ONESHOT)?;
        epoll::add(&epoll, &alarm, EventData::new_u64(ALARM), EventFlags::IN | EventFlags::ET)?;
        epoll::add(&epoll, &quit, EventData::new_u64(QUIT), EventFlags::IN)?;
        Ok(Self { epoll, poller, alarm, quit })
    }
}

impl Bell for EpollBell {
    fn watch_poller(&self) -> Result<()> {
        let flags = EventFlags::IN | EventFlags::ONESHOT;
        Ok(epoll::modify(&self.epoll, borrow(self.poller)?, EventData::new_u64(POLLER), flags)?)
    }

    fn set_alarm(&self, due: u64) -> Result<()> {
        // The extra nanosecond keeps 0 from meaning "never".
        let it_value = Timespec { tv_sec: (due / 1000) as i64, tv_nsec: (due % 1000) as i64 * 1_000_000 + 1 };
        let setting = Itimerspec { it_interval: Timespec::default(), it_value };
        rustix::time::timerfd_settime(&self.alarm, TimerfdTimerFlags::ABSTIME, &setting)?;
        Ok(())
    }

    fn quit(&self) -> Result<()> {
        retry(|| rustix::io::write(&self.quit, &1u64.to_ne_bytes())).map(drop)
    }

    fn wait(&self) -> Result<Woken> {
        retry(|| {
            let mut space = [MaybeUninit::uninit(); 3];
            let (events, _) = epoll::wait(&self.epoll, &mut space, None)?;
            let has = |source| events.iter().any(|event| { event.data }.u64() == source);
            rustix::io::Result::Ok(if has(QUIT) { Woken::Quit } else { Woken::Rung { by_poller: has(POLLER) } })
        })
    }
}
