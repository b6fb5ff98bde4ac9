//! Libraries that stand in for functions of the C library, as fakeroot's does.

use std::ffi::{CStr, OsStr, OsString};
use std::mem;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

use crate::sys::unix::host_symbol;

pub fn replaces_any(functions: &[&CStr]) -> bool {
    let Some(list) = list_at_start() else { return false };
    let libraries = || list.split(|byte| b" :".contains(byte)).filter_map(file_name);
    functions.iter().filter_map(|function| file_of(function)).any(|file| libraries().any(|library| library == file))
}

/// A program may have removed the variable since, to keep it from its children.
fn list_at_start() -> Option<Vec<u8>> {
    match std::fs::read("/proc/self/environ") {
        Ok(all) => all.split(|&byte| byte == 0).find_map(|entry| entry.strip_prefix(b"LD_PRELOAD=")).map(Vec::from),
        Err(_) => std::env::var_os("LD_PRELOAD").map(OsString::into_vec),
    }
}

fn file_name(path: &[u8]) -> Option<Box<OsStr>> {
    Path::new(OsStr::from_bytes(path)).file_name().map(Box::from)
}

/// The name of the file that the program takes this function from.
fn file_of(function: &CStr) -> Option<Box<OsStr>> {
    let address = host_symbol(function)?;
    // SAFETY: the record is pointers, for which zero is valid. A name in it ends in a NUL, and lasts as long as its
    // library, which the program has from its start.
    unsafe {
        let mut found: libc::Dl_info = mem::zeroed();
        libc::dladdr(address.as_ptr().cast(), &mut found);
        file_name((!found.dli_fname.is_null()).then(|| CStr::from_ptr(found.dli_fname))?.to_bytes())
    }
}
