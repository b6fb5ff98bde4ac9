//! Names, arguments and variables as bytes. Here any bytes are one; on Windows the bytes are WTF-8.

use std::borrow::Cow;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};

use crate::Result;

/// Whether the system's strings are UTF-16, in which a lone surrogate names something.
pub const IS_UTF16: bool = false;

/// The string's bytes.
pub fn as_bytes(string: &OsStr) -> &[u8] {
    string.as_bytes()
}

/// The string that has these bytes. On Windows, `ECHARSET` unless they are WTF-8.
pub fn from_bytes(bytes: &[u8]) -> Result<&OsStr> {
    Ok(OsStr::from_bytes(bytes))
}

/// Like [`from_bytes`], without a copy.
pub fn from_vec(bytes: Vec<u8>) -> Result<OsString> {
    Ok(OsString::from_vec(bytes))
}

/// Like [`from_bytes`], with U+FFFD in the place of what the system cannot hold.
pub fn from_bytes_lossy(bytes: &[u8]) -> Cow<'_, OsStr> {
    OsStr::from_bytes(bytes).into()
}

/// The string that has these code units. A lone surrogate is kept only if [`IS_UTF16`].
pub fn from_utf16(units: &[u16]) -> OsString {
    String::from_utf16_lossy(units).into()
}

/// The string's code units, with U+FFFD in the place of bytes that are not UTF-8.
pub fn to_utf16(string: &OsStr) -> Vec<u16> {
    string.to_string_lossy().encode_utf16().collect()
}
