//! The program that this crate is part of, or has been loaded into.

use std::ffi::CStr;
use std::ptr::{NonNull, null, null_mut};

use windows_sys::Win32::System::LibraryLoader::{
    GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT, GetModuleHandleExW,
    GetModuleHandleW, GetProcAddress,
};

/// The address of something that the program exports.
pub fn host_symbol(name: &CStr) -> Option<NonNull<()>> {
    // SAFETY: null asks for the program, which stays loaded, and the name ends in a NUL.
    NonNull::new(unsafe { GetProcAddress(GetModuleHandleW(null()), name.as_ptr().cast()) }? as *mut ())
}

/// Windows has no `LD_PRELOAD`.
pub fn is_preloaded(_functions: &[&CStr]) -> bool {
    false
}

/// Whether other threads still run when the actions of `at_exit` do. A DLL hears of the exit after they have been stopped.
pub fn threads_run_at_exit() -> bool {
    let flags = GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT;
    let mut module = null_mut();
    // SAFETY: with these flags the name is an address, which is not read.
    unsafe {
        GetModuleHandleExW(flags, at_exit as *const u16, &mut module);
        module == GetModuleHandleW(null())
    }
}

/// Has `exit` call `action`.
pub fn at_exit(action: extern "C" fn()) {
    // SAFETY: the function takes no arguments, and being `extern "C"` it does not unwind.
    unsafe { libc::atexit(action) };
}
