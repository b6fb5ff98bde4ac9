//! Memory, processors and load.

use windows_sys::Wdk::System::SystemInformation::{NtQuerySystemInformation, SystemProcessorPerformanceInformation};
use windows_sys::Win32::System::ProcessStatus::{K32GetProcessMemoryInfo, PROCESS_MEMORY_COUNTERS};
use windows_sys::Win32::System::SystemInformation::{
    GetSystemInfo, GetTickCount64, GlobalMemoryStatusEx, MEMORYSTATUSEX, SYSTEM_INFO,
};
use windows_sys::Win32::System::Threading::GetCurrentProcess;
use windows_sys::Win32::System::WindowsProgramming::SYSTEM_PROCESSOR_PERFORMANCE_INFORMATION as Performance;

use super::errno::{check, translate_status};
use super::registry;
use crate::Result;
use crate::sys::types::os::Cpu;

/// The system counts time in units of 100 ns.
const UNITS_PER_MILLISECOND: u64 = 10_000;

fn memory() -> Result<MEMORYSTATUSEX> {
    let mut status = MEMORYSTATUSEX { dwLength: size_of::<MEMORYSTATUSEX>() as u32, ..Default::default() };
    // SAFETY: the pointer is to a whole structure, which holds its size.
    check(unsafe { GlobalMemoryStatusEx(&mut status) }).map(|()| status)
}

/// The bytes of the machine's memory.
pub fn total_memory() -> Result<u64> {
    Ok(memory()?.ullTotalPhys)
}

/// The bytes that programs could still get without swapping.
pub fn free_memory() -> Result<u64> {
    Ok(memory()?.ullAvailPhys)
}

pub use free_memory as available_memory;

/// `None`: Windows has no control groups.
pub fn constrained_memory() -> Option<u64> {
    None
}

pub(super) fn process_memory() -> Result<PROCESS_MEMORY_COUNTERS> {
    let mut counters = PROCESS_MEMORY_COUNTERS::default();
    let size = size_of_val(&counters) as u32;
    // SAFETY: the pointer comes with the structure's size.
    check(unsafe { K32GetProcessMemoryInfo(GetCurrentProcess(), &mut counters, size) }).map(|()| counters)
}

/// The bytes of this process that are in memory.
pub fn resident_set_memory() -> Result<u64> {
    Ok(process_memory()?.WorkingSetSize as u64)
}

/// The logical processors of the process's group.
pub fn cpu_info() -> Result<Vec<Cpu>> {
    let mut system = SYSTEM_INFO::default();
    // SAFETY: the pointer is to a whole structure.
    unsafe { GetSystemInfo(&mut system) };
    let mut all = vec![Performance::default(); system.dwNumberOfProcessors as usize];
    let (into, size) = (all.as_mut_ptr().cast(), size_of_val(&all[..]) as u32);
    // SAFETY: the pointer comes with the size of its buffer.
    let status = unsafe { NtQuerySystemInformation(SystemProcessorPerformanceInformation, into, size, &mut 0) };
    if status < 0 {
        return Err(translate_status(status));
    }
    let describe = |(number, cpu): (usize, Performance)| {
        let key = format!(r"HARDWARE\DESCRIPTION\System\CentralProcessor\{number}");
        // The kernel's time includes the idle time. The second reserved field is the time in interrupts.
        let times = [cpu.UserTime, 0, cpu.KernelTime - cpu.IdleTime, cpu.IdleTime, cpu.Reserved1[1]];
        Cpu {
            model: registry::text(&key, "ProcessorNameString").unwrap_or_else(|| "unknown".into()),
            speed: registry::number(&key, "~MHz").unwrap_or(0),
            times: times.map(|time| time.max(0) as u64 / UNITS_PER_MILLISECOND),
        }
    };
    Ok(all.into_iter().enumerate().map(describe).collect())
}

/// Zeros: Windows keeps no load average.
pub fn loadavg() -> Result<[f64; 3]> {
    Ok([0.0; 3])
}

/// Seconds since boot.
pub fn uptime() -> f64 {
    // SAFETY: the call takes no pointer.
    unsafe { GetTickCount64() as f64 / 1000.0 }
}
