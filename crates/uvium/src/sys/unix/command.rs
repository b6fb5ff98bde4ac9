//! From what the caller asks for to what the new process does before it starts the program.

use std::env;
use std::ffi::{CString, OsStr, OsString};
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::os::unix::ffi::OsStrExt;

use rustix::fs::{Mode, OFlags};

use super::descriptor::{self, Descriptor};
use super::spawn::{self, Plan};
use super::{nonblocking, retry, socket};
use crate::sys::types::net::SocketKind;
use crate::sys::types::process::{Command, Slot};
use crate::{Error, Result};

const DEFAULT_PATH: &str = "/usr/local/bin:/bin:/usr/bin";

fn c_string(text: impl AsRef<OsStr>) -> Result<CString> {
    CString::new(text.as_ref().as_bytes()).map_err(|_| Error::EINVAL)
}

fn environment(command: &Command<'_>) -> Result<Vec<CString>> {
    let entry = |(name, value): (OsString, OsString)| {
        CString::new([name.as_bytes(), b"=", value.as_bytes()].concat()).map_err(|_| Error::EINVAL)
    };
    match command.env {
        Some(entries) => entries.iter().map(c_string).collect(),
        None => env::vars_os().map(entry).collect(),
    }
}

fn candidates(file: &OsStr, env: &[CString]) -> Result<Vec<CString>> {
    if file.is_empty() || file.as_bytes().contains(&b'/') {
        return Ok(vec![c_string(file)?]);
    }
    let path = env.iter().find_map(|entry| entry.as_bytes().strip_prefix(b"PATH=")).unwrap_or(DEFAULT_PATH.as_bytes());
    // A script sees this as its name, so an entry's own last slash stays.
    let inside = |folder: &[u8]| [folder, if folder.is_empty() { b"" } else { b"/" }, file.as_bytes()].concat();
    path.split(|&byte| byte == b':').map(|folder| c_string(OsStr::from_bytes(&inside(folder)))).collect()
}

/// The child's descriptor, and those that were opened for it: the child's end, and the parent's.
fn open_stdio(index: usize, slot: Slot) -> Result<(Option<RawFd>, Option<OwnedFd>, Option<OwnedFd>)> {
    Ok(match slot {
        Slot::Ignore if index > 2 => (None, None, None),
        Slot::Ignore => {
            let access = if index == 0 { OFlags::RDONLY } else { OFlags::RDWR };
            let null = retry(|| rustix::fs::open(c"/dev/null", access | OFlags::CLOEXEC, Mode::empty()))?;
            (Some(null.as_raw_fd()), Some(null), None)
        }
        Slot::Inherit(fd) => (Some(fd), None, None),
        Slot::Pipe { nonblocking, .. } => {
            let (ours, theirs) = socket::pair(SocketKind::Stream)?;
            descriptor::set_nonblocking(&ours, true)?;
            if nonblocking {
                descriptor::set_nonblocking(&theirs, true)?;
            }
            (Some(theirs.as_raw_fd()), Some(theirs), Some(ours))
        }
    })
}

/// Programs expect their first three descriptors to block. If `start` fails, they are as they were.
fn with_blocking_stdio(stdio: &[Slot], start: impl FnOnce() -> Result<i32>) -> Result<i32> {
    let mut changed = Vec::new();
    for stdio in stdio.iter().take(3) {
        if let &Slot::Inherit(fd) = stdio
            && let Ok(fd) = descriptor::borrow(fd)
            && nonblocking::is_blocking(fd) == Ok(false)
            && descriptor::set_nonblocking(fd, false).is_ok()
        {
            changed.push(fd);
        }
    }
    start().inspect_err(|_| changed.iter().for_each(|fd| _ = descriptor::set_nonblocking(fd, true)))
}

/// Returns the child's pid, and our end of each new pipe.
pub fn start(command: &Command<'_>) -> Result<(i32, Vec<Option<Descriptor>>)> {
    // Checked first: a number that is closed now could be one of the new descriptors in a moment.
    for slot in &command.stdio {
        if let &Slot::Inherit(fd) = slot {
            descriptor::access_mode(descriptor::borrow(fd)?)?;
        }
    }
    let ends = command.stdio.iter().enumerate().map(|(index, &slot)| open_stdio(index, slot));
    let ends = ends.collect::<Result<Vec<_>>>()?;
    let env = environment(command)?;
    let args = [command.argv0].into_iter().chain(command.args.iter().map(OsString::as_os_str));
    let plan = Plan {
        candidates: candidates(command.file, &env)?,
        args: args.map(c_string).collect::<Result<_>>()?,
        env,
        cwd: command.cwd.map(c_string).transpose()?,
        descriptors: ends.iter().map(|end| end.0).collect(),
        new_session: command.detached || command.terminal.is_some(),
        terminal: command.terminal,
        uid: command.uid,
        gid: command.gid,
    };
    let pid = with_blocking_stdio(&command.stdio, || spawn::spawn(&plan))?;
    Ok((pid, ends.into_iter().map(|(_, _, ours)| ours.map(Descriptor::from)).collect()))
}
