//! Descriptors of any kind.

use std::cell::{RefCell, RefMut};
use std::os::windows::io::{AsHandle, AsRawHandle, OwnedHandle};
use std::sync::Arc;

use windows_sys::Wdk::Storage::FileSystem::{FILE_INFORMATION_CLASS, FileAccessInformation, NtQueryInformationFile};
use windows_sys::Win32::Storage::FileSystem::{
    FILE_READ_DATA, FILE_TYPE_CHAR, FILE_TYPE_DISK, FILE_TYPE_PIPE, FILE_WRITE_DATA, GetFileType,
};
use windows_sys::Win32::System::Console::GetConsoleMode;

use super::blocking::{Blocking, BlockingStream};
use super::errno::translate_status;
use super::pipe::{Connection, Listener};
use super::port::Herald;
use super::{
    AsDescriptor, AsRawDescriptor, BorrowedDescriptor, IntoRawDescriptor, OwnedDescriptor, RawDescriptor, crt, socket,
};
use crate::sys::types::fs::{FileNumber, RawFile};
use crate::sys::types::net::{DescriptorKind, SocketKind};
use crate::{Error, Result};

/// A descriptor, with what it takes to use it without waiting.
pub struct Descriptor {
    raw: RawDescriptor,
    device: RefCell<Device>,
    herald: Herald,
    keeper: Keeper,
}

pub(super) enum Device {
    Socket {
        /// Writes wait for room. The socket itself stays non-blocking, since a read has no flag for that.
        blocks: bool,
    },
    Pipe(Box<Connection>),
    Listener(Box<Listener>),
    Console(Box<BlockingStream>),
}

/// What closes the descriptor.
enum Keeper {
    Itself(OwnedDescriptor),
    /// A number of the C runtime.
    Number(RawFile),
    /// The device, or the user.
    Other,
}

impl Descriptor {
    fn new(raw: RawDescriptor, keeper: Keeper, device: impl FnOnce(Herald) -> Device) -> Self {
        let herald = Herald::default();
        Self { raw, device: RefCell::new(device(herald.clone())), herald, keeper }
    }

    fn owning(fd: OwnedDescriptor, device: impl FnOnce(Herald) -> Device) -> Self {
        Self::new(fd.as_raw_fd(), Keeper::Itself(fd), device)
    }

    /// For a socket that is non-blocking already.
    pub(super) fn of_socket(socket: impl Into<std::os::windows::io::OwnedSocket>) -> Self {
        Self::owning(socket.into().into(), |_| Device::Socket { blocks: false })
    }

    /// `ENOTSOCK` for what is not a pipe.
    pub(super) fn of_pipe(handle: OwnedHandle, name: &[u8]) -> Result<Self> {
        let (raw, herald) = (handle.as_raw_fd(), Herald::default());
        let device = Device::Pipe(Box::new(Connection::new(handle, name, herald.clone())?));
        Ok(Self { raw, device: RefCell::new(device), herald, keeper: Keeper::Other })
    }

    /// A listener's pipes come and go, so `token` stands for it.
    pub(super) fn of_listener(token: OwnedHandle, listener: impl FnOnce(Herald) -> Listener) -> Self {
        Self::owning(token.into(), |herald| Device::Listener(Box::new(listener(herald))))
    }

    pub fn with_blocking(handle: OwnedHandle, device: Arc<dyn Blocking>) -> Self {
        Self::owning(handle.into(), |herald| Device::Console(Box::new(BlockingStream::new(device, herald))))
    }

    /// Takes over a socket that the user has handed in, and makes it non-blocking.
    pub fn adopt(fd: RawDescriptor) -> Result<Self> {
        prepare_to_poll(borrow(fd)?)?;
        // SAFETY: it is a socket, and the caller gives it up.
        Ok(Self::of_socket(unsafe {
            <socket2::Socket as std::os::windows::io::FromRawSocket>::from_raw_socket(fd as _)
        }))
    }

    /// Takes over a pipe by its number. 0, 1 and 2 outlive the handle.
    pub fn adopt_file(file: RawFile) -> Result<Self> {
        let fd = of_file(file)?;
        // A call that is under way when the number is closed keeps the copy.
        let mut descriptor = Self::of_pipe(fd.as_handle().try_clone_to_owned()?, b"")?;
        (descriptor.raw, descriptor.keeper) = (fd.as_raw_fd(), Keeper::Number(file));
        Ok(descriptor)
    }

    /// Names a socket that the user keeps, and closes.
    pub fn lent(fd: RawDescriptor) -> Result<Self> {
        borrow(fd).map(|_| Self::new(fd, Keeper::Other, |_| Device::Socket { blocks: false }))
    }

