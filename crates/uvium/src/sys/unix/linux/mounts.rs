//! The mount table, and the file systems that announce only this machine's own changes.

use std::ffi::OsString;
use std::fs::File;
use std::io::{Read, Seek};
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use crate::sys::unix::retry;
use crate::{Error, Result};

/// By the numbers of statfs(2). virtiofs has that of FUSE.
const SILENT: [(u32, &str); 13] = [
    (0x0000_6969, "NFS"),
    (0x0000_517b, "SMB"),
    (0xff53_4d42, "SMB"),
    (0xfe53_4d42, "SMB"),
    (0x0102_1997, "9p"),
    (0x6573_5546, "FUSE"),
    (0x00c3_6400, "Ceph"),
    (0x5346_414f, "AFS"),
    (0x6b41_4653, "AFS"),
    (0x786f_4256, "vboxsf"),
    (0x0116_1970, "GFS2"),
    (0x7461_636f, "OCFS2"),
    (0x0bd0_0bd0, "Lustre"),
];

/// The name of the file system at `path`, if others can change it without a notification.
pub fn silent_file_system(path: &Path) -> Option<&'static str> {
    let kind = retry(|| rustix::fs::statfs(path)).ok()?.f_type as u32;
    SILENT.iter().find(|(number, _)| *number == kind).map(|(_, name)| *name)
}

pub struct MountTable(File);

impl MountTable {
    pub fn open() -> Result<Self> {
        Ok(Self(File::open("/proc/self/mountinfo")?))
    }

    /// Each mount's place, and what tells it from another at that place.
    pub fn read(&mut self) -> Result<Vec<(PathBuf, Vec<u8>)>> {
        let mut text = Vec::with_capacity(16 * 1024);
        self.0.rewind()?;
        self.0.read_to_end(&mut text)?;
        let mount = |line: &[u8]| {
            let fields: Vec<_> = line.splitn(6, |&byte| byte == b' ').collect();
            Some((unescape(fields.get(4)?), fields[..4].join(&b' ')))
        };
        Ok(text.split(|&byte| byte == b'\n').filter_map(mount).collect())
    }

    /// Whether it has changed since this was last asked. With `waits`, blocks until it has.
    pub fn has_changed(&self, waits: bool) -> Result<bool> {
        let (mut fds, at_once) = ([PollFd::new(&self.0, PollFlags::PRI)], Timespec::default());
        retry(|| poll(&mut fds, (!waits).then_some(&at_once)))?;
        let events = fds[0].revents();
        if events.contains(PollFlags::NVAL) { Err(Error::EBADF) } else { Ok(events.contains(PollFlags::PRI)) }
    }
}

/// White space and backslashes are written as a backslash and three octal digits.
fn unescape(field: &[u8]) -> PathBuf {
    let mut parts = field.split(|&byte| byte == b'\\');
    let mut bytes = parts.next().unwrap_or_default().to_vec();
    for (digits, rest) in parts.filter_map(|part| part.split_at_checked(3)) {
        bytes.push(digits.iter().fold(0, |byte, digit| byte << 3 | digit & 7));
        bytes.extend(rest);
    }
    OsString::from_vec(bytes).into()
}
