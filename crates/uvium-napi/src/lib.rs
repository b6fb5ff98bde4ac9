//! The Node-API binding of uvium. It converts between JavaScript and the `uvium` crate, and decides nothing.
//!
//! JavaScript numbers each handle. A call that can fail returns libuv's negative error number, from which the
//! TypeScript layer builds the error. Callbacks are not called from here: see [`bridge`].

// napi-rs registers no exports in a test build, which is how clippy checks all targets.
#![cfg_attr(test, allow(dead_code))]

mod bridge;
mod convert;
mod event_loop;
mod handles;
mod http;
mod misc;
mod os;
mod paths;
mod requests;
mod watch;
