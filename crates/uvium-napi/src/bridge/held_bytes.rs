use std::ptr::{self, NonNull};

use napi::bindgen_prelude::*;
use napi::{check_status, sys};

/// A JavaScript `Uint8Array`, kept from the collector while a request waits.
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

    /// Where the bytes are now. That holds until JavaScript next runs.
    fn locate(&self) -> NonNull<[u8]> {
        let (mut view, mut data, mut length) = (ptr::null_mut(), ptr::null_mut(), 0);
        // SAFETY: the loop calls this only on the owning thread, inside a call, hook or finalizer with a handle scope.
        let found = unsafe {
            sys::napi_get_reference_value(self.env, self.reference, &mut view) == sys::Status::napi_ok
                && sys::napi_get_buffer_info(self.env, view, &mut data, &mut length) == sys::Status::napi_ok
        };
        match NonNull::new(data.cast()) {
            Some(data) if found => NonNull::slice_from_raw_parts(data, length),
            _ => NonNull::slice_from_raw_parts(NonNull::dangling(), 0),
        }
    }

    /// Lends the bytes out for writing. `action` must not look at another `HeldBytes`, which may be the same memory.
    pub fn lend<T>(&mut self, action: impl FnOnce(&mut [u8]) -> T) -> T {
        // SAFETY: no JavaScript runs during `action`, and no other slice of the memory is in use.
        action(unsafe { self.locate().as_mut() })
    }

    /// `None` if the view is no longer large enough.
    pub fn overwrite(&mut self, at: usize, bytes: &[u8]) -> Option<()> {
        self.lend(|memory| memory.get_mut(at..at + bytes.len()).map(|room| room.copy_from_slice(bytes)))
    }
}

impl AsRef<[u8]> for HeldBytes {
    fn as_ref(&self) -> &[u8] {
        // SAFETY: the loop drops the slice before its call from JavaScript returns, and runs no JavaScript meanwhile.
        unsafe { self.locate().as_ref() }
    }
}

impl Drop for HeldBytes {
    fn drop(&mut self) {
        // SAFETY: the reference is ours, and the loop that holds it is disposed of by a finalizer of the same
        // environment at the latest.
        unsafe { sys::napi_delete_reference(self.env, self.reference) };
    }
}
