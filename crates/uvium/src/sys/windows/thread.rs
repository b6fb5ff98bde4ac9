//! The calling thread.

use std::ptr::null_mut;

use windows_sys::Win32::Foundation::LocalFree;
use windows_sys::Win32::System::SystemInformation::GROUP_AFFINITY;
use windows_sys::Win32::System::Threading::{
    GetCurrentProcessorNumber, GetCurrentThread, GetCurrentThreadId, GetThreadDescription, GetThreadGroupAffinity,
    SetThreadAffinityMask, SetThreadDescription,
};
use windows_sys::core::HRESULT;

use super::errno::{check, translate};
use super::os_str::wide;
use super::text;
use crate::{Error, Result};

/// The longest name, in bytes.
const NAME_SIZE: usize = 32766;

fn check_hresult(result: HRESULT) -> Result<()> {
    if result < 0 { Err(translate(result as u32 & 0xFFFF)) } else { Ok(()) }
}

/// The calling thread's id.
pub fn thread_id() -> i32 {
    // SAFETY: the call takes no pointer.
    unsafe { GetCurrentThreadId() as i32 }
}

/// One more than the highest processor number that an affinity can hold.
pub fn cpumask_size() -> usize {
    usize::BITS as usize
}

/// The processors that the calling thread may run on.
pub fn thread_affinity() -> Result<Vec<usize>> {
    let mut affinity = GROUP_AFFINITY::default();
    // SAFETY: the pointer is to a whole structure.
    check(unsafe { GetThreadGroupAffinity(GetCurrentThread(), &mut affinity) })?;
    Ok((0..cpumask_size()).filter(|cpu| affinity.Mask >> cpu & 1 == 1).collect())
}

/// Restricts the calling thread to these processors.
pub fn set_thread_affinity(cpus: &[usize]) -> Result<()> {
    if cpus.is_empty() || cpus.iter().any(|&cpu| cpu >= cpumask_size()) {
        return Err(Error::EINVAL);
    }
    let mask = cpus.iter().fold(0, |mask, cpu| mask | 1 << cpu);
    // SAFETY: the calls take no pointer.
    check((unsafe { SetThreadAffinityMask(GetCurrentThread(), mask) } != 0).into())
}

/// The processor that the calling thread is running on.
pub fn getcpu() -> usize {
    // SAFETY: the call takes no pointer.
    unsafe { GetCurrentProcessorNumber() as usize }
}

/// The calling thread's name.
pub fn thread_name() -> Result<String> {
    let mut start = null_mut();
    // SAFETY: on success `start` ends in a NUL, and is ours to free once it has been copied.
    unsafe {
        check_hresult(GetThreadDescription(GetCurrentThread(), &mut start))?;
        let name = text::at(start);
        LocalFree(start.cast());
        Ok(name.unwrap_or_default())
    }
}

/// Names the calling thread.
pub fn set_thread_name(name: &str) -> Result<()> {
    let name = wide(name[..name.floor_char_boundary(NAME_SIZE)].as_ref())?;
    // SAFETY: the name ends in a NUL.
    check_hresult(unsafe { SetThreadDescription(GetCurrentThread(), name.as_ptr()) })
}
