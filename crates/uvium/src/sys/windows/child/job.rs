//! Children that are not detached end with this process, since it alone holds their job open.

use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::ptr::null;
use std::sync::LazyLock;

use windows_sys::Win32::Foundation::{ERROR_ACCESS_DENIED, HANDLE};
use windows_sys::Win32::System::JobObjects::{
    AssignProcessToJobObject, CreateJobObjectW, JOB_OBJECT_LIMIT_BREAKAWAY_OK,
    JOB_OBJECT_LIMIT_DIE_ON_UNHANDLED_EXCEPTION, JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE,
    JOB_OBJECT_LIMIT_SILENT_BREAKAWAY_OK, JOBOBJECT_EXTENDED_LIMIT_INFORMATION, JobObjectExtendedLimitInformation,
    SetInformationJobObject,
};
use windows_sys::Win32::System::Threading::GetCurrentProcess;

use crate::Result;
use crate::sys::windows::errno::{check, last_code, last_error};

static JOB: LazyLock<Result<OwnedHandle>> = LazyLock::new(|| {
    let mut limits = JOBOBJECT_EXTENDED_LIMIT_INFORMATION::default();
    // The children's own children stay out of the job.
    limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
        | JOB_OBJECT_LIMIT_DIE_ON_UNHANDLED_EXCEPTION
        | JOB_OBJECT_LIMIT_BREAKAWAY_OK
        | JOB_OBJECT_LIMIT_SILENT_BREAKAWAY_OK;
    // SAFETY: a new job is ours, and the limits come with their size.
    unsafe {
        let job = CreateJobObjectW(null(), null());
        check((!job.is_null()).into())?;
        let owned = OwnedHandle::from_raw_handle(job);
        let (at, size) = ((&raw const limits).cast(), size_of_val(&limits) as u32);
        check(SetInformationJobObject(job, JobObjectExtendedLimitInformation, at, size))?;
        // A job whose first member is a packaged program takes no others. If this fails, so will they.
        AssignProcessToJobObject(job, GetCurrentProcess());
        Ok(owned)
    }
});

pub fn add(process: HANDLE) -> Result<()> {
    let job = JOB.as_ref().map_err(|error| *error)?;
    // SAFETY: the call takes no pointer.
    let is_added = unsafe { AssignProcessToJobObject(job.as_raw_handle(), process) } != 0;
    // A job that this process is in may forbid it. The child then runs without.
    if is_added || last_code() == ERROR_ACCESS_DENIED { Ok(()) } else { Err(last_error()) }
}
