//! Values below `HKEY_LOCAL_MACHINE`.

use std::ptr::null_mut;

use windows_sys::Win32::Foundation::ERROR_SUCCESS;
use windows_sys::Win32::System::Registry::{HKEY_LOCAL_MACHINE, RRF_RT_REG_DWORD, RRF_RT_REG_SZ, RegGetValueW};

use super::os_str::wide;
use super::text::until_nul;

fn read<T: Copy>(key: &str, name: &str, kind: u32, mut value: T) -> Option<T> {
    let (key, name, mut size) = (wide(key.as_ref()).ok()?, wide(name.as_ref()).ok()?, size_of::<T>() as u32);
    let into = (&raw mut value).cast();
    // SAFETY: both names end in a NUL, and the pointer comes with the size of the value, which is made of integers.
    let code =
        unsafe { RegGetValueW(HKEY_LOCAL_MACHINE, key.as_ptr(), name.as_ptr(), kind, null_mut(), into, &mut size) };
    (code == ERROR_SUCCESS).then_some(value)
}

pub fn number(key: &str, name: &str) -> Option<u32> {
    read(key, name, RRF_RT_REG_DWORD, 0)
}

pub fn text(key: &str, name: &str) -> Option<String> {
    read(key, name, RRF_RT_REG_SZ, [0; 256]).map(|units| until_nul(&units))
}
