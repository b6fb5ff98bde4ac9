//! The Node-API binding of uvium. It converts between JavaScript and the `uvium` crate, and decides nothing.
//!
//! JavaScript numbers each handle. A call that can fail returns libuv's negative error number, from which the
//! TypeScript layer builds the error. Callbacks are not called from here: see [`bridge`].

mod bridge;
mod convert;
mod event_loop;
mod handles;
mod misc;
