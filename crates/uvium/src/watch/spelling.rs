//! The ways in which one name or path can be written.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::path::{MAIN_SEPARATOR, Path};

use crate::sys::os_str;
use crate::sys::watch::HAS_ALIASES;

/// The same for names that differ only in a way that the system may ignore.
pub fn fold(name: &OsStr) -> Cow<'_, OsStr> {
    if HAS_ALIASES { Cow::Owned(name.to_string_lossy().to_uppercase().into()) } else { name.into() }
}

/// Whether a name that a user gave may stand for another: in letter case, in how accents are composed, or as a short
/// name of DOS.
pub fn may_stand_for(given: &OsStr, other: &OsStr) -> bool {
    HAS_ALIASES && (given.eq_ignore_ascii_case(other) || !given.is_ascii() || os_str::as_bytes(given).contains(&b'~'))
}

/// The path as patterns see it.
pub fn with_slashes(path: &Path) -> Cow<'_, [u8]> {
    let bytes = os_str::as_bytes(path.as_os_str());
    if MAIN_SEPARATOR == '/' {
        return bytes.into();
    }
    bytes.iter().map(|&byte| if char::from(byte) == MAIN_SEPARATOR { b'/' } else { byte }).collect()
}
