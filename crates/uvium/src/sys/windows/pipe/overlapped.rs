//! One overlapped call. A thread of the system's pool waits for its event, so the pipe is tied to no completion port,
//! and may be one that another loop has tied to its own.

use std::ffi::c_void;
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::ptr::{null, null_mut};
use std::sync::Arc;

use windows_sys::Win32::Foundation::{
    ERROR_IO_INCOMPLETE, ERROR_IO_PENDING, HANDLE, INVALID_HANDLE_VALUE, WIN32_ERROR,
};
use windows_sys::Win32::System::IO::{CancelIoEx, GetOverlappedResult, OVERLAPPED};
use windows_sys::Win32::System::Threading::{
    CreateEventW, INFINITE, RegisterWaitForSingleObject, UnregisterWaitEx, WT_EXECUTEINWAITTHREAD, WT_EXECUTEONLYONCE,
    WaitForSingleObject,
};
use windows_sys::core::BOOL;

use crate::Result;
use crate::sys::types::poller::Ready;
use crate::sys::windows::errno::{check, last_code, last_error};
use crate::sys::windows::port::Herald;

/// A count of bytes.
pub type Outcome = Result<usize, WIN32_ERROR>;

pub fn new_event() -> Result<OwnedHandle> {
    // SAFETY: both pointers may be null.
    let event = unsafe { CreateEventW(null(), 1, 0, null()) };
    // SAFETY: the handle is new.
    if event.is_null() { Err(last_error()) } else { Ok(unsafe { OwnedHandle::from_raw_handle(event) }) }
}

/// Dropping it cancels the call, and waits until the system has let go of its memory.
pub struct Overlapped {
    pipe: Arc<OwnedHandle>,
    event: OwnedHandle,
    /// From a `Box`. The system writes to it until the call is over.
    state: *mut OVERLAPPED,
    bytes: Vec<u8>,
    /// Of a call that was refused at once.
    failure: Option<WIN32_ERROR>,
    watch: Option<(HANDLE, Arc<(Herald, Ready)>)>,
}

impl Overlapped {
    /// # Safety
    /// `call` must begin at most one operation, with the handle, buffer, length and state that it is given.
    pub unsafe fn start(
        pipe: &Arc<OwnedHandle>,
        mut bytes: Vec<u8>,
        call: impl FnOnce(HANDLE, *mut u8, u32, *mut OVERLAPPED) -> BOOL,
    ) -> Result<Self> {
        let event = new_event()?;
        // The low bit keeps the completion from any port.
        let marked = event.as_raw_handle().map_addr(|address| address | 1);
        let state = Box::into_raw(Box::new(OVERLAPPED { hEvent: marked, ..Default::default() }));
        let has_failed = call(pipe.as_raw_handle(), bytes.as_mut_ptr(), bytes.len() as u32, state) == 0;
        let failure = has_failed.then(last_code).filter(|&code| code != ERROR_IO_PENDING);
        Ok(Self { pipe: pipe.clone(), event, state, bytes, failure, watch: None })
    }

    /// Announces `ready` when the call is over, unless it is over already.
    pub fn announcing(mut self, herald: &Herald, ready: Ready) -> Result<Self> {
        unsafe extern "system" fn announce(news: *mut c_void, _timed_out: bool) {
            // SAFETY: `watch` keeps it until the wait has been unregistered.
            let (herald, ready) = unsafe { &*news.cast::<(Herald, Ready)>() };
            herald.announce(*ready);
        }
        if self.outcome().is_none() {
            let (news, mut wait) = (Arc::new((herald.clone(), ready)), null_mut());
            let (event, context) = (self.event.as_raw_handle(), Arc::as_ptr(&news).cast());
            let flags = WT_EXECUTEINWAITTHREAD | WT_EXECUTEONLYONCE;
            // SAFETY: `drop` unregisters the wait before the event and `news` go.
            check(unsafe { RegisterWaitForSingleObject(&mut wait, event, Some(announce), context, INFINITE, flags) })?;
            self.watch = Some((wait, news));
        }
        Ok(self)
    }

    pub fn outcome(&self) -> Option<Outcome> {
        if let Some(code) = self.failure {
            return Some(Err(code));
        }
        let mut count = 0;
        // SAFETY: the state is that of a call on this pipe.
        match unsafe { GetOverlappedResult(self.pipe.as_raw_handle(), self.state, &mut count, 0) } {
            0 => Some(last_code()).filter(|&code| code != ERROR_IO_INCOMPLETE).map(Err),
            _ => Some(Ok(count as usize)),
        }
    }

    pub fn wait(&self) -> Outcome {
        loop {
            if let Some(outcome) = self.outcome() {
                return outcome;
            }
            // SAFETY: the event is open.
            unsafe { WaitForSingleObject(self.event.as_raw_handle(), INFINITE) };
        }
    }

    /// Ends the call now, and returns the bytes that it has moved.
    pub fn finish(&self) -> Result<&[u8], WIN32_ERROR> {
        if self.outcome().is_none() {
            // SAFETY: the state is that of a call on this pipe.
            unsafe { CancelIoEx(self.pipe.as_raw_handle(), self.state) };
        }
        self.wait().map(|count| &self.bytes[..count.min(self.bytes.len())])
    }
}

impl Drop for Overlapped {
    fn drop(&mut self) {
        if let Some((wait, _)) = self.watch {
            // SAFETY: the wait is registered. This returns once its callback is not running, and never will.
            unsafe { UnregisterWaitEx(wait, INVALID_HANDLE_VALUE) };
        }
        let _ = self.finish();
        // SAFETY: it came from a `Box`, and the call is over.
        drop(unsafe { Box::from_raw(self.state) });
    }
}
