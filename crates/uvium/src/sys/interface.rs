//! Network interfaces.

use std::ffi::{CStr, CString};

use super::last_error;
use crate::{Error, Result};

pub fn index_of(name: &str) -> Result<u32> {
    let name = CString::new(name).map_err(|_| Error::EINVAL)?;
    // SAFETY: `name` ends in a NUL.
    match unsafe { libc::if_nametoindex(name.as_ptr()) } {
        0 => Err(last_error()),
        index => Ok(index),
    }
}

pub fn name_of(index: u32) -> Result<String> {
    let mut name = [0u8; libc::IF_NAMESIZE];
    // SAFETY: the buffer has the IF_NAMESIZE bytes that the call asks for.
    if unsafe { libc::if_indextoname(index, name.as_mut_ptr().cast()) }.is_null() {
        return Err(last_error());
    }
    Ok(CStr::from_bytes_until_nul(&name).map_err(|_| Error::EINVAL)?.to_string_lossy().into_owned())
}
