//! Paths as the system takes and gives them.

use std::path::{self, Path, PathBuf};

use crate::Result;
use crate::sys::os_str::{from_utf16, wide};

/// What `CreateDirectoryW` takes without a prefix. The other calls take a little more.
const MAX_PLAIN: usize = 248;

pub(super) fn units(text: &str) -> Vec<u16> {
    text.encode_utf16().collect()
}

/// The path's code units and a NUL. One that is too long for the plain form gets the `\\?\` form.
pub fn wide_path(path: &Path) -> Result<Vec<u16>> {
    let given = wide(path.as_os_str())?;
    // The system reports what is wrong with a path that cannot be made absolute.
    let Ok(absolute) = path::absolute(path) else { return Ok(given) };
    let full = wide(absolute.as_os_str())?;
    if full.len().max(given.len()) < MAX_PLAIN {
        return Ok(given);
    }
    let after = |prefix| full.strip_prefix(&units(prefix)[..]);
    let (prefix, rest) = match (after(r"\\?\").or(after(r"\\.\")).or(after(r"\??\")), after(r"\\")) {
        (Some(rest), _) => (r"\\?\", rest),
        (None, Some(share)) => (r"\\?\UNC\", share),
        (None, None) => (r"\\?\", &full[..]),
    };
    Ok([&units(prefix), rest].concat())
}

/// Whether it is `C:`, or begins with `C:\`.
pub(super) fn starts_with_drive(path: &[u16]) -> bool {
    let ascii = |index: usize| path.get(index).map(|&unit| u8::try_from(unit).unwrap_or(0));
    matches!((ascii(0), ascii(1), ascii(2)), (Some(b'a'..=b'z' | b'A'..=b'Z'), Some(b':'), None | Some(b'\\')))
}

/// The usual form of a drive's or share's path that begins with `prefix`, which is `\\?\` or `\??\`.
pub(super) fn without_prefix(path: &[u16], prefix: &str) -> Option<PathBuf> {
    let rest = path.strip_prefix(&units(prefix)[..])?;
    if starts_with_drive(rest) {
        return Some(from_utf16(rest).into());
    }
    let (head, share) = rest.split_at_checked(4)?;
    from_utf16(head).eq_ignore_ascii_case(r"UNC\").then(|| from_utf16(&[&units(r"\\"), share].concat()).into())
}
