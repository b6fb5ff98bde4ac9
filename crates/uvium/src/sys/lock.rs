use std::sync::{Mutex, MutexGuard, PoisonError};

/// A panic on one thread must not take the others along.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
