//! What the watcher needs to know of the system.

use std::path::PathBuf;

pub use super::platform::mounts::{MountTable, silent_file_system};
pub use super::platform::watch::{HAS_ALIASES, listed_name, watches};
use crate::Result;
use crate::sys::types::watch::{Deliver, Source, Streams};

/// Whether a watch can stand in the way of removing or moving a folder.
pub const HOLDS_FOLDERS: bool = false;
/// Where git looks for the home folder, in order.
pub const HOME_VARIABLES: &[&str] = &["HOME"];

/// What git means by `~user`.
pub fn home_of(user: &str) -> Option<PathBuf> {
    Some(nix::unistd::User::from_name(user).ok()??.dir)
}

/// Git's configuration for all users.
pub fn git_system_config() -> Option<PathBuf> {
    Some("/etc/gitconfig".into())
}

/// Starts a source that serves better than notify, if there is one.
pub fn start_source() -> Option<Result<&'static dyn Source>> {
    on_linux!(Some(linux::watch::start()));
    None
}

/// Starts streams that serve better than notify's, if there are any.
pub fn start_streams(_deliver: Deliver) -> Option<Result<Box<dyn Streams>>> {
    None
}

/// The system's messages for these say nothing of the limit that was hit.
pub fn explain_limit(error: crate::Error) -> Option<&'static str> {
    super::platform::watch::LIMITS.iter().find(|(known, _)| *known == error).map(|(_, reason)| *reason)
}
