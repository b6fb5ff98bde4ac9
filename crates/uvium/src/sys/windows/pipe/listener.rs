//! A pipe's server: instances of the pipe that wait for a client each, and are replaced when they have one.

use std::collections::VecDeque;
use std::os::windows::io::{AsRawHandle, OwnedHandle};
use std::ptr::{null, null_mut};
use std::sync::Arc;

use windows_sys::Win32::Foundation::{
    ERROR_NO_DATA, ERROR_PIPE_CONNECTED, ERROR_SUCCESS, GENERIC_READ, GENERIC_WRITE, LocalFree,
};
use windows_sys::Win32::Security::Authorization::{
    EXPLICIT_ACCESS_W, GetSecurityInfo, SE_KERNEL_OBJECT, SET_ACCESS, SetEntriesInAclW, SetSecurityInfo,
    TRUSTEE_IS_SID, TRUSTEE_IS_WELL_KNOWN_GROUP, TRUSTEE_W,
};
use windows_sys::Win32::Security::{DACL_SECURITY_INFORMATION, SECURITY_WORLD_SID_AUTHORITY, SID};
use windows_sys::Win32::Storage::FileSystem::{FILE_READ_ATTRIBUTES, FILE_WRITE_ATTRIBUTES, SYNCHRONIZE};
use windows_sys::Win32::System::Pipes::ConnectNamedPipe;

use super::Name;
use super::overlapped::Overlapped;
use crate::sys::types::poller::Ready;
use crate::sys::windows::errno::translate;
use crate::sys::windows::port::Herald;
use crate::{Error, Result};

/// libuv's four at least. Further clients find the pipe busy, and try again.
const INSTANCES: (i32, i32) = (4, 32);

struct Instance {
    awaiting_client: Option<Overlapped>,
    pipe: Arc<OwnedHandle>,
}

impl Instance {
    fn is_taken(&self) -> bool {
        self.awaiting_client.as_ref().is_some_and(|call| call.outcome().is_some())
    }
}

pub struct Listener {
    name: Name,
    herald: Herald,
    /// Never empty, so the name stays ours.
    instances: VecDeque<Instance>,
}

impl Listener {
    pub fn new(name: Name, first: OwnedHandle, herald: Herald) -> Self {
        Self { name, herald, instances: [Instance { awaiting_client: None, pipe: Arc::new(first) }].into() }
    }

    pub fn name(&self) -> &[u8] {
        self.name.as_bytes()
    }

    fn await_client(&self, pipe: &Arc<OwnedHandle>) -> Result<Overlapped> {
        // SAFETY: it is one call with just those arguments.
        unsafe { Overlapped::start(pipe, Vec::new(), |pipe, _, _, state| ConnectNamedPipe(pipe, state)) }?
            .announcing(&self.herald, Ready::READABLE)
    }

    fn add_instance(&mut self) -> Result<()> {
        let pipe = Arc::new(self.name.add_instance()?);
        self.instances.push_back(Instance { awaiting_client: Some(self.await_client(&pipe)?), pipe });
        Ok(())
    }

    pub fn listen(&mut self, backlog: i32) -> Result<()> {
        if self.instances[0].awaiting_client.is_none() {
            self.instances[0].awaiting_client = Some(self.await_client(&self.instances[0].pipe)?);
        }
        (self.instances.len() as i32..backlog.clamp(INSTANCES.0, INSTANCES.1)).try_for_each(|_| self.add_instance())
    }

    pub fn expect(&self) -> Result<()> {
        if self.instances.iter().any(Instance::is_taken) {
            self.herald.announce(Ready::READABLE);
        }
        Ok(())
    }

    pub fn accept(&mut self) -> Result<OwnedHandle> {
        let index = self.instances.iter().position(Instance::is_taken).ok_or(Error::EAGAIN)?;
        self.add_instance()?;
        let Instance { awaiting_client, pipe } = self.instances.remove(index).ok_or(Error::EAGAIN)?;
        match awaiting_client.and_then(|call| call.outcome()) {
            // The client came before the call, and may have gone again. What it wrote is still there.
            Some(Ok(_) | Err(ERROR_PIPE_CONNECTED | ERROR_NO_DATA)) => Arc::into_inner(pipe).ok_or(Error::EBUSY),
            _ => Err(Error::ECONNABORTED),
        }
    }

    /// Adds an entry for everyone to the list that all instances share.
    pub fn open_to_all(&self, readable: bool, writable: bool) -> Result<()> {
        let mut everyone = SID {
            Revision: 1,
            SubAuthorityCount: 1,
            IdentifierAuthority: SECURITY_WORLD_SID_AUTHORITY,
            SubAuthority: [0],
        };
        let entry = EXPLICIT_ACCESS_W {
            grfAccessPermissions: SYNCHRONIZE
                | if readable { GENERIC_READ | FILE_WRITE_ATTRIBUTES } else { 0 }
                | if writable { GENERIC_WRITE | FILE_READ_ATTRIBUTES } else { 0 },
            grfAccessMode: SET_ACCESS,
            grfInheritance: 0,
            Trustee: TRUSTEE_W {
                TrusteeForm: TRUSTEE_IS_SID,
                TrusteeType: TRUSTEE_IS_WELL_KNOWN_GROUP,
                ptstrName: (&raw mut everyone).cast(),
                ..Default::default()
            },
        };
        let (pipe, kind, part) = (self.instances[0].pipe.as_raw_handle(), SE_KERNEL_OBJECT, DACL_SECURITY_INFORMATION);
        let (mut whole, mut old, mut new) = (null_mut(), null_mut(), null_mut());
        let status = |code| if code == ERROR_SUCCESS { Ok(()) } else { Err(translate(code)) };
        // SAFETY: `old` points into `whole`. That and `new` are the system's allocations, or null, and are freed last.
        unsafe {
            let result =
                status(GetSecurityInfo(pipe, kind, part, null_mut(), null_mut(), &mut old, null_mut(), &mut whole))
                    .and_then(|()| status(SetEntriesInAclW(1, &entry, old, &mut new)))
                    .and_then(|()| status(SetSecurityInfo(pipe, kind, part, null_mut(), null_mut(), new, null())));
            LocalFree(new.cast());
            LocalFree(whole);
            result
        }
    }
}
