use std::{ptr, slice};

use napi::bindgen_prelude::*;
use napi::{check_status, sys};

/// A JavaScript `Uint8Array`, kept from the collector while a write waits.
///
/// Its memory is looked up for every use, because JavaScript may transfer or shrink it in between. napi-rs's `Buffer`
/// would keep the old pointer.
pub struct HeldBytes {
    env: sys::napi_env,
    reference: sys::napi_ref,
}

impl HeldBytes {
    pub fn new(env: &Env, view: &Unknown) -> Result<Self> {
        let mut reference = ptr::null_mut();
        // SAFETY: both values belong to the call under way.
        check_status!(unsafe { sys::napi_create_reference(env.raw(), view.raw(), 1, &mut reference) })?;
        Ok(Self { env: env.raw(), reference })
    }
}

impl AsRef<[u8]> for HeldBytes {
    fn as_ref(&self) -> &[u8] {
        let (mut view, mut data, mut length) = (ptr::null_mut(), ptr::null_mut(), 0);
        // SAFETY: the loop calls this only inside a call from JavaScript on the owning thread, and drops the slice
        // before that call returns. No JavaScript runs meanwhile, so the memory just looked up stays where it is.
        unsafe {
            let found = sys::napi_get_reference_value(self.env, self.reference, &mut view) == sys::Status::napi_ok
                && sys::napi_get_buffer_info(self.env, view, &mut data, &mut length) == sys::Status::napi_ok;
            if found && !data.is_null() { slice::from_raw_parts(data.cast(), length) } else { &[] }
        }
    }
}

impl Drop for HeldBytes {
    fn drop(&mut self) {
        // SAFETY: the reference is ours, and the loop that holds it is disposed of by a finalizer of the same
        // environment at the latest.
        unsafe { sys::napi_delete_reference(self.env, self.reference) };
    }
}
