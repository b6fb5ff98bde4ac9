//! Users, scheduling and resource use.

use std::time::Duration;

use nix::sys::resource::{self, UsageWho};
use nix::unistd::{self, Gid, Uid};
use rustix::process::{self, Pid};
use rustix::thread::{self, CpuSet};

use crate::os::{Group, Passwd, ResourceUsage, Uname};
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

/// What the process, or only the calling thread, has used.
pub fn getrusage(this_thread: bool) -> Result<ResourceUsage> {
    let usage = resource::getrusage(if this_thread { UsageWho::RUSAGE_THREAD } else { UsageWho::RUSAGE_SELF })?;
    let time = |time: nix::sys::time::TimeVal| Duration::new(time.tv_sec() as u64, time.tv_usec() as u32 * 1000);
    Ok(ResourceUsage {
        utime: time(usage.user_time()),
        stime: time(usage.system_time()),
        maxrss: usage.max_rss() as u64,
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

/// The calling thread's id, which [`getpriority`] and [`setpriority`] accept.
pub fn thread_id() -> i32 {
    thread::gettid().as_raw_pid()
}

/// One more than the highest processor number that an affinity can hold.
pub fn cpumask_size() -> usize {
    CpuSet::MAX_CPU
}

/// The processors that the calling thread may run on.
pub fn thread_affinity() -> Result<Vec<usize>> {
    let set = thread::sched_getaffinity(None)?;
    Ok((0..CpuSet::MAX_CPU).filter(|&cpu| set.is_set(cpu)).collect())
}

/// Restricts the calling thread to these processors.
pub fn set_thread_affinity(cpus: &[usize]) -> Result<()> {
    if cpus.iter().any(|&cpu| cpu >= CpuSet::MAX_CPU) {
        return Err(Error::EINVAL);
    }
    let mut set = CpuSet::new();
    cpus.iter().for_each(|&cpu| set.set(cpu));
    Ok(thread::sched_setaffinity(None, &set)?)
}

/// The processor that the calling thread is running on.
pub fn getcpu() -> usize {
    thread::sched_getcpu()
}

/// The calling thread's name.
pub fn thread_name() -> Result<String> {
    Ok(thread::name()?.to_string_lossy().into())
}

/// Names the calling thread. The system keeps the first 15 bytes.
pub fn set_thread_name(name: &str) -> Result<()> {
    Ok(thread::set_name(&std::ffi::CString::new(name).map_err(|_| Error::EINVAL)?)?)
}
