//! Users, scheduling and resource use.

use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::path::PathBuf;
use std::ptr::null_mut;
use std::time::Duration;

use windows_sys::Wdk::System::SystemServices::RtlGetVersion;
use windows_sys::Win32::Foundation::FILETIME;
use windows_sys::Win32::Security::TOKEN_READ;
use windows_sys::Win32::System::SystemInformation::{
    ComputerNamePhysicalDnsHostname, GetComputerNameExW, OSVERSIONINFOW,
};
use windows_sys::Win32::System::Threading::{
    ABOVE_NORMAL_PRIORITY_CLASS, BELOW_NORMAL_PRIORITY_CLASS, GetCurrentProcess, GetCurrentThread, GetPriorityClass,
    GetProcessAffinityMask, GetProcessIoCounters, GetProcessTimes, GetThreadTimes, HIGH_PRIORITY_CLASS,
    IDLE_PRIORITY_CLASS, IO_COUNTERS, NORMAL_PRIORITY_CLASS, OpenProcessToken, PROCESS_QUERY_LIMITED_INFORMATION,
    PROCESS_SET_INFORMATION, REALTIME_PRIORITY_CLASS, SetPriorityClass,
};
use windows_sys::Win32::System::WindowsProgramming::GetUserNameW;
use windows_sys::Win32::UI::Shell::GetUserProfileDirectoryW;
use windows_sys::core::BOOL;

use super::child::open_process;
use super::errno::{check, last_error};
use super::text::until_nul;
use super::{machine, registry};
use crate::sys::types::os::{Group, Passwd, ResourceUsage, Uname};
use crate::{Error, Result};

/// Each priority class, with the first of the nice values that stand for it.
const CLASSES: [(u32, i32); 6] = [
    (REALTIME_PRIORITY_CLASS, -20),
    (HIGH_PRIORITY_CLASS, -14),
    (ABOVE_NORMAL_PRIORITY_CLASS, -7),
    (NORMAL_PRIORITY_CLASS, 0),
    (BELOW_NORMAL_PRIORITY_CLASS, 10),
    (IDLE_PRIORITY_CLASS, 19),
];
/// Windows 11 calls itself Windows 10, and differs only in this.
const FIRST_BUILD_OF_11: u32 = 22000;

/// For a call that fills a buffer, or else says how long that must be.
fn ask(call: impl Fn(*mut u16, &mut u32) -> BOOL) -> Result<String> {
    let mut size = 0;
    call(null_mut(), &mut size);
    let mut units = vec![0; size as usize];
    check(call(units.as_mut_ptr(), &mut size)).map(|()| until_nul(&units))
}

/// With `None`, the process's user, whose ids are `u32::MAX` and whose shell is empty. Any other is `ENOTSUP`.
pub fn passwd(uid: Option<u32>) -> Result<Passwd> {
    if uid.is_some() {
        return Err(Error::ENOTSUP);
    }
    let mut token = null_mut();
    // SAFETY: the token is ours once it has been opened, and `ask` gives each buffer with its length.
    let (username, homedir) = unsafe {
        check(OpenProcessToken(GetCurrentProcess(), TOKEN_READ, &mut token))?;
        let token = OwnedHandle::from_raw_handle(token);
        let homedir = ask(|into, size| GetUserProfileDirectoryW(token.as_raw_handle(), into, size))?;
        (ask(|into, size| GetUserNameW(into, size))?, homedir.into())
    };
    Ok(Passwd { username, uid: u32::MAX, gid: u32::MAX, shell: PathBuf::new(), homedir })
}

/// `ENOTSUP`.
pub fn group(_gid: u32) -> Result<Group> {
    Err(Error::ENOTSUP)
}

