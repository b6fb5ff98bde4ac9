//! A function of JavaScript's that is called from Node's loop as Node calls its own, with ticks after it.

use std::ptr;

use napi::bindgen_prelude::*;
use napi::{check_status, sys};

/// Only the callbacks of host handles keep this, so it goes before its environment.
pub struct HostCallback {
    env: sys::napi_env,
    function: sys::napi_ref,
}

impl HostCallback {
    pub fn new(env: &Env, function: &Unknown) -> Result<Self> {
        let mut reference = ptr::null_mut();
        // SAFETY: the values belong to the call under way.
        check_status!(unsafe { sys::napi_create_reference(env.raw(), function.raw(), 1, &mut reference) })?;
        Ok(Self { env: env.raw(), function: reference })
    }

    pub fn call(&self, number: u32) {
        let env = self.env;
        // SAFETY: the environment lives, this is its thread, and the values stay within their scope.
        unsafe {
            let (mut scope, [mut function, mut argument, mut result]) = (ptr::null_mut(), [ptr::null_mut(); 3]);
            if sys::napi_open_handle_scope(env, &mut scope) != sys::Status::napi_ok {
                return;
            }
            sys::napi_get_reference_value(env, self.function, &mut function);
            sys::napi_create_uint32(env, number, &mut argument);
            let mut has_thrown = false;
            if sys::napi_make_callback(env, ptr::null_mut(), function, function, 1, &argument, &mut result)
                != sys::Status::napi_ok
            {
                sys::napi_is_exception_pending(env, &mut has_thrown);
            }
            if has_thrown && sys::napi_get_and_clear_last_exception(env, &mut result) == sys::Status::napi_ok {
                sys::napi_fatal_exception(env, result);
            }
            sys::napi_close_handle_scope(env, scope);
        }
    }
}

impl Drop for HostCallback {
    fn drop(&mut self) {
        // SAFETY: the environment lives, and this is its thread.
        unsafe { sys::napi_delete_reference(self.env, self.function) };
    }
}
