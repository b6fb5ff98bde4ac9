//! One file for each kind of handle.
//!
//! Generated classes cannot inherit, so what all handles or all streams share is a method of `NativeLoop` that takes
//! the handle's id. Timers and hooks are too cheap to afford a finalizer each, and work the same way.

mod r#async;
mod handle;
mod hook;
mod pipe;
mod stream;
mod tcp;
mod timer;
