//! A `HANDLE` or a `SOCKET`, with the methods that `std::os::fd` has on Unix.

use std::fs::File;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::os::windows::io::{
    AsHandle, AsRawHandle, BorrowedHandle, IntoRawHandle, IntoRawSocket, OwnedHandle, OwnedSocket, RawHandle,
};

use windows_sys::Win32::Foundation::CloseHandle;
use windows_sys::Win32::Networking::WinSock::{SOCKET, closesocket};

/// The value of a `HANDLE` or a `SOCKET`. It is not a descriptor of the C runtime.
pub type RawDescriptor = isize;

/// A `HANDLE` or a `SOCKET` that is closed when this is dropped.
#[derive(Debug)]
pub struct OwnedDescriptor {
    raw: RawDescriptor,
    is_socket: bool,
}

/// A `HANDLE` or a `SOCKET` that something else keeps open.
#[derive(Clone, Copy, Debug)]
pub struct BorrowedDescriptor<'a>(RawDescriptor, PhantomData<&'a OwnedDescriptor>);

/// Lends a descriptor.
pub trait AsDescriptor {
    /// The descriptor.
    fn as_fd(&self) -> BorrowedDescriptor<'_>;
}

/// Shows a descriptor's value.
pub trait AsRawDescriptor {
    /// The value.
    fn as_raw_fd(&self) -> RawDescriptor;
}

/// Gives a descriptor up.
pub trait IntoRawDescriptor {
    /// The value, which the caller must close.
    fn into_raw_fd(self) -> RawDescriptor;
}

impl BorrowedDescriptor<'_> {
    /// Names a descriptor.
    ///
    /// # Safety
    ///
    /// It must stay open for as long as the result is used, or only be passed to the kernel.
    pub const unsafe fn borrow_raw(raw: RawDescriptor) -> Self {
        Self(raw, PhantomData)
    }
}

impl AsDescriptor for BorrowedDescriptor<'_> {
    fn as_fd(&self) -> BorrowedDescriptor<'_> {
        *self
    }
}

impl AsDescriptor for OwnedDescriptor {
    fn as_fd(&self) -> BorrowedDescriptor<'_> {
        BorrowedDescriptor(self.raw, PhantomData)
    }
}

impl AsDescriptor for OwnedHandle {
    fn as_fd(&self) -> BorrowedDescriptor<'_> {
        BorrowedDescriptor(self.as_raw_handle() as _, PhantomData)
    }
}

impl AsDescriptor for File {
    fn as_fd(&self) -> BorrowedDescriptor<'_> {
        BorrowedDescriptor(self.as_raw_handle() as _, PhantomData)
    }
}

impl<T: AsDescriptor + ?Sized> AsDescriptor for &T {
    fn as_fd(&self) -> BorrowedDescriptor<'_> {
        T::as_fd(self)
    }
}

impl<T: AsDescriptor + ?Sized> AsRawDescriptor for T {
    fn as_raw_fd(&self) -> RawDescriptor {
        self.as_fd().0
    }
}

impl<T: Into<OwnedDescriptor>> IntoRawDescriptor for T {
    fn into_raw_fd(self) -> RawDescriptor {
        ManuallyDrop::new(self.into()).raw
    }
}

impl AsHandle for BorrowedDescriptor<'_> {
    fn as_handle(&self) -> BorrowedHandle<'_> {
        // SAFETY: it is open for as long as `self` is, and a socket is a handle too.
        unsafe { BorrowedHandle::borrow_raw(self.0 as _) }
    }
}

impl AsRawHandle for BorrowedDescriptor<'_> {
    fn as_raw_handle(&self) -> RawHandle {
        self.0 as _
    }
}

impl AsRawHandle for OwnedDescriptor {
    fn as_raw_handle(&self) -> RawHandle {
        self.raw as _
    }
}

impl From<OwnedHandle> for OwnedDescriptor {
    fn from(handle: OwnedHandle) -> Self {
        Self { raw: handle.into_raw_handle() as _, is_socket: false }
    }
}

impl From<File> for OwnedDescriptor {
    fn from(file: File) -> Self {
        OwnedHandle::from(file).into()
    }
}

impl From<OwnedSocket> for OwnedDescriptor {
    fn from(socket: OwnedSocket) -> Self {
        Self { raw: socket.into_raw_socket() as _, is_socket: true }
    }
}

impl Drop for OwnedDescriptor {
    fn drop(&mut self) {
        // SAFETY: `self` owns it, and neither call takes a pointer.
        unsafe { if self.is_socket { closesocket(self.raw as SOCKET) } else { CloseHandle(self.raw as _) } };
    }
}
