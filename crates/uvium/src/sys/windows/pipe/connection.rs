//! A connected pipe, made to look like a non-blocking socket.
//!
//! A read of no bytes waits for input without taking any. A write cannot be tried, only begun, so it is made from a copy
//! and counts once it is over. A pipe that was not opened for overlapped calls needs a thread for each of the two.

use std::io::IoSlice;
use std::os::windows::io::{AsRawHandle, OwnedHandle, OwnedSocket};
use std::ptr::{null, null_mut};
use std::sync::Arc;

use windows_sys::Wdk::Storage::FileSystem::{
    FILE_PIPE_LOCAL_INFORMATION, FILE_SYNCHRONOUS_IO_ALERT, FILE_SYNCHRONOUS_IO_NONALERT, FileModeInformation,
    FilePipeLocalInformation,
};
use windows_sys::Win32::Foundation::{ERROR_BROKEN_PIPE, ERROR_MORE_DATA, ERROR_OPERATION_ABORTED, HANDLE};
use windows_sys::Win32::Storage::FileSystem::{FILE_TYPE_PIPE, FlushFileBuffers, GetFileType, ReadFile, WriteFile};
use windows_sys::Win32::System::IO::OVERLAPPED;
use windows_sys::Win32::System::Pipes::{PIPE_READMODE_BYTE, PIPE_WAIT, PeekNamedPipe, SetNamedPipeHandleState};
use windows_sys::core::BOOL;

use super::frames::Deframer;
use super::overlapped::{Outcome, Overlapped};
use crate::sys::types::poller::Ready;
use crate::sys::windows::descriptor::query;
use crate::sys::windows::errand::Errand;
use crate::sys::windows::errno::{last_code, translate, translate_write};
use crate::sys::windows::port::Herald;
use crate::sys::windows::socket::front;
use crate::{Error, Result};

/// The most that is copied for one write, unless that waits.
const MAX_WRITE: usize = 256 * 1024;
const MAX_WAITING_WRITE: usize = 1 << 30;

enum Call {
    Overlapped(Overlapped),
    OnThread(Errand<Outcome>),
}

impl Call {
    fn outcome(&self) -> Option<Outcome> {
        match self {
            Self::Overlapped(call) => call.outcome(),
            Self::OnThread(errand) => errand.outcome().copied(),
        }
    }

    fn wait(&self) -> Outcome {
        match self {
            Self::Overlapped(call) => call.wait(),
            Self::OnThread(errand) => *errand.wait(),
        }
    }
}

struct Write {
    call: Call,
    /// How many of the caller's bytes it stands for. `None` once it has been abandoned.
    count: Option<usize>,
}

pub struct Connection {
    pipe: Arc<OwnedHandle>,
    is_overlapped: bool,
    herald: Herald,
    awaiting_input: Option<Call>,
    writing: Option<Write>,
    draining: Option<Errand<()>>,
    deframer: Deframer,
    pub name: Vec<u8>,
    /// Writes are over when they return.
    pub blocks: bool,
    /// The child that has the other end. The system names the process that opened it, which is this one.
    pub child: Option<u32>,
}

type Transfer = unsafe fn(HANDLE, *mut u8, u32, *mut u32, *mut OVERLAPPED) -> BOOL;

// SAFETY: here and below, those who call a `Transfer` vouch for its arguments.
const READ: Transfer = |pipe, bytes, length, count, state| unsafe { ReadFile(pipe, bytes, length, count, state) };
// SAFETY: as above.
const WRITE: Transfer = |pipe, bytes, length, count, state| unsafe { WriteFile(pipe, bytes, length, count, state) };

impl Connection {
    pub fn new(pipe: OwnedHandle, name: &[u8], herald: Herald) -> Result<Self> {
        // SAFETY: the handle is open.
        if unsafe { GetFileType(pipe.as_raw_handle()) } != FILE_TYPE_PIPE {
            return Err(Error::ENOTSOCK);
        }
        // SAFETY: the pointers are to a whole number, or may be null. An end that may not change its mode mostly has
        // this one.
        unsafe { SetNamedPipeHandleState(pipe.as_raw_handle(), &(PIPE_READMODE_BYTE | PIPE_WAIT), null(), null()) };
        let mode: u32 = query(&pipe, FileModeInformation)?;
        Ok(Self {
            pipe: Arc::new(pipe),
            is_overlapped: mode & (FILE_SYNCHRONOUS_IO_ALERT | FILE_SYNCHRONOUS_IO_NONALERT) == 0,
            herald,
            awaiting_input: None,
            writing: None,
            draining: None,
            deframer: Deframer::default(),
            name: name.into(),
            blocks: false,
            child: None,
        })
    }

    /// Over when it returns, unless the pipe is overlapped.
    fn transfer(&self, transfer: Transfer, bytes: Vec<u8>) -> Result<Overlapped> {
        // SAFETY: it is one call with just those arguments.
        unsafe {
            Overlapped::start(&self.pipe, bytes, |pipe, at, length, state| {
                transfer(pipe, at, length, null_mut(), state)
            })
        }
    }

    fn begin(&self, transfer: Transfer, mut bytes: Vec<u8>, ready: Ready) -> Result<Call> {
        if self.is_overlapped {
            return self.transfer(transfer, bytes)?.announcing(&self.herald, ready).map(Call::Overlapped);
        }
        let pipe = self.pipe.clone();
        let call = move || {
            let mut count = 0;
            // SAFETY: the pointer and length are those of `bytes`, and the call is over when it returns.
            match unsafe {
                transfer(pipe.as_raw_handle(), bytes.as_mut_ptr(), bytes.len() as u32, &mut count, null_mut())
            } {
                0 => Err(last_code()),
                _ => Ok(count as usize),
            }
        };
        // A synchronous pipe takes one call at a time, so the end of either lets the other begin.
        Errand::start(&self.herald, ready | Ready::READABLE, call).map(Call::OnThread)
    }

