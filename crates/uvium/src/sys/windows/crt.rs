//! The numbers of open files, which on Windows are places in a C runtime's table of handles.
//!
//! node.exe has a runtime of its own inside it, and the numbers that JavaScript sees are that one's. So where the
//! program exports libuv, the table is reached through libuv. Any other program shares the runtime of this crate.

use std::ffi::{CStr, c_int, c_void};
use std::mem::{ManuallyDrop, transmute};
use std::os::windows::io::{AsRawHandle, IntoRawHandle, OwnedHandle};
use std::ptr::{null, null_mut};
use std::sync::LazyLock;

use windows_sys::Win32::Foundation::HANDLE;
use windows_sys::Win32::System::LibraryLoader::{GetModuleHandleW, GetProcAddress};

use crate::sys::types::fs::{FileNumber, RawFile};
use crate::{Error, Result};

/// `UV_FS` of `uv_req_type`.
const FILE_REQUEST: c_int = 6;

struct Libuv {
    get_osfhandle: unsafe extern "C" fn(c_int) -> isize,
    open_osfhandle: unsafe extern "C" fn(isize) -> c_int,
    req_size: unsafe extern "C" fn(c_int) -> usize,
    fs_close: unsafe extern "C" fn(*mut c_void, *mut c_void, c_int, *const c_void) -> c_int,
}

static HOST: LazyLock<Option<Libuv>> = LazyLock::new(|| {
    // SAFETY: null asks for the program, which stays loaded, and the name ends in a NUL.
    let find = |name: &CStr| unsafe { GetProcAddress(GetModuleHandleW(null()), name.as_ptr().cast()) };
    #[allow(clippy::missing_transmute_annotations, reason = "the fields give the types")]
    // SAFETY: the fields have the signatures of uv.h.
    Some(unsafe {
        Libuv {
            get_osfhandle: transmute(find(c"uv_get_osfhandle")?),
            open_osfhandle: transmute(find(c"uv_open_osfhandle")?),
            req_size: transmute(find(c"uv_req_size")?),
            fs_close: transmute(find(c"uv_fs_close")?),
        }
    })
});

/// The handle behind a number, which still owns it.
pub fn handle_of(file: RawFile) -> Result<HANDLE> {
    // SAFETY: neither takes a pointer, and both check the number.
    let handle = unsafe { HOST.as_ref().map_or_else(|| libc::get_osfhandle(file), |host| (host.get_osfhandle)(file)) };
    // -2 stands for a standard stream that the process was started without.
    if matches!(handle, -2..=0) { Err(Error::EBADF) } else { Ok(handle as HANDLE) }
}

/// Gives a handle a number.
pub fn adopt(handle: OwnedHandle) -> Result<OwnedFile> {
    let raw = handle.as_raw_handle() as isize;
    // SAFETY: the handle is open, and is given up below once the table has it.
    let file = unsafe { HOST.as_ref().map_or_else(|| libc::open_osfhandle(raw, 0), |host| (host.open_osfhandle)(raw)) };
    if file < 0 {
        return Err(Error::EMFILE);
    }
    let _ = handle.into_raw_handle();
    Ok(OwnedFile(file))
}

/// Closes a descriptor that the caller owns. As in libuv, 0, 1 and 2 stay open.
pub fn close(file: RawFile) -> Result<()> {
    if (0..=2).contains(&file) {
        return Ok(());
    }
    handle_of(file)?;
    let result = match &*HOST {
        // SAFETY: the request has the size that libuv asks for. Without a callback the call needs no loop, is over when
        // it returns, and allocates nothing.
        Some(host) => unsafe {
            let mut request = vec![0u64; (host.req_size)(FILE_REQUEST).div_ceil(size_of::<u64>())];
            (host.fs_close)(null_mut(), request.as_mut_ptr().cast(), file, null())
        },
        // SAFETY: it takes no pointer.
        None => unsafe { libc::close(file) },
    };
    if result < 0 { Err(Error::EBADF) } else { Ok(()) }
}

/// An open file, which is closed when dropped.
#[derive(Debug)]
pub struct OwnedFile(RawFile);

impl FileNumber for OwnedFile {
    fn number(&self) -> RawFile {
        self.0
    }

    fn into_number(self) -> RawFile {
        ManuallyDrop::new(self).0
    }
}

impl Drop for OwnedFile {
    fn drop(&mut self) {
        let _ = close(self.0);
    }
}