    /// The descriptor or a copy of it, which stays open.
    pub fn leak(mut self) -> Result<RawDescriptor> {
        if let Keeper::Itself(_) = self.keeper
            && let Keeper::Itself(fd) = std::mem::replace(&mut self.keeper, Keeper::Other)
        {
            return Ok(fd.into_raw_fd());
        }
        Ok(self.as_fd().as_handle().try_clone_to_owned()?.into_raw_fd())
    }

    /// Like `leak`, as the number of a file.
    pub fn leak_file(mut self) -> Result<RawFile> {
        if let Keeper::Number(file) = self.keeper {
            self.keeper = Keeper::Other;
            return Ok(file);
        }
        Ok(crt::adopt(self.as_fd().as_handle().try_clone_to_owned()?)?.into_number())
    }

    pub(super) fn device(&self) -> RefMut<'_, Device> {
        self.device.borrow_mut()
    }

    pub(super) fn herald(&self) -> &Herald {
        &self.herald
    }
}

impl AsDescriptor for Descriptor {
    fn as_fd(&self) -> BorrowedDescriptor<'_> {
        // SAFETY: it stays open until `self` is dropped.
        unsafe { BorrowedDescriptor::borrow_raw(self.raw) }
    }
}

impl Drop for Descriptor {
    fn drop(&mut self) {
        // The device goes first: closing a synchronous pipe waits for the calls that are under way.
        *self.device.get_mut() = Device::Socket { blocks: false };
        if let Keeper::Number(file) = self.keeper {
            let _ = crt::close(file);
        }
    }
}

/// Names a descriptor of the user's for the length of a system call.
pub fn borrow(fd: RawDescriptor) -> Result<BorrowedDescriptor<'static>> {
    if fd <= 0 {
        return Err(Error::EBADF);
    }
    // SAFETY: it is only passed to the kernel, which refuses it if it is not open.
    Ok(unsafe { BorrowedDescriptor::borrow_raw(fd) })
}

/// Like `borrow`, for the number of a file.
pub fn of_file(file: RawFile) -> Result<BorrowedDescriptor<'static>> {
    borrow(crt::handle_of(file)? as RawDescriptor)
}

/// Of a socket or a pipe.
pub fn duplicate(fd: impl AsDescriptor) -> Result<Descriptor> {
    match socket::identify(&fd) {
        Ok(_) => socket::copy(fd).map(Descriptor::of_socket),
        Err(_) => Descriptor::of_pipe(fd.as_fd().as_handle().try_clone_to_owned()?, b""),
    }
}

/// Windows has no limit on descriptors that a spare one would make room under.
pub fn placeholder() -> Result<Descriptor> {
    Err(Error::ENOTSUP)
}

/// For a socket.
pub fn set_nonblocking(fd: impl AsDescriptor, nonblocking: bool) -> Result<()> {
    socket::with(fd, |socket| socket.set_nonblocking(nonblocking))
}

/// Makes it non-blocking. `ENOTSOCK` for anything but a socket.
pub fn prepare_to_poll(fd: BorrowedDescriptor<'_>) -> Result<()> {
    socket::identify(fd).and_then(|_| set_nonblocking(fd, true))
}

/// `T` must be the class's structure, made of integers.
pub(super) fn query<T: Default>(fd: impl AsDescriptor, class: FILE_INFORMATION_CLASS) -> Result<T> {
    let (mut value, mut status) = (T::default(), Default::default());
    let (handle, size) = (fd.as_fd().as_raw_handle(), size_of::<T>() as u32);
    // SAFETY: the pointer and size are those of `value`, and the call is over when it returns.
    match unsafe { NtQueryInformationFile(handle, &mut status, (&raw mut value).cast(), size, class) } {
        0.. => Ok(value),
        failure => Err(translate_status(failure)),
    }
}

/// Whether the descriptor was opened for reading, and for writing.
pub fn access_mode(fd: impl AsDescriptor) -> Result<(bool, bool)> {
    query::<u32>(fd, FileAccessInformation).map(|access| (access & FILE_READ_DATA != 0, access & FILE_WRITE_DATA != 0))
}

pub fn kind(fd: BorrowedDescriptor<'_>) -> DescriptorKind {
    // SAFETY: the call takes no pointer.
    match unsafe { GetFileType(fd.as_raw_handle()) } {
        // SAFETY: the pointer is to a whole number.
        FILE_TYPE_CHAR if unsafe { GetConsoleMode(fd.as_raw_handle(), &mut 0) } != 0 => DescriptorKind::Tty,
        FILE_TYPE_CHAR | FILE_TYPE_DISK => DescriptorKind::File,
        file_type => match socket::identify(fd) {
            Ok((Some(_), Some(SocketKind::Stream))) => DescriptorKind::Tcp,
            Ok((Some(_), Some(SocketKind::Datagram))) => DescriptorKind::Udp,
            Err(_) if file_type == FILE_TYPE_PIPE => DescriptorKind::Pipe,
            _ => DescriptorKind::Unknown,
        },
    }
}
