//! A child's variables. Their names have no letter case, and the system wants them sorted.

use std::cmp::Ordering;
use std::env;
use std::ffi::OsString;

use windows_sys::Win32::Globalization::{CSTR_EQUAL, CompareStringOrdinal};

use crate::Result;
use crate::sys::windows::os_str::{from_utf16, to_utf16, wide};

/// A child gets the parent's unless it is given its own, because much of Windows fails without them.
const REQUIRED: &str =
    "HOMEDRIVE HOMEPATH LOGONSERVER PATH SYSTEMDRIVE SYSTEMROOT TEMP USERDOMAIN USERNAME USERPROFILE WINDIR";
const EQUALS: u16 = b'=' as u16;

/// `NAME=value` entries, each with its NUL.
pub struct Environment(Vec<Vec<u16>>);

fn name_of(entry: &[u16]) -> &[u16] {
    entry.split(|&unit| unit == EQUALS).next().unwrap_or_default()
}

fn compare(one: &[u16], other: &[u16]) -> Ordering {
    // SAFETY: each pointer comes with its length.
    unsafe { CompareStringOrdinal(one.as_ptr(), one.len() as i32, other.as_ptr(), other.len() as i32, true.into()) }
        .cmp(&CSTR_EQUAL)
}

impl Environment {
    pub fn new(entries: &[OsString]) -> Result<Self> {
        let mut all = Self(entries.iter().map(|entry| wide(entry)).collect::<Result<_>>()?);
        all.0.retain(|entry| entry.contains(&EQUALS));
        for name in REQUIRED.split(' ') {
            if let (None, Some(value)) = (all.get(name), env::var_os(name)) {
                all.0.push([to_utf16(name.as_ref()), vec![EQUALS], wide(&value)?].concat());
            }
        }
        all.0.sort_by(|one, other| compare(name_of(one), name_of(other)));
        Ok(all)
    }

    pub fn get(&self, name: &str) -> Option<OsString> {
        let name = to_utf16(name.as_ref());
        let entry = self.0.iter().find(|entry| compare(name_of(entry), &name).is_eq())?;
        Some(from_utf16(&entry[name.len() + 1..entry.len() - 1]))
    }

    /// It ends in two NULs, even if it is empty.
    pub fn block(&self) -> Vec<u16> {
        [self.0.concat(), vec![0, 0]].concat()
    }
}
