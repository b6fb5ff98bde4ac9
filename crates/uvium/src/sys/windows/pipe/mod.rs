//! Named pipes.

mod connection;
mod frames;
mod listener;
mod name;
mod overlapped;

use std::os::windows::io::OwnedHandle;

pub(super) use connection::Connection;
pub(super) use frames::frame_head;
pub(super) use listener::Listener;
pub use name::Name;
pub(super) use overlapped::new_event;

use super::descriptor::Descriptor;
use crate::{Error, Result};

#[derive(Clone, Copy)]
pub(super) struct End {
    pub reads: bool,
    pub writes: bool,
    pub is_overlapped: bool,
}

/// The two ends of a new pipe, whose name cannot be guessed and takes no other client.
pub(super) fn pair(server: End, client: End) -> Result<(OwnedHandle, OwnedHandle)> {
    let random = getrandom::u64().map_err(|_| Error::EIO)?;
    let name = Name::new(format!(r"\\?\pipe\uvium\{}-{random:x}", std::process::id()).as_bytes())?;
    Ok((name.create_private(server)?, name.open(client)?))
}

/// Our end of a child's standard stream, and the child's.
pub fn stdio_pair(child_reads: bool, child_writes: bool, is_overlapped: bool) -> Result<(Descriptor, OwnedHandle)> {
    // Only an end that reads may ask how much its peer has yet to read.
    let ours = End { reads: true, writes: child_reads, is_overlapped: true };
    let (ours, theirs) = pair(ours, End { reads: child_reads, writes: child_writes, is_overlapped })?;
    Ok((Descriptor::of_pipe(ours, b"")?, theirs))
}
