//! Users, scheduling and resource use.

use std::time::Duration;

use nix::sys::resource::{self, UsageWho};
use nix::unistd::{self, Gid, Uid};
use rustix::process::{self, Pid};

use super::platform;
use crate::sys::types::os::{Group, Passwd, ResourceUsage, Uname};
use crate::{Error, Result};

impl From<nix::Error> for Error {
    fn from(errno: nix::Error) -> Self {
        Self::from_errno(errno as i32)
    }
}

/// A user; with `None`, the effective one. `ENOENT` if there is no entry.
pub fn passwd(uid: Option<u32>) -> Result<Passwd> {
    let user = unistd::User::from_uid(uid.map_or_else(Uid::effective, Uid::from_raw))?.ok_or(Error::ENOENT)?;
    Ok(Passwd { username: user.name, uid: user.uid.into(), gid: user.gid.into(), shell: user.shell, homedir: user.dir })
}

/// A group. `ENOENT` if there is no entry.
pub fn group(gid: u32) -> Result<Group> {
    let group = unistd::Group::from_gid(Gid::from_raw(gid))?.ok_or(Error::ENOENT)?;
    Ok(Group { name: group.name, gid, members: group.mem })
}

/// The names of the system and the machine.
pub fn uname() -> Uname {
    let raw = rustix::system::uname();
    let [sysname, hostname, release, version, machine] =
        [raw.sysname(), raw.nodename(), raw.release(), raw.version(), raw.machine()]
            .map(|text| text.to_string_lossy().into());
    Uname { sysname, hostname, release, version, machine }
}

/// How many threads can run at once, within the affinity and the control group's quota.
pub fn available_parallelism() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// What the process, or only the calling thread, has used.
pub fn getrusage(this_thread: bool) -> Result<ResourceUsage> {
    if this_thread { platform::thread::usage() } else { usage_of(UsageWho::RUSAGE_SELF) }
}

pub(super) fn usage_of(who: UsageWho) -> Result<ResourceUsage> {
    let usage = resource::getrusage(who)?;
    let time = |time: nix::sys::time::TimeVal| Duration::new(time.tv_sec() as u64, time.tv_usec() as u32 * 1000);
    Ok(ResourceUsage {
        utime: time(usage.user_time()),
        stime: time(usage.system_time()),
        maxrss: usage.max_rss() as u64 * platform::MAXRSS_UNIT / 1024,
        minflt: usage.minor_page_faults() as u64,
        majflt: usage.major_page_faults() as u64,
        inblock: usage.block_reads() as u64,
        oublock: usage.block_writes() as u64,
        nvcsw: usage.voluntary_context_switches() as u64,
        nivcsw: usage.involuntary_context_switches() as u64,
    })
}

fn target(pid: i32) -> Result<Option<Pid>> {
    if pid < 0 { Err(Error::ESRCH) } else { Ok(Pid::from_raw(pid)) }
}

/// The nice value of a process or thread; with 0, of the calling thread.
pub fn getpriority(pid: i32) -> Result<i32> {
    Ok(process::getpriority_process(target(pid)?)?)
}

/// Sets the nice value: -20, the highest priority, to 19.
pub fn setpriority(pid: i32, priority: i32) -> Result<()> {
    if !(-20..=19).contains(&priority) {
        return Err(Error::EINVAL);
    }
    Ok(process::setpriority_process(target(pid)?, priority)?)
}
