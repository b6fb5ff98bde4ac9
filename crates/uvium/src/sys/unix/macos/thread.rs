//! The calling thread. macOS has no affinity masks.

use std::ffi::{CStr, CString};
use std::time::Duration;

use crate::sys::types::os::ResourceUsage;
use crate::{Error, Result};

/// The longest name, with its NUL.
const NAME_SIZE: usize = 64;

unsafe extern "C" {
    fn pthread_cpu_number_np(number: *mut usize) -> i32;
}

fn check(errno: i32) -> Result<()> {
    if errno == 0 { Ok(()) } else { Err(Error::from_errno(errno)) }
}

fn port() -> libc::mach_port_t {
    // SAFETY: the thread is running. The call takes no reference that would have to be given back.
    unsafe { libc::pthread_mach_thread_np(libc::pthread_self()) }
}

/// The calling thread's Mach port.
pub fn thread_id() -> i32 {
    port() as i32
}

/// 0, because there are no affinities.
pub fn cpumask_size() -> usize {
    0
}

/// `ENOTSUP`.
pub fn thread_affinity() -> Result<Vec<usize>> {
    Err(Error::ENOTSUP)
}

/// `ENOTSUP`.
pub fn set_thread_affinity(_cpus: &[usize]) -> Result<()> {
    Err(Error::ENOTSUP)
}

/// The processor that the calling thread is running on.
pub fn getcpu() -> usize {
    let mut number = 0;
    // SAFETY: the pointer is to a whole number.
    unsafe { pthread_cpu_number_np(&mut number) };
    number
}

/// The calling thread's name.
pub fn thread_name() -> Result<String> {
    let mut name = [0u8; NAME_SIZE];
    // SAFETY: the pointer comes with the length of its buffer.
    check(unsafe { libc::pthread_getname_np(libc::pthread_self(), name.as_mut_ptr().cast(), NAME_SIZE) })?;
    Ok(CStr::from_bytes_until_nul(&name).unwrap_or_default().to_string_lossy().into())
}

/// Names the calling thread. The system keeps the first 63 bytes.
pub fn set_thread_name(name: &str) -> Result<()> {
    let name = CString::new(&name.as_bytes()[..name.len().min(NAME_SIZE - 1)]).map_err(|_| Error::EINVAL)?;
    // SAFETY: the name ends in a NUL.
    check(unsafe { libc::pthread_setname_np(name.as_ptr()) })
}

/// Only the times are kept for a thread.
pub fn usage() -> Result<ResourceUsage> {
    let mut count = libc::THREAD_BASIC_INFO_COUNT;
    // SAFETY: zero is valid for every field, and `count` is the structure's size in words.
    let (status, info) = unsafe {
        let mut info: libc::thread_basic_info = std::mem::zeroed();
        (libc::thread_info(port(), libc::THREAD_BASIC_INFO as _, (&raw mut info).cast(), &mut count), info)
    };
    let time = |time: libc::time_value_t| Duration::new(time.seconds as u64, time.microseconds as u32 * 1000);
    let usage = ResourceUsage { utime: time(info.user_time), stime: time(info.system_time), ..Default::default() };
    if status == libc::KERN_SUCCESS { Ok(usage) } else { Err(Error::EINVAL) }
}
