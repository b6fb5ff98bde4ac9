//! Windows handles a signal on a new thread, so no thread has anything to block.

pub struct Blocked;

impl Blocked {
    pub fn profiler() -> Self {
        Self
    }

    pub fn all() -> Self {
        Self
    }

    pub fn all_but_those_of_io() -> Self {
        Self
    }

    pub fn for_good(self) {}
}
