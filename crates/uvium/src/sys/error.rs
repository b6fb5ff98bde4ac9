//! Error numbers, names and messages. Programs match on all three, so they equal libuv's.

use std::borrow::Cow;
use std::{fmt, io};

use super::errno;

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
    E2BIG = errno::E2BIG, "argument list too long";
    EACCES = errno::EACCES, "permission denied";
    EADDRINUSE = errno::EADDRINUSE, "address already in use";
    EADDRNOTAVAIL = errno::EADDRNOTAVAIL, "address not available";
    EAFNOSUPPORT = errno::EAFNOSUPPORT, "address family not supported";
    EAGAIN = errno::EAGAIN, "resource temporarily unavailable";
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
    EALREADY = errno::EALREADY, "connection already in progress";
    EBADF = errno::EBADF, "bad file descriptor";
    EBUSY = errno::EBUSY, "resource busy or locked";
    ECANCELED = errno::ECANCELED, "operation canceled";
    ECHARSET = 4080, "invalid Unicode character";
    ECONNABORTED = errno::ECONNABORTED, "software caused connection abort";
    ECONNREFUSED = errno::ECONNREFUSED, "connection refused";
    ECONNRESET = errno::ECONNRESET, "connection reset by peer";
    EDESTADDRREQ = errno::EDESTADDRREQ, "destination address required";
    EEXIST = errno::EEXIST, "file already exists";
    EFAULT = errno::EFAULT, "bad address in system call argument";
    EFBIG = errno::EFBIG, "file too large";
    EFTYPE = 4028, "inappropriate file type or format";
    EHOSTDOWN = errno::EHOSTDOWN, "host is down";
    EHOSTUNREACH = errno::EHOSTUNREACH, "host is unreachable";
    EILSEQ = errno::EILSEQ, "illegal byte sequence";
    EINTR = errno::EINTR, "interrupted system call";
    EINVAL = errno::EINVAL, "invalid argument";
    EIO = errno::EIO, "i/o error";
    EISCONN = errno::EISCONN, "socket is already connected";
    EISDIR = errno::EISDIR, "illegal operation on a directory";
    ELOOP = errno::ELOOP, "too many symbolic links encountered";
    EMFILE = errno::EMFILE, "too many open files";
    EMLINK = errno::EMLINK, "too many links";
    EMSGSIZE = errno::EMSGSIZE, "message too long";
    ENAMETOOLONG = errno::ENAMETOOLONG, "name too long";
    ENETDOWN = errno::ENETDOWN, "network is down";
    ENETUNREACH = errno::ENETUNREACH, "network is unreachable";
    ENFILE = errno::ENFILE, "file table overflow";
    ENOBUFS = errno::ENOBUFS, "no buffer space available";
    ENODATA = errno::ENODATA, "no data available";
    ENODEV = errno::ENODEV, "no such device";
    ENOENT = errno::ENOENT, "no such file or directory";
    ENOEXEC = errno::ENOEXEC, "exec format error";
    ENOMEM = errno::ENOMEM, "not enough memory";
    ENONET = errno::ENONET, "machine is not on the network";
    ENOPROTOOPT = errno::ENOPROTOOPT, "protocol not available";
    ENOSPC = errno::ENOSPC, "no space left on device";
    ENOSYS = errno::ENOSYS, "function not implemented";
    ENOTCONN = errno::ENOTCONN, "socket is not connected";
    ENOTDIR = errno::ENOTDIR, "not a directory";
    ENOTEMPTY = errno::ENOTEMPTY, "directory not empty";
    ENOTSOCK = errno::ENOTSOCK, "socket operation on non-socket";
    ENOTSUP = errno::ENOTSUP, "operation not supported on socket";
    ENOTTY = errno::ENOTTY, "inappropriate ioctl for device";
    ENXIO = errno::ENXIO, "no such device or address";
    EOF = 4095, "end of file";
    EOVERFLOW = errno::EOVERFLOW, "value too large for defined data type";
    EPERM = errno::EPERM, "operation not permitted";
    EPIPE = errno::EPIPE, "broken pipe";
    EPROTO = errno::EPROTO, "protocol error";
    EPROTONOSUPPORT = errno::EPROTONOSUPPORT, "protocol not supported";
    EPROTOTYPE = errno::EPROTOTYPE, "protocol wrong type for socket";
    ERANGE = errno::ERANGE, "result too large";
    EREMOTEIO = errno::EREMOTEIO, "remote I/O error";
    EROFS = errno::EROFS, "read-only file system";
    ESHUTDOWN = errno::ESHUTDOWN, "cannot send after transport endpoint shutdown";
    ESOCKTNOSUPPORT = errno::ESOCKTNOSUPPORT, "socket type not supported";
    ESPIPE = errno::ESPIPE, "invalid seek";
    ESRCH = errno::ESRCH, "no such process";
    ETIMEDOUT = errno::ETIMEDOUT, "connection timed out";
    ETXTBSY = errno::ETXTBSY, "text file is busy";
    EUNATCH = errno::EUNATCH, "protocol driver not attached";
    EXDEV = errno::EXDEV, "cross-device link not permitted";
    UNKNOWN = 4094, "unknown error";
}

impl Error {
    /// The error with this number. The system's positive form is accepted too: on Windows, a Win32 or Winsock code.
    pub fn from_errno(errno: i32) -> Self {
        Self(if errno > 0 { -errno::number_of(errno) } else { errno })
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
            (None, io::ErrorKind::WouldBlock) => Self::EAGAIN,
            (None, io::ErrorKind::Unsupported) => Self::ENOTSUP,
            (None, _) => Self::UNKNOWN,
        }
    }
}
