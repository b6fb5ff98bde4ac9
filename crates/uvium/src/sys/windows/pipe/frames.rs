//! What libuv puts around the bytes of an IPC pipe, so that sockets can travel with them.
//!
//! A frame begins with four 32-bit words: flags, a spare one, the length of the data, and a zero. Then may come a
//! `WSAPROTOCOL_INFOW` and a pending error, and then comes the data.

use std::os::windows::io::{AsRawHandle, FromRawSocket, OwnedSocket};

use windows_sys::Win32::Networking::WinSock::{
    FROM_PROTOCOL_INFO, INVALID_SOCKET, SO_ACCEPTCONN, SOCKET, SOL_SOCKET, SOMAXCONN, WSA_FLAG_NO_HANDLE_INHERIT,
    WSA_FLAG_OVERLAPPED, WSADuplicateSocketW, WSAPROTOCOL_INFOW, WSASocketW,
};
use windows_sys::Win32::System::Pipes::{GetNamedPipeClientProcessId, GetNamedPipeServerProcessId};

use crate::sys::windows::descriptor::Descriptor;
use crate::sys::windows::errno::{check, last_error};
use crate::sys::windows::{AsDescriptor, AsRawDescriptor, socket};
use crate::{Error, Result};

const HAS_DATA: u32 = 1;
const HAS_SOCKET: u32 = 2;
const IS_CONNECTION: u32 = 4;

const HEADER_SIZE: usize = 16;
const SOCKET_SIZE: usize = size_of::<WSAPROTOCOL_INFOW>() + 4;

fn peer_process(pipe: &Descriptor) -> Result<u32> {
    let (pipe, mut id) = (pipe.as_fd().as_raw_handle(), 0);
    // SAFETY: the pointer is to a whole number.
    check(unsafe { GetNamedPipeClientProcessId(pipe, &mut id) })?;
    if id == std::process::id() {
        // SAFETY: the same.
        check(unsafe { GetNamedPipeServerProcessId(pipe, &mut id) })?;
    }
    Ok(id)
}

/// All that goes before `length` bytes of data.
pub fn frame_head(pipe: &Descriptor, child: Option<u32>, length: usize, sent: Option<&Descriptor>) -> Result<Vec<u8>> {
    let header = |flags: u32| [HAS_DATA | flags, 0, length as u32, 0].map(u32::to_ne_bytes).concat();
    let Some(sent) = sent else { return Ok(header(0)) };
    let is_connection = socket::peer_address(sent).is_ok();
    // libuv takes any other socket that it receives to be listening.
    if !is_connection && socket::option::<i32>(sent, SOL_SOCKET, SO_ACCEPTCONN)? == 0 {
        socket::listen(sent, SOMAXCONN as i32)?;
    }
    let mut description = [0u32; SOCKET_SIZE / 4];
    let (sent, peer) = (sent.as_raw_fd() as SOCKET, child.map_or_else(|| peer_process(pipe), Ok)?);
    // SAFETY: the words have room for the structure, and its alignment.
    socket::check(unsafe { WSADuplicateSocketW(sent, peer, description.as_mut_ptr().cast()) })?;
    let mut head = header(if is_connection { HAS_SOCKET | IS_CONNECTION } else { HAS_SOCKET });
    head.extend(description.into_iter().flat_map(u32::to_ne_bytes));
    Ok(head)
}

fn import(description: &[u8; SOCKET_SIZE]) -> Result<OwnedSocket> {
    const SAME: i32 = FROM_PROTOCOL_INFO;
    socket::start_up();
    // SAFETY: the bytes begin with a whole structure, which is made of integers. The socket is new.
    unsafe {
        let description = description.as_ptr().cast::<WSAPROTOCOL_INFOW>().read_unaligned();
        match WSASocketW(SAME, SAME, SAME, &description, 0, WSA_FLAG_OVERLAPPED | WSA_FLAG_NO_HANDLE_INHERIT) {
            INVALID_SOCKET => Err(last_error()),
            socket => Ok(OwnedSocket::from_raw_socket(socket as _)),
        }
    }
}

#[derive(Default)]
pub struct Deframer {
    /// What has come of the next frame's head.
    head: Vec<u8>,
    data_left: usize,
}

impl Deframer {
    fn word(&self, index: usize) -> u32 {
        self.head.as_chunks().0.get(index).map_or(0, |&bytes| u32::from_ne_bytes(bytes))
    }

    /// As in libuv, a malformed frame is `ECONNABORTED`.
    pub fn read(
        &mut self,
        buffer: &mut [u8],
        mut read: impl FnMut(&mut [u8]) -> Result<usize>,
        mut receive: impl FnMut(OwnedSocket),
    ) -> Result<usize> {
        while self.data_left == 0 {
            let (flags, length) = (self.word(0), self.word(2));
            let is_known =
                matches!(flags & !HAS_DATA, 0 | HAS_SOCKET) || flags & !HAS_DATA == HAS_SOCKET | IS_CONNECTION;
            if !is_known || self.word(3) != 0 || (length > 0 && flags & HAS_DATA == 0) {
                return Err(Error::ECONNABORTED);
            }
            let missing = HEADER_SIZE + if flags & HAS_SOCKET == 0 { 0 } else { SOCKET_SIZE } - self.head.len();
            if missing > 0 {
                let mut bytes = vec![0; missing];
                match read(&mut bytes)? {
                    0 => return Ok(0),
                    count => self.head.extend(&bytes[..count]),
                }
                continue;
            }
            self.data_left = length as usize;
            if let Ok(description) = std::mem::take(&mut self.head)[HEADER_SIZE..].try_into() {
                receive(import(description)?);
            }
        }
        let room = buffer.len().min(self.data_left);
        read(&mut buffer[..room]).inspect(|count| self.data_left -= count)
    }
}