/// The names of the system and the machine.
pub fn uname() -> Uname {
    let mut info = OSVERSIONINFOW { dwOSVersionInfoSize: size_of::<OSVERSIONINFOW>() as u32, ..Default::default() };
    // SAFETY: the pointer is to a whole structure, which holds its size.
    unsafe { RtlGetVersion(&mut info) };
    let mut product =
        registry::text(r"SOFTWARE\Microsoft\Windows NT\CurrentVersion", "ProductName").unwrap_or_default();
    if info.dwBuildNumber >= FIRST_BUILD_OF_11 {
        product = product.replacen("Windows 10", "Windows 11", 1);
    }
    // SAFETY: `ask` gives the buffer with its length.
    let hostname = ask(|into, size| unsafe { GetComputerNameExW(ComputerNamePhysicalDnsHostname, into, size) });
    Uname {
        sysname: "Windows_NT".into(),
        hostname: hostname.unwrap_or_default(),
        release: format!("{}.{}.{}", info.dwMajorVersion, info.dwMinorVersion, info.dwBuildNumber),
        version: format!("{product} {}", until_nul(&info.szCSDVersion)).trim().into(),
        machine: std::env::consts::ARCH.replace("aarch64", "arm64"),
    }
}

/// How many threads can run at once. Unlike the standard library's, it heeds the process's affinity.
pub fn available_parallelism() -> usize {
    let mut allowed = 0usize;
    // SAFETY: both pointers are to whole numbers. A failure leaves them alone.
    unsafe { GetProcessAffinityMask(GetCurrentProcess(), &mut allowed, &mut 0) };
    allowed.count_ones().max(1) as usize
}

/// What the process has used, or only the times of the calling thread. Every page fault counts as a major one.
pub fn getrusage(this_thread: bool) -> Result<ResourceUsage> {
    let [mut created, mut exited, mut kernel, mut user] = [FILETIME::default(); 4];
    // SAFETY: each pointer is to a whole structure.
    check(unsafe {
        match this_thread {
            true => GetThreadTimes(GetCurrentThread(), &mut created, &mut exited, &mut kernel, &mut user),
            false => GetProcessTimes(GetCurrentProcess(), &mut created, &mut exited, &mut kernel, &mut user),
        }
    })?;
    let [utime, stime] = [user, kernel]
        .map(|time| Duration::from_nanos((u64::from(time.dwHighDateTime) << 32 | u64::from(time.dwLowDateTime)) * 100));
    let times = ResourceUsage { utime, stime, ..Default::default() };
    if this_thread {
        return Ok(times);
    }
    let (memory, mut io) = (machine::process_memory()?, IO_COUNTERS::default());
    // SAFETY: the pointer is to a whole structure.
    check(unsafe { GetProcessIoCounters(GetCurrentProcess(), &mut io) })?;
    Ok(ResourceUsage {
        maxrss: memory.PeakWorkingSetSize as u64 / 1024,
        majflt: memory.PageFaultCount.into(),
        inblock: io.ReadOperationCount,
        oublock: io.WriteOperationCount,
        ..times
    })
}

/// The nice value that stands for the priority class of a process; with 0, of this one.
pub fn getpriority(pid: i32) -> Result<i32> {
    let process = open_process(pid, PROCESS_QUERY_LIMITED_INFORMATION)?;
    // SAFETY: the call takes no pointer.
    let class = unsafe { GetPriorityClass(process.as_raw_handle()) };
    CLASSES.iter().find(|row| row.0 == class).map(|row| row.1).ok_or_else(last_error)
}

/// Sets the priority class that a nice value stands for: -20, the highest priority, to 19.
pub fn setpriority(pid: i32, priority: i32) -> Result<()> {
    let (class, _) = CLASSES.iter().rfind(|row| (row.1..=19).contains(&priority)).ok_or(Error::EINVAL)?;
    let process = open_process(pid, PROCESS_SET_INFORMATION)?;
    // SAFETY: the call takes no pointer.
    check(unsafe { SetPriorityClass(process.as_raw_handle(), *class) })
}
