//! Memory, processors and load, from sysctl and Mach.

use std::ffi::CStr;
use std::sync::LazyLock;
use std::{mem, ptr, slice};

use crate::sys::types::os::Cpu;
use crate::sys::unix::{check, clock};
use crate::{Error, Result};

// The libc crate has these only as deprecated items.
unsafe extern "C" {
    safe fn mach_host_self() -> libc::mach_port_t;
    safe static mach_task_self_: libc::mach_port_t;
}

/// Each call of `mach_host_self` takes another reference.
static HOST: LazyLock<libc::mach_port_t> = LazyLock::new(|| mach_host_self());

fn sysctl<const SIZE: usize>(name: &CStr) -> Result<[u8; SIZE]> {
    let (mut value, mut size) = ([0; SIZE], SIZE);
    // SAFETY: the name ends in a NUL, and the pointer comes with the length of its buffer.
    check(unsafe { libc::sysctlbyname(name.as_ptr(), value.as_mut_ptr().cast(), &mut size, ptr::null_mut(), 0) })?;
    Ok(value)
}

fn check_mach(status: libc::kern_return_t) -> Result<()> {
    if status == libc::KERN_SUCCESS { Ok(()) } else { Err(Error::EINVAL) }
}

/// The bytes of the machine's memory.
pub fn total_memory() -> Result<u64> {
    sysctl(c"hw.memsize").map(u64::from_ne_bytes)
}

/// The bytes that are not in use.
pub fn free_memory() -> Result<u64> {
    let mut count = libc::HOST_VM_INFO64_COUNT;
    // SAFETY: zero is valid for every field, and `count` is the structure's size in words.
    let statistics = unsafe {
        let mut statistics: libc::vm_statistics64 = mem::zeroed();
        check_mach(libc::host_statistics64(*HOST, libc::HOST_VM_INFO64, (&raw mut statistics).cast(), &mut count))?;
        statistics
    };
    Ok(u64::from(statistics.free_count) * rustix::param::page_size() as u64)
}

/// The bytes of this process that are in memory.
pub fn resident_set_memory() -> Result<u64> {
    let size = size_of::<libc::proc_taskinfo>() as i32;
    // SAFETY: zero is valid for every field, and the pointer comes with the structure's size.
    unsafe {
        let mut info: libc::proc_taskinfo = mem::zeroed();
        let written = libc::proc_pidinfo(libc::getpid(), libc::PROC_PIDTASKINFO, 0, (&raw mut info).cast(), size);
        if written == size { Ok(info.pti_resident_size) } else { Err(Error::EIO) }
    }
}

/// `None`: macOS has no control groups.
pub fn constrained_memory() -> Option<u64> {
    None
}

pub use free_memory as available_memory;

/// The logical processors.
pub fn cpu_info() -> Result<Vec<Cpu>> {
    let brand = sysctl::<256>(c"machdep.cpu.brand_string")?;
    let model = CStr::from_bytes_until_nul(&brand).unwrap_or_default().to_string_lossy();
    // Apple's own processors do not tell.
    let speed = sysctl(c"hw.cpufrequency").map_or(0, |hertz| (u64::from_ne_bytes(hertz) / 1_000_000) as u32);
    let (mut count, mut list, mut words) = (0, ptr::null_mut(), 0);
    // SAFETY: on success, `list` has `count` entries in `words` words, and is ours to free once it has been copied.
    let loads = unsafe {
        check_mach(libc::host_processor_info(*HOST, libc::PROCESSOR_CPU_LOAD_INFO, &mut count, &mut list, &mut words))?;
        let loads = slice::from_raw_parts(list.cast::<libc::processor_cpu_load_info>(), count as usize).to_vec();
        libc::vm_deallocate(mach_task_self_, list.addr(), words as usize * size_of::<libc::integer_t>());
        loads
    };
    let describe = |load: libc::processor_cpu_load_info| {
        let [user, nice, system, idle] =
            [libc::CPU_STATE_USER, libc::CPU_STATE_NICE, libc::CPU_STATE_SYSTEM, libc::CPU_STATE_IDLE].map(|state| {
                u64::from(load.cpu_ticks[state as usize]) * 1000 / rustix::param::clock_ticks_per_second()
            });
        Cpu { model: model.to_string(), speed, times: [user, nice, system, idle, 0] }
    };
    Ok(loads.into_iter().map(describe).collect())
}

/// The load over 1, 5 and 15 minutes.
pub fn loadavg() -> Result<[f64; 3]> {
    let mut loads = [0.0; 3];
    // SAFETY: the pointer comes with the length of its array.
    if unsafe { libc::getloadavg(loads.as_mut_ptr(), 3) } == 3 { Ok(loads) } else { Err(Error::EIO) }
}

/// Seconds since boot, which is where the monotonic clock starts here.
pub fn uptime() -> f64 {
    clock::hrtime() as f64 / 1e9
}
