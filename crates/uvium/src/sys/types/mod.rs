//! The types that every backend takes and returns.

pub mod fs;
pub mod net;
