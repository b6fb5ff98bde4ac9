//! The calling thread.

use nix::sys::resource::UsageWho;
use rustix::thread::{self, CpuSet};

use crate::sys::types::os::ResourceUsage;
use crate::{Error, Result};

pub fn usage() -> Result<ResourceUsage> {
    crate::sys::unix::system::usage_of(UsageWho::RUSAGE_THREAD)
}

/// The calling thread's id, which `getpriority` and `setpriority` accept.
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
