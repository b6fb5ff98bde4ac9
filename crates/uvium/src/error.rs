//! Error numbers, names and messages. Programs match on all three, so they equal libuv's.

use std::borrow::Cow;
use std::{fmt, io};

use crate::sys;

/// The result of a loop operation.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// One of libuv's negative error numbers.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Error(i32);

macro_rules! errors {
    ($($name:ident = $number:expr, $message:literal;)*) => {
        impl Error {
            $(#[doc = $message] pub const $name: Error = Error(-$number);)*
        }
        const TABLE: &[(Error, &str, &str)] = &[$((Error::$name, stringify!($name), $message)),*];
    };
}

errors! {
    E2BIG = libc::E2BIG, "argument list too long";
    EACCES = libc::EACCES, "permission denied";
    EADDRINUSE = libc::EADDRINUSE, "address already in use";
    EADDRNOTAVAIL = libc::EADDRNOTAVAIL, "address not available";
    EAFNOSUPPORT = libc::EAFNOSUPPORT, "address family not supported";
    EAGAIN = libc::EAGAIN, "resource temporarily unavailable";
    EAI_ADDRFAMILY = 3000, "address family not supported";
    EAI_AGAIN = 3001, "temporary failure";
    EAI_BADFLAGS = 3002, "bad ai_flags value";
    EAI_BADHINTS = 3013, "invalid value for hints";
    EAI_CANCELED = 3003, "request canceled";
    EAI_FAIL = 3004, "permanent failure";
    EAI_FAMILY = 3005, "ai_family not supported";
    EAI_MEMORY = 3006, "out of memory";
    EAI_NODATA = 3007, "no address";
    EAI_NONAME = 3008, "unknown node or service";
    EAI_OVERFLOW = 3009, "argument buffer overflow";
    EAI_PROTOCOL = 3014, "resolved protocol is unknown";
    EAI_SERVICE = 3010, "service not available for socket type";
    EAI_SOCKTYPE = 3011, "socket type not supported";
    EALREADY = libc::EALREADY, "connection already in progress";
    EBADF = libc::EBADF, "bad file descriptor";
    EBUSY = libc::EBUSY, "resource busy or locked";
    ECANCELED = libc::ECANCELED, "operation canceled";
    ECHARSET = 4080, "invalid Unicode character";
    ECONNABORTED = libc::ECONNABORTED, "software caused connection abort";
    ECONNREFUSED = libc::ECONNREFUSED, "connection refused";
    ECONNRESET = libc::ECONNRESET, "connection reset by peer";
    EDESTADDRREQ = libc::EDESTADDRREQ, "destination address required";
    EEXIST = libc::EEXIST, "file already exists";
    EFAULT = libc::EFAULT, "bad address in system call argument";
    EFBIG = libc::EFBIG, "file too large";
    EFTYPE = 4028, "inappropriate file type or format";
    EHOSTDOWN = libc::EHOSTDOWN, "host is down";
    EHOSTUNREACH = libc::EHOSTUNREACH, "host is unreachable";
    EILSEQ = libc::EILSEQ, "illegal byte sequence";
    EINTR = libc::EINTR, "interrupted system call";
    EINVAL = libc::EINVAL, "invalid argument";
    EIO = libc::EIO, "i/o error";
    EISCONN = libc::EISCONN, "socket is already connected";
    EISDIR = libc::EISDIR, "illegal operation on a directory";
    ELOOP = libc::ELOOP, "too many symbolic links encountered";
    EMFILE = libc::EMFILE, "too many open files";
    EMLINK = libc::EMLINK, "too many links";
    EMSGSIZE = libc::EMSGSIZE, "message too long";
    ENAMETOOLONG = libc::ENAMETOOLONG, "name too long";
    ENETDOWN = libc::ENETDOWN, "network is down";
    ENETUNREACH = libc::ENETUNREACH, "network is unreachable";
    ENFILE = libc::ENFILE, "file table overflow";
    ENOBUFS = libc::ENOBUFS, "no buffer space available";
    ENODATA = libc::ENODATA, "no data available";
    ENODEV = libc::ENODEV, "no such device";
    ENOENT = libc::ENOENT, "no such file or directory";
    ENOEXEC = libc::ENOEXEC, "exec format error";
    ENOMEM = libc::ENOMEM, "not enough memory";
    ENONET = sys::platform::ENONET, "machine is not on the network";
    ENOPROTOOPT = libc::ENOPROTOOPT, "protocol not available";
    ENOSPC = libc::ENOSPC, "no space left on device";
    ENOSYS = libc::ENOSYS, "function not implemented";
    ENOTCONN = libc::ENOTCONN, "socket is not connected";
    ENOTDIR = libc::ENOTDIR, "not a directory";
    ENOTEMPTY = libc::ENOTEMPTY, "directory not empty";
    ENOTSOCK = libc::ENOTSOCK, "socket operation on non-socket";
    ENOTSUP = libc::ENOTSUP, "operation not supported on socket";
    ENOTTY = libc::ENOTTY, "inappropriate ioctl for device";
    ENXIO = libc::ENXIO, "no such device or address";
    EOF = 4095, "end of file";
    EOVERFLOW = libc::EOVERFLOW, "value too large for defined data type";
    EPERM = libc::EPERM, "operation not permitted";
    EPIPE = libc::EPIPE, "broken pipe";
    EPROTO = libc::EPROTO, "protocol error";
    EPROTONOSUPPORT = libc::EPROTONOSUPPORT, "protocol not supported";
    EPROTOTYPE = libc::EPROTOTYPE, "protocol wrong type for socket";
    ERANGE = libc::ERANGE, "result too large";
    EREMOTEIO = sys::platform::EREMOTEIO, "remote I/O error";
    EROFS = libc::EROFS, "read-only file system";
    ESHUTDOWN = libc::ESHUTDOWN, "cannot send after transport endpoint shutdown";
    ESOCKTNOSUPPORT = libc::ESOCKTNOSUPPORT, "socket type not supported";
    ESPIPE = libc::ESPIPE, "invalid seek";
    ESRCH = libc::ESRCH, "no such process";
    ETIMEDOUT = libc::ETIMEDOUT, "connection timed out";
    ETXTBSY = libc::ETXTBSY, "text file is busy";
    EUNATCH = sys::platform::EUNATCH, "protocol driver not attached";
    EXDEV = libc::EXDEV, "cross-device link not permitted";
    UNKNOWN = 4094, "unknown error";
}

impl Error {
    /// The error with this number. The system's positive form is accepted too.
    pub fn from_errno(errno: i32) -> Self {
        Self(if errno > 0 { -errno } else { errno })
    }

    /// Every error that has a name.
    pub fn all() -> impl Iterator<Item = Self> {
        TABLE.iter().map(|row| row.0)
    }

    /// The negative number.
    pub fn errno(self) -> i32 {
        self.0
    }

    /// The name, such as `ENOENT`.
    pub fn name(self) -> Cow<'static, str> {
        self.describe(|row| row.1)
    }

    /// The message, such as `no such file or directory`.
    pub fn message(self) -> Cow<'static, str> {
        self.describe(|row| row.2)
    }

    fn describe(self, column: fn(&(Error, &'static str, &'static str)) -> &'static str) -> Cow<'static, str> {
        match TABLE.iter().find(|row| row.0 == self) {
            Some(row) => column(row).into(),
            None => format!("Unknown system error {}", self.0).into(),
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.name(), self.message())
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        match (error.raw_os_error(), error.kind()) {
            (Some(errno), _) => Self::from_errno(errno),
            (None, io::ErrorKind::InvalidInput) => Self::EINVAL,
            (None, io::ErrorKind::OutOfMemory) => Self::ENOMEM,
            (None, _) => Self::UNKNOWN,
        }
    }
}

impl From<rustix::io::Errno> for Error {
    fn from(errno: rustix::io::Errno) -> Self {
        Self::from_errno(errno.raw_os_error())
    }
}
