//! Initial events with their times, packed. As [`Event`](super::Event)s, a large tree's take five times the memory.

use std::ffi::OsStr;
use std::ops::Range;
use std::path::{MAIN_SEPARATOR, Path};

use crate::fs::EntryType;
use crate::sys::os_str::as_bytes;

/// With [`Settings::times`](super::Settings::times), what was there when roots were added.
#[derive(Default)]
pub struct Inventory {
    /// For each entry, when a file was modified or a folder was made, in milliseconds since the epoch.
    pub times: Vec<f64>,
    /// For each, `c` or for one that is gone `d`, its [`EntryType`] as a digit, its path and a NUL. A path without a
    /// separator is a name in the folder of the entry before it.
    pub entries: Vec<u8>,
    /// Where that folder is in `entries`, with its separator.
    folder: Range<usize>,
}

impl Inventory {
    pub(super) fn push(&mut self, is_gone: bool, path: &Path, kind: EntryType, time: f64) {
        let path = as_bytes(path.as_os_str());
        let name_start = path.iter().rposition(|&byte| char::from(byte) == MAIN_SEPARATOR).map_or(0, |at| at + 1);
        let (folder, name) = path.split_at(name_start);
        self.push_entry(is_gone, folder, name, kind, time);
    }

    pub(super) fn push_files<'a>(&mut self, folder: &Path, files: impl Iterator<Item = (&'a OsStr, f64)>) {
        let folder = folder.join("");
        for (name, time) in files {
            self.push_entry(false, as_bytes(folder.as_os_str()), as_bytes(name), EntryType::File, time);
        }
    }

    fn push_entry(&mut self, is_gone: bool, folder: &[u8], name: &[u8], kind: EntryType, time: f64) {
        self.entries.extend([if is_gone { b'd' } else { b'c' }, b'0' + kind as u8]);
        if *folder != self.entries[self.folder.clone()] {
            self.folder = self.entries.len()..self.entries.len() + folder.len();
            self.entries.extend_from_slice(folder);
        }
        self.entries.extend_from_slice(name);
        self.entries.push(0);
        self.times.push(time);
    }
}
