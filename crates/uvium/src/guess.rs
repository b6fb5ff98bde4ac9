//! What kind of thing a descriptor is.

use crate::sys::descriptor;
use crate::sys::types::fs::RawFile;
use crate::sys::types::net::DescriptorKind;

/// Finds out which handle suits a descriptor. On Windows, that is one of the C runtime.
pub fn guess_handle(fd: RawFile) -> DescriptorKind {
    descriptor::of_file(fd).map_or(DescriptorKind::Unknown, descriptor::kind)
}
