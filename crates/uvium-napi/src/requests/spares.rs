//! The memory of small replies, kept for the next. Freeing what another thread has allocated takes that thread's lock in
//! malloc, which costs about as much as reading a small file.

use std::cell::RefCell;
use std::ops::RangeInclusive;

/// Malloc has a cache of each thread's own for smaller ones.
const SIZES: RangeInclusive<usize> = 1024..=16 * 1024;
const MAX_COUNT: usize = 64;

thread_local! {
    static SPARES: RefCell<Vec<Vec<u8>>> = const { RefCell::new(Vec::new()) };
}

/// It is empty, and may have no room.
pub fn take() -> Vec<u8> {
    SPARES.try_with(|spares| spares.borrow_mut().pop()).ok().flatten().unwrap_or_default()
}

pub fn keep(mut bytes: Vec<u8>) {
    if SIZES.contains(&bytes.capacity()) {
        bytes.clear();
        let _ = SPARES.try_with(|spares| {
            let mut spares = spares.borrow_mut();
            if spares.len() < MAX_COUNT {
                spares.push(bytes);
            }
        });
    }
}
