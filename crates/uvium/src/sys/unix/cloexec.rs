//! Close-on-exec where a call cannot set it itself. No child of ours starts between the two steps.

use std::os::fd::AsFd;
use std::sync::{PoisonError, RwLock, RwLockReadGuard};

use rustix::io::{FdFlags, fcntl_setfd};

use crate::Result;

static SPAWNING: RwLock<()> = RwLock::new(());

/// Hold it from before a descriptor is made until it has been marked.
pub struct Guard(Option<RwLockReadGuard<'static, ()>>);

pub fn guard() -> Guard {
    Guard(Some(SPAWNING.read().unwrap_or_else(PoisonError::into_inner)))
}

/// For a call that has a flag for it on Linux, where this guard does nothing.
pub fn guard_unless_flagged() -> Guard {
    on_linux!(Guard(None));
    guard()
}

impl Guard {
    pub fn mark<T: AsFd>(&self, fd: T) -> Result<T> {
        if self.0.is_some() {
            fcntl_setfd(&fd, FdFlags::CLOEXEC)?;
        }
        Ok(fd)
    }

    pub fn mark_both<T: AsFd>(&self, (first, second): (T, T)) -> Result<(T, T)> {
        Ok((self.mark(first)?, self.mark(second)?))
    }
}

pub fn while_all_are_marked<T>(action: impl FnOnce() -> T) -> T {
    let _exclusive = SPAWNING.write().unwrap_or_else(PoisonError::into_inner);
    action()
}
