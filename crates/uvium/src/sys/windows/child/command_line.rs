//! A child gets one string, which its C runtime splits into arguments again.

use std::ffi::OsStr;
use std::iter::repeat_n;

use crate::sys::types::process::Command;
use crate::sys::windows::os_str::{as_bytes, to_utf16};
use crate::{Error, Result};

const QUOTE: u16 = b'"' as u16;
const BACKSLASH: u16 = b'\\' as u16;

fn needs_quotes(text: &OsStr) -> bool {
    text.is_empty() || as_bytes(text).iter().any(|byte| b" \t\"".contains(byte))
}

/// The first word is split by a rule of its own, which knows no escapes.
fn name(text: &OsStr) -> Result<Vec<u16>> {
    if as_bytes(text).contains(&b'"') {
        return Err(Error::EINVAL);
    }
    Ok(if needs_quotes(text) { [&[QUOTE], &to_utf16(text)[..], &[QUOTE]].concat() } else { to_utf16(text) })
}

/// Backslashes stand for themselves, except before a quote: there each needs another, and so does the quote.
fn argument(text: &OsStr) -> Vec<u16> {
    if !needs_quotes(text) {
        return to_utf16(text);
    }
    let (mut quoted, mut backslashes) = (vec![QUOTE], 0);
    for unit in to_utf16(text) {
        if unit == QUOTE {
            quoted.extend(repeat_n(BACKSLASH, backslashes + 1));
        }
        backslashes = if unit == BACKSLASH { backslashes + 1 } else { 0 };
        quoted.push(unit);
    }
    quoted.extend(repeat_n(BACKSLASH, backslashes).chain([QUOTE]));
    quoted
}

/// It ends in a NUL.
pub fn of(command: &Command<'_>) -> Result<Vec<u16>> {
    let is_verbatim = command.windows.verbatim_arguments;
    let mut line = if is_verbatim { to_utf16(command.argv0) } else { name(command.argv0)? };
    for text in command.args {
        line.push(b' '.into());
        line.extend(if is_verbatim { to_utf16(text) } else { argument(text) });
    }
    if line.contains(&0) {
        return Err(Error::EINVAL);
    }
    line.push(0);
    Ok(line)
}
