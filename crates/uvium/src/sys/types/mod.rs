//! The types that every backend takes and returns.

pub mod dns;
pub mod fs;
pub mod name;
pub mod net;
pub mod os;
pub mod poller;
pub mod process;
pub mod terminal;
pub mod watch;
