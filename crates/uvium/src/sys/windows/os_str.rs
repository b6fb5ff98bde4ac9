//! Names, arguments and variables as bytes. The bytes are WTF-8: UTF-8 that may also hold lone surrogates.

use std::borrow::Cow;
use std::ffi::{OsStr, OsString};
use std::os::windows::ffi::{OsStrExt, OsStringExt};

use crate::{Error, Result};

/// Whether the system's strings are UTF-16, in which a lone surrogate names something.
pub const IS_UTF16: bool = true;

/// The string's bytes.
pub fn as_bytes(string: &OsStr) -> &[u8] {
    string.as_encoded_bytes()
}

/// The string that has these bytes. `ECHARSET` unless they are WTF-8.
pub fn from_bytes(bytes: &[u8]) -> Result<&OsStr> {
    if let Ok(text) = str::from_utf8(bytes) {
        return Ok(text.as_ref());
    }
    if as_bytes(&from_bytes_lossy(bytes)) != bytes {
        return Err(Error::ECHARSET);
    }
    // SAFETY: they equal the encoded bytes of a string that `std` has just built.
    Ok(unsafe { OsStr::from_encoded_bytes_unchecked(bytes) })
}

/// Like [`from_bytes`], without a copy.
pub fn from_vec(bytes: Vec<u8>) -> Result<OsString> {
    String::from_utf8(bytes).map(OsString::from).or_else(|error| from_bytes(error.as_bytes()).map(OsString::from))
}

/// Like [`from_bytes`], with U+FFFD in the place of what is not WTF-8.
pub fn from_bytes_lossy(mut bytes: &[u8]) -> Cow<'_, OsStr> {
    if let Ok(text) = str::from_utf8(bytes) {
        return OsStr::new(text).into();
    }
    let mut units = Vec::with_capacity(bytes.len());
    while let Some(chunk) = bytes.utf8_chunks().next() {
        units.extend(chunk.valid().encode_utf16());
        bytes = match &bytes[chunk.valid().len()..] {
            [] => break,
            [0xED, middle @ 0xA0..=0xBF, low @ 0x80..=0xBF, rest @ ..] => {
                units.push(0xD000 | u16::from(middle & 0x3F) << 6 | u16::from(low & 0x3F));
                rest
            }
            rest => {
                units.push(char::REPLACEMENT_CHARACTER as u16);
                &rest[chunk.invalid().len()..]
            }
        };
    }
    from_utf16(&units).into()
}

/// The string that has these code units.
pub fn from_utf16(units: &[u16]) -> OsString {
    OsString::from_wide(units)
}

/// The string's code units.
pub fn to_utf16(string: &OsStr) -> Vec<u16> {
    string.encode_wide().collect()
}

/// For a system call: the code units and a NUL. `EINVAL` if the string holds one.
pub(crate) fn wide(string: &OsStr) -> Result<Vec<u16>> {
    if as_bytes(string).contains(&0) {
        return Err(Error::EINVAL);
    }
    Ok(string.encode_wide().chain([0]).collect())
}
