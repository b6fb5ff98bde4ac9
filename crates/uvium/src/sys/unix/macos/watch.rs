//! FSEvents is reached through notify.

use std::ffi::{CStr, CString, OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use crate::Error;
use crate::sys::types::watch::Watches;

/// A volume ignores letter case unless it was made not to, and every one ignores how accents are composed.
pub const HAS_ALIASES: bool = true;
pub const LIMITS: [(Error, &str); 1] = [(Error::ENOSPC, "too many paths for FSEvents: raise the limit on open files")];

pub fn watches() -> Watches {
    Watches::ByPath { can_recurse: true }
}

/// What getattrlist(2) writes when it is asked for a name.
#[repr(C)]
struct Reply {
    length: u32,
    name: libc::attrreference_t,
    /// A name has up to 255 UTF-16 units.
    text: [u8; 3 * 255 + 1],
}

/// The last name of `path` as its folder lists it. `None` if nothing is there, or if that cannot be told.
pub fn listed_name(path: &Path) -> Option<OsString> {
    let (asked, path) = (path.file_name()?, CString::new(path.as_os_str().as_bytes()).ok()?);
    // SAFETY: both are plain numbers, for which zero is valid.
    let (mut wanted, mut reply): (libc::attrlist, Reply) = unsafe { std::mem::zeroed() };
    (wanted.bitmapcount, wanted.commonattr) = (libc::ATTR_BIT_MAP_COUNT, libc::ATTR_CMN_NAME);
    let (request, buffer) = ((&raw mut wanted).cast(), (&raw mut reply).cast());
    // SAFETY: the path ends in a NUL, and the buffer has the size that is given.
    let result = unsafe { libc::getattrlist(path.as_ptr(), request, buffer, size_of::<Reply>(), libc::FSOPT_NOFOLLOW) };
    crate::sys::unix::check(result).ok()?;
    let start = usize::try_from(reply.name.attr_dataoffset).ok()?.checked_sub(size_of::<libc::attrreference_t>())?;
    let name = OsStr::from_bytes(CStr::from_bytes_until_nul(reply.text.get(start..)?).ok()?.to_bytes());
    // For a file with several links, or for a mount point, it can be another name altogether.
    let outline = |name: &OsStr| name.to_string_lossy().to_uppercase();
    let is_alias = outline(name) == outline(asked) || !(name.is_ascii() || asked.is_ascii());
    is_alias.then(|| name.into())
}