    fn is_sending(&self) -> bool {
        self.writing.as_ref().is_some_and(|write| write.call.outcome().is_none())
            || self.draining.as_ref().is_some_and(|draining| draining.outcome().is_none())
    }

    fn is_awaiting_input(&self) -> bool {
        self.awaiting_input.as_ref().is_some_and(|call| call.outcome().is_none())
    }

    fn is_occupied(&self) -> bool {
        !self.is_overlapped && (self.is_sending() || self.is_awaiting_input())
    }

    pub fn expect(&mut self, ready: Ready) -> Result<()> {
        if ready.contains(Ready::READABLE) && !self.is_awaiting_input() && !self.is_occupied() {
            self.awaiting_input = Some(self.begin(READ, Vec::new(), Ready::READABLE)?);
            if !self.is_awaiting_input() {
                self.herald.announce(Ready::READABLE);
            }
        }
        if ready.contains(Ready::WRITABLE) && !self.is_sending() {
            self.herald.announce(Ready::WRITABLE);
        }
        Ok(())
    }

    pub fn pause(&mut self) {
        if let Some(Call::OnThread(errand)) = self.awaiting_input.take() {
            errand.cancel();
        }
    }

    pub fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        if self.is_occupied() {
            return Err(Error::EAGAIN);
        }
        let (pipe, mut available) = (self.pipe.as_raw_handle(), 0);
        // SAFETY: the one pointer that is not null is to a whole number.
        let outcome = if unsafe { PeekNamedPipe(pipe, null_mut(), 0, null_mut(), &mut available, null_mut()) } == 0 {
            Err(last_code())
        } else if available == 0 {
            self.awaiting_input
                .take_if(|call| call.outcome().is_some())
                .and_then(|call| call.outcome())
                .unwrap_or(Ok(0))
        } else {
            let call = self.transfer(READ, vec![0; buffer.len().min(available as usize)])?;
            call.finish().inspect(|bytes| buffer[..bytes.len()].copy_from_slice(bytes)).map(<[u8]>::len)
        };
        match outcome {
            Ok(0) | Err(ERROR_OPERATION_ABORTED | ERROR_MORE_DATA) => Err(Error::EAGAIN),
            Err(ERROR_BROKEN_PIPE) => Ok(0),
            outcome => outcome.map_err(translate),
        }
    }

    pub fn read_framed(&mut self, buffer: &mut [u8], receive: impl FnMut(OwnedSocket)) -> Result<usize> {
        let mut deframer = std::mem::take(&mut self.deframer);
        let result = deframer.read(buffer, |buffer| self.read(buffer), receive);
        self.deframer = deframer;
        result
    }

    /// `head_for` gives what goes before so many of the bytes.
    pub fn write(&mut self, buffers: &[IoSlice<'_>], head_for: impl Fn(usize) -> Result<Vec<u8>>) -> Result<usize> {
        loop {
            let write = match self.writing.take() {
                Some(write) => write,
                None => self.begin_write(buffers, &head_for)?,
            };
            match (if self.blocks { Some(write.call.wait()) } else { write.call.outcome() }, write.count) {
                (Some(outcome), Some(count)) => return outcome.map(|_| count).map_err(translate_write),
                (Some(_), None) => {}
                (None, _) => {
                    self.writing = Some(write);
                    return Err(Error::EAGAIN);
                }
            }
        }
    }

    fn begin_write(&mut self, buffers: &[IoSlice<'_>], head_for: impl Fn(usize) -> Result<Vec<u8>>) -> Result<Write> {
        let buffers = front(buffers, if self.blocks { MAX_WAITING_WRITE } else { MAX_WRITE });
        let count = buffers.iter().map(|buffer| buffer.len()).sum();
        let mut bytes = head_for(count)?;
        buffers.iter().for_each(|buffer| bytes.extend_from_slice(buffer));
        self.make_way();
        Ok(Write { call: self.begin(WRITE, bytes, Ready::WRITABLE)?, count: Some(count) })
    }

    fn make_way(&mut self) {
        if !self.is_overlapped {
            self.pause();
        }
    }

    pub fn abandon_write(&mut self) {
        if let Some(write) = &mut self.writing {
            write.count = None;
        }
    }

    /// `EAGAIN` until the peer has read everything, or has gone.
    pub fn drain(&mut self) -> Result<()> {
        if self.draining.is_none() && !self.is_sending() {
            self.make_way();
            let state = query::<FILE_PIPE_LOCAL_INFORMATION>(&*self.pipe, FilePipeLocalInformation);
            if state.is_ok_and(|state| state.OutboundQuota > 0 && state.WriteQuotaAvailable == state.OutboundQuota) {
                return Ok(());
            }
            let pipe = self.pipe.clone();
            // SAFETY: the handle is open.
            let flush = move || _ = unsafe { FlushFileBuffers(pipe.as_raw_handle()) };
            self.draining = Some(Errand::start(&self.herald, Ready::READABLE | Ready::WRITABLE, flush)?);
        }
        if self.draining.as_ref().is_some_and(|draining| draining.outcome().is_some()) {
            Ok(())
        } else {
            Err(Error::EAGAIN)
        }
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.pause();
        self.draining.iter().for_each(Errand::cancel);
        if let Some(Write { call: Call::OnThread(errand), .. }) = &self.writing {
            errand.cancel();
        }
    }
}
