//! Descriptors of any kind.

use std::io::IoSlice;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, IntoRawFd, OwnedFd, RawFd};

use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::fs::{FileType, Mode, OFlags};
use rustix::net::AddressFamily;

use super::nonblocking::{self, Nonblocking};
use super::{IOV_MAX, cloexec, retry, socket};
use crate::sys::types::net::{DescriptorKind, SocketKind};
use crate::{Error, Result};

/// An owned descriptor. Unlike `OwnedFd`, it never closes 0, 1 or 2, which the next `open` would silently take over,
/// and it does not abort if the program has closed the number already.
pub struct Descriptor(RawFd, Ownership, Option<Nonblocking>);

#[derive(PartialEq, Eq)]
enum Ownership {
    Ours,
    Lent,
}

impl Descriptor {
    /// Takes over a number that the user has handed in, and makes it non-blocking. 0, 1 and 2 outlive the handle, and go
    /// back to what they were.
    pub fn adopt(fd: RawFd) -> Result<Self> {
        if fd <= libc::STDERR_FILENO {
            return Self::lent(fd)?.nonblocking_while_held();
        }
        nonblocking::set_for_good(borrow(fd)?).map(|()| Self(fd, Ownership::Ours, None))
    }

    /// Like `adopt`, for the number of a file.
    pub fn adopt_file(fd: RawFd) -> Result<Self> {
        Self::adopt(fd)
    }

    /// For a descriptor whose open file the user still has.
    pub fn nonblocking_while_held(mut self) -> Result<Self> {
        self.2 = Some(Nonblocking::new(&self)?);
        Ok(self)
    }

    /// Names a number that the user keeps, and closes.
    pub fn lent(fd: RawFd) -> Result<Self> {
        borrow(fd).map(|_| Self(fd, Ownership::Lent, None))
    }

    /// The number, which stays open.
    pub fn leak(mut self) -> Result<RawFd> {
        self.1 = Ownership::Lent;
        Ok(self.0)
    }

    /// Like `leak`, as the number of a file.
    pub fn leak_file(self) -> Result<RawFd> {
        self.leak()
    }
}

impl From<OwnedFd> for Descriptor {
    fn from(fd: OwnedFd) -> Self {
        Self(fd.into_raw_fd(), Ownership::Ours, None)
    }
}

impl AsRawFd for Descriptor {
    fn as_raw_fd(&self) -> RawFd {
        self.0
    }
}

impl AsFd for Descriptor {
    fn as_fd(&self) -> BorrowedFd<'_> {
        // SAFETY: the number is not negative, and stays open until `self` is dropped.
        unsafe { BorrowedFd::borrow_raw(self.0) }
    }
}

impl Drop for Descriptor {
    fn drop(&mut self) {
        self.2.take();
        if self.1 == Ownership::Ours && self.0 > libc::STDERR_FILENO {
            // SAFETY: `self` owns the descriptor, and `close` takes no pointer.
            unsafe { libc::close(self.0) };
        }
    }
}

/// Names a descriptor of the user's for the length of a system call.
pub fn borrow(fd: RawFd) -> Result<BorrowedFd<'static>> {
    if fd < 0 {
        return Err(Error::EBADF);
    }
    // SAFETY: the number is not negative. It is only passed to the kernel, which answers EBADF if it is not open.
    Ok(unsafe { BorrowedFd::borrow_raw(fd) })
}

/// Like `borrow`, for the number of a file.
pub fn of_file(fd: RawFd) -> Result<BorrowedFd<'static>> {
    borrow(fd)
}

pub fn duplicate(fd: impl AsFd) -> Result<Descriptor> {
    super::fs::dup(fd.as_fd().as_raw_fd()).map(Descriptor::from)
}

/// A descriptor that is good for nothing but being closed.
pub fn placeholder() -> Result<Descriptor> {
    Ok(rustix::fs::open("/", OFlags::RDONLY | OFlags::CLOEXEC, Mode::empty())?.into())
}

pub fn set_nonblocking(fd: impl AsFd, nonblocking: bool) -> Result<()> {
    Ok(rustix::io::ioctl_fionbio(fd, nonblocking)?)
}

/// Whether the descriptor was opened for reading, and for writing.
pub fn access_mode(fd: impl AsFd) -> Result<(bool, bool)> {
    let mode = rustix::fs::fcntl_getfl(fd)? & OFlags::RWMODE;
    Ok((mode != OFlags::WRONLY, mode != OFlags::RDONLY))
}

fn file_type(fd: impl AsFd) -> Result<FileType> {
    Ok(FileType::from_raw_mode(rustix::fs::fstat(fd)?.st_mode))
}

pub fn kind(fd: BorrowedFd<'_>) -> DescriptorKind {
    let is_local = || rustix::net::getsockname(fd).is_ok_and(|name| name.address_family() == AddressFamily::UNIX);
    match file_type(fd) {
        Ok(FileType::CharacterDevice) if is_terminal(fd) => DescriptorKind::Tty,
        Ok(FileType::RegularFile | FileType::CharacterDevice) => DescriptorKind::File,
        Ok(FileType::Fifo) => DescriptorKind::Pipe,
        Ok(FileType::Socket) => match socket::identify(fd) {
            Ok((Some(_), Some(SocketKind::Stream))) => DescriptorKind::Tcp,
            Ok((Some(_), Some(SocketKind::Datagram))) => DescriptorKind::Udp,
            Ok((None, Some(SocketKind::Stream))) if is_local() => DescriptorKind::Pipe,
            _ => DescriptorKind::Unknown,
        },
        _ => DescriptorKind::Unknown,
    }
}

/// Makes it non-blocking. `EPERM` for the files that the poller refuses, which is all but some of /proc and /sys.
pub fn prepare_to_poll(fd: BorrowedFd<'_>) -> Result<()> {
    if !matches!(file_type(fd)?, FileType::Socket | FileType::Fifo) {
        let mut source = mio::unix::SourceFd(&fd.as_raw_fd());
        mio::Poll::new()?.registry().register(&mut source, mio::Token(0), mio::Interest::READABLE)?;
    }
    nonblocking::set_for_good(fd)
}

pub fn is_terminal(fd: BorrowedFd<'_>) -> bool {
    std::io::IsTerminal::is_terminal(&fd)
}

pub fn pipe() -> Result<(OwnedFd, OwnedFd)> {
    on_linux_if_allowed!(linux::cloexec::pipe());
    cloexec::guard().mark_both(rustix::pipe::pipe()?)
}

pub fn nonblocking_pipe() -> Result<(OwnedFd, OwnedFd)> {
    let (reader, writer) = pipe()?;
    set_nonblocking(&reader, true)?;
    set_nonblocking(&writer, true)?;
    Ok((reader, writer))
}

/// Whether a read or an accept would return at once. If the system will not say, it is worth a try.
pub fn is_readable_now(fd: impl AsFd) -> bool {
    let mut asked = [PollFd::new(&fd, PollFlags::IN)];
    retry(|| rustix::event::poll(&mut asked, Some(&Timespec::default()))) != Ok(0)
}

pub fn wait_for_room(fd: impl AsFd) -> Result<()> {
    retry(|| rustix::event::poll(&mut [PollFd::new(&fd, PollFlags::OUT)], None)).map(drop)
}

pub fn read(fd: impl AsFd, buffer: &mut [u8]) -> Result<usize> {
    retry(|| rustix::io::read(&fd, &mut *buffer))
}

pub fn write(fd: impl AsFd, buffers: &[IoSlice<'_>]) -> Result<usize> {
    retry(|| rustix::io::writev(&fd, &buffers[..buffers.len().min(IOV_MAX)]))
}
