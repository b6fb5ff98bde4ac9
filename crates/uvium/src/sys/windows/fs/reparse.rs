//! The data of reparse points, of which links are made. The layouts are those of [MS-FSCC] 2.1.2.

use std::path::PathBuf;

use super::handle::{code_units, field};
use super::path::{starts_with_drive, units, without_prefix};
use crate::sys::os_str::{from_bytes_lossy, from_utf16};

const JUNCTION: u32 = 0xA000_0003;
const SYMLINK: u32 = 0xA000_000C;
/// A symlink that WSL has made.
const LINUX_SYMLINK: u32 = 0xA000_001D;
/// What starts an application from the Store.
const APPLICATION_ALIAS: u32 = 0x8000_001B;

const HEADER_SIZE: usize = 8;
const NT_PREFIX: &str = r"\??\";
const BACKSLASH: u16 = b'\\' as u16;

/// Where it leads, if it is a link. A mounted volume is none, and neither is a file in the cloud.
pub fn target(point: &[u8]) -> Option<PathBuf> {
    let number = |bytes, offset| field(bytes, offset).map(|pair| usize::from(u16::from_le_bytes(pair)));
    let data = point.get(HEADER_SIZE..HEADER_SIZE + number(point, 4)?)?;
    let substitute = |names: usize| Some(code_units(data.get(names + number(data, 0)?..)?.get(..number(data, 2)?)?));
    match u32::from_le_bytes(field(point, 0)?) {
        SYMLINK => {
            substitute(12).map(|name| without_prefix(&name, NT_PREFIX).unwrap_or_else(|| from_utf16(&name).into()))
        }
        JUNCTION => on_drive(substitute(8)?.strip_prefix(&units(NT_PREFIX)[..])?),
        LINUX_SYMLINK => Some(from_bytes_lossy(data.get(4..)?).into_owned().into()),
        APPLICATION_ALIAS => on_drive(code_units(data.get(4..)?).split(|&unit| unit == 0).nth(2)?),
        _ => None,
    }
}

fn on_drive(path: &[u16]) -> Option<PathBuf> {
    starts_with_drive(path).then(|| from_utf16(path).into())
}

/// A junction to `target`. `None` unless that is a drive's absolute path or has the `\\?\` form, and fits.
pub fn junction(target: &[u16]) -> Option<Vec<u8>> {
    let long = target.strip_prefix(&units(r"\\?\")[..]);
    let mut shown: Vec<u16> =
        long.unwrap_or(target).iter().map(|&unit| if unit == u16::from(b'/') { BACKSLASH } else { unit }).collect();
    shown.dedup_by(|one, other| [*one, *other] == [BACKSLASH; 2]);
    if long.is_none() && !(shown.len() > 2 && starts_with_drive(&shown)) {
        return None;
    }
    let substitute = [&units(NT_PREFIX)[..], &shown].concat();
    let size = |name: &[u16]| u16::try_from(size_of_val(name)).ok();
    let places = [0, size(&substitute)?, size(&substitute)?.checked_add(2)?, size(&shown)?];
    let data = [&places[..], &substitute, &[0], &shown, &[0]].concat();
    let rest = [size(&data)?, 0].into_iter().chain(data).flat_map(u16::to_le_bytes);
    Some(JUNCTION.to_le_bytes().into_iter().chain(rest).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn point(tag: u32, head: &[u16], text: &str) -> Vec<u8> {
        let data = [head, &units(text)].concat();
        let rest = [2 * data.len() as u16, 0].into_iter().chain(data).flat_map(u16::to_le_bytes);
        tag.to_le_bytes().into_iter().chain(rest).collect()
    }

    fn shown(point: &[u8]) -> Option<String> {
        target(point).map(|path| path.display().to_string())
    }

    #[test]
    fn a_symlink_loses_only_the_prefix_of_a_drive_or_share() {
        for (stored, expected) in [
            (r"..\a", r"..\a"),
            (r"\??\C:\a", r"C:\a"),
            (r"\??\unc\host\share", r"\\host\share"),
            (r"\??\Volume{1}\a", r"\??\Volume{1}\a"),
        ] {
            let link = point(SYMLINK, &[4, 2 * stored.len() as u16, 0, 4, 0, 0], &format!("ab{stored}"));
            assert_eq!(shown(&link).as_deref(), Some(expected));
            assert!((0..link.len()).all(|length| target(&link[..length]).is_none()));
        }
    }

    #[test]
    fn a_junction_is_a_link_only_if_it_leads_to_a_drive() {
        let back = |target| junction(&units(target)).map(|point| shown(&point));
        assert_eq!(back("c://a/b/"), Some(Some(r"c:\a\b\".into())));
        assert_eq!(back(r"\\?\C:\a"), Some(Some(r"C:\a".into())));
        assert_eq!(back(r"\\?\Volume{1}\"), Some(None));
        assert_eq!(["a", "C:", "C:a", r"\\host\share"].map(back), [const { None }; 4]);
        assert_eq!(junction(&units(r"C:\")), Some(point(JUNCTION, &[0, 14, 16, 6], "\\??\\C:\\\0C:\\\0")));
    }

    #[test]
    fn other_kinds() {
        assert_eq!(
            shown(&point(APPLICATION_ALIAS, &[3, 0], "package\0entry\0C:\\a.exe\0")).as_deref(),
            Some(r"C:\a.exe")
        );
        assert_eq!(shown(&point(LINUX_SYMLINK, &[2, 0, u16::from_le_bytes(*b"/a")], "")).as_deref(), Some("/a"));
        assert_eq!(shown(&point(0x9000_001A, &[0; 8], "")), None);
    }
}
