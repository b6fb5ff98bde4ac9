//! One file for each kind of handle.
//!
//! A generated method costs about four times as much to call as a generated function, and each class instance needs a
//! finalizer. So whatever happens for every event, timer or connection is a function that takes the loop's key and the
//! handle's id. Classes hold the rest.

mod r#async;
mod direct_stream;
mod fs_event;
mod handle;
mod hook;
mod pipe;
mod poll;
mod process;
mod process_sync;
mod signal;
mod stream;
mod tcp;
mod timer;
mod tty;
mod udp;
