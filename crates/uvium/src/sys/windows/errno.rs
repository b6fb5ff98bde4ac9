//! libuv's error numbers for Windows, and the one that each Win32 or Winsock code stands for.

use windows_sys::Win32::Foundation::*;
use windows_sys::Win32::Networking::WinSock::*;
use windows_sys::core::BOOL;

use crate::{Error, Result};

pub const E2BIG: i32 = 4093;
pub const EACCES: i32 = 4092;
pub const EADDRINUSE: i32 = 4091;
pub const EADDRNOTAVAIL: i32 = 4090;
pub const EAFNOSUPPORT: i32 = 4089;
pub const EAGAIN: i32 = 4088;
pub const EALREADY: i32 = 4084;
pub const EBADF: i32 = 4083;
pub const EBUSY: i32 = 4082;
pub const ECANCELED: i32 = 4081;
pub const ECONNABORTED: i32 = 4079;
pub const ECONNREFUSED: i32 = 4078;
pub const ECONNRESET: i32 = 4077;
pub const EDESTADDRREQ: i32 = 4076;
pub const EEXIST: i32 = 4075;
pub const EFAULT: i32 = 4074;
pub const EFBIG: i32 = 4036;
pub const EHOSTDOWN: i32 = 4031;
pub const EHOSTUNREACH: i32 = 4073;
pub const EILSEQ: i32 = 4027;
pub const EINTR: i32 = 4072;
pub const EINVAL: i32 = 4071;
pub const EIO: i32 = 4070;
pub const EISCONN: i32 = 4069;
pub const EISDIR: i32 = 4068;
pub const ELOOP: i32 = 4067;
pub const EMFILE: i32 = 4066;
pub const EMLINK: i32 = 4032;
pub const EMSGSIZE: i32 = 4065;
pub const ENAMETOOLONG: i32 = 4064;
pub const ENETDOWN: i32 = 4063;
pub const ENETUNREACH: i32 = 4062;
pub const ENFILE: i32 = 4061;
pub const ENOBUFS: i32 = 4060;
pub const ENODATA: i32 = 4024;
pub const ENODEV: i32 = 4059;
pub const ENOENT: i32 = 4058;
pub const ENOEXEC: i32 = 4022;
pub const ENOMEM: i32 = 4057;
pub const ENONET: i32 = 4056;
pub const ENOPROTOOPT: i32 = 4035;
pub const ENOSPC: i32 = 4055;
pub const ENOSYS: i32 = 4054;
pub const ENOTCONN: i32 = 4053;
pub const ENOTDIR: i32 = 4052;
pub const ENOTEMPTY: i32 = 4051;
pub const ENOTSOCK: i32 = 4050;
pub const ENOTSUP: i32 = 4049;
pub const ENOTTY: i32 = 4029;
pub const ENXIO: i32 = 4033;
pub const EOVERFLOW: i32 = 4026;
pub const EPERM: i32 = 4048;
pub const EPIPE: i32 = 4047;
pub const EPROTO: i32 = 4046;
pub const EPROTONOSUPPORT: i32 = 4045;
pub const EPROTOTYPE: i32 = 4044;
pub const ERANGE: i32 = 4034;
pub const EREMOTEIO: i32 = 4030;
pub const EROFS: i32 = 4043;
pub const ESHUTDOWN: i32 = 4042;
pub const ESOCKTNOSUPPORT: i32 = 4025;
pub const ESPIPE: i32 = 4041;
pub const ESRCH: i32 = 4040;
pub const ETIMEDOUT: i32 = 4039;
pub const ETXTBSY: i32 = 4038;
pub const EUNATCH: i32 = 4023;
pub const EXDEV: i32 = 4037;

/// libuv's number for one of the system's codes, both positive.
pub fn number_of(code: i32) -> i32 {
    -translate(code as u32).errno()
}

/// Why this thread's last call failed, be it one of Win32 or of Winsock.
pub fn last_error() -> Error {
    translate(last_code())
}

pub fn last_code() -> WIN32_ERROR {
    // SAFETY: it takes no arguments.
    unsafe { GetLastError() }
}

/// For a call that returns 0 on failure.
pub fn check(result: BOOL) -> Result<()> {
    if result == 0 { Err(last_error()) } else { Ok(()) }
}

/// For a call of the native API.
pub fn translate_status(status: NTSTATUS) -> Error {
    translate(code_of_status(status))
}

pub fn code_of_status(status: NTSTATUS) -> WIN32_ERROR {
    // SAFETY: it takes no pointer.
    unsafe { RtlNtStatusToDosError(status) }
}

/// To a writer, a pipe's end is not the end of the data.
pub fn translate_write(code: WIN32_ERROR) -> Error {
    if matches!(code, ERROR_BROKEN_PIPE | ERROR_NO_DATA) { Error::EPIPE } else { translate(code) }
}

pub fn translate(code: WIN32_ERROR) -> Error {
    match code {
        ERROR_META_EXPANSION_TOO_LONG => Error::E2BIG,
        ERROR_CANT_ACCESS_FILE | ERROR_ELEVATION_REQUIRED => Error::EACCES,
        ERROR_ADDRESS_ALREADY_ASSOCIATED => Error::EADDRINUSE,
        ERROR_NO_DATA => Error::EAGAIN,
        ERROR_INVALID_FLAGS | ERROR_INVALID_HANDLE => Error::EBADF,
        ERROR_LOCK_VIOLATION | ERROR_PIPE_BUSY | ERROR_SHARING_VIOLATION => Error::EBUSY,
        ERROR_OPERATION_ABORTED => Error::ECANCELED,
        ERROR_NO_UNICODE_TRANSLATION => Error::ECHARSET,
        ERROR_CONNECTION_ABORTED => Error::ECONNABORTED,
        ERROR_CONNECTION_REFUSED => Error::ECONNREFUSED,
        ERROR_NETNAME_DELETED => Error::ECONNRESET,
        ERROR_ALREADY_EXISTS | ERROR_FILE_EXISTS => Error::EEXIST,
        ERROR_NOACCESS => Error::EFAULT,
        ERROR_BAD_EXE_FORMAT => Error::EFTYPE,
        ERROR_HOST_UNREACHABLE => Error::EHOSTUNREACH,
        ERROR_INSUFFICIENT_BUFFER | ERROR_INVALID_DATA | ERROR_INVALID_PARAMETER | ERROR_SYMLINK_NOT_SUPPORTED => {
            Error::EINVAL
        }
        ERROR_BEGINNING_OF_MEDIA
        | ERROR_BUS_RESET
        | ERROR_CRC
        | ERROR_DEVICE_DOOR_OPEN
        | ERROR_DEVICE_REQUIRES_CLEANING
        | ERROR_DISK_CORRUPT
        | ERROR_EOM_OVERFLOW
        | ERROR_FILEMARK_DETECTED
        | ERROR_GEN_FAILURE
        | ERROR_INVALID_BLOCK_LENGTH
        | ERROR_IO_DEVICE
        | ERROR_NO_DATA_DETECTED
        | ERROR_NO_SIGNAL_SENT
        | ERROR_OPEN_FAILED
        | ERROR_SETMARK_DETECTED
        | ERROR_SIGNAL_REFUSED => Error::EIO,
        ERROR_INVALID_FUNCTION => Error::EISDIR,
        ERROR_CANT_RESOLVE_FILENAME => Error::ELOOP,
        ERROR_TOO_MANY_OPEN_FILES => Error::EMFILE,
        ERROR_BUFFER_OVERFLOW | ERROR_FILENAME_EXCED_RANGE => Error::ENAMETOOLONG,
        ERROR_NETWORK_UNREACHABLE => Error::ENETUNREACH,
        ERROR_BAD_PATHNAME
        | ERROR_DIRECTORY
        | ERROR_ENVVAR_NOT_FOUND
        | ERROR_FILE_NOT_FOUND
        | ERROR_INVALID_DRIVE
        | ERROR_INVALID_NAME
        | ERROR_INVALID_REPARSE_DATA
        | ERROR_MOD_NOT_FOUND
        | ERROR_PATH_NOT_FOUND => Error::ENOENT,
        ERROR_NOT_ENOUGH_MEMORY | ERROR_OUTOFMEMORY => Error::ENOMEM,
        ERROR_CANNOT_MAKE | ERROR_DISK_FULL | ERROR_EA_TABLE_FULL | ERROR_END_OF_MEDIA | ERROR_HANDLE_DISK_FULL => {
            Error::ENOSPC
        }
        ERROR_NOT_CONNECTED => Error::ENOTCONN,
        ERROR_DIR_NOT_EMPTY => Error::ENOTEMPTY,
        ERROR_NOT_SUPPORTED => Error::ENOTSUP,
        ERROR_BROKEN_PIPE => Error::EOF,
        ERROR_ACCESS_DENIED | ERROR_PRIVILEGE_NOT_HELD => Error::EPERM,
        ERROR_BAD_PIPE | ERROR_PIPE_NOT_CONNECTED => Error::EPIPE,
        ERROR_WRITE_PROTECT => Error::EROFS,
        ERROR_SEM_TIMEOUT => Error::ETIMEDOUT,
        ERROR_NOT_SAME_DEVICE => Error::EXDEV,
        _ => translate_winsock(code as WSA_ERROR),
    }
}

fn translate_winsock(code: WSA_ERROR) -> Error {
    match code {
        WSAEACCES => Error::EACCES,
        WSAEADDRINUSE => Error::EADDRINUSE,
        WSAEADDRNOTAVAIL => Error::EADDRNOTAVAIL,
        WSAEAFNOSUPPORT => Error::EAFNOSUPPORT,
        WSAEWOULDBLOCK => Error::EAGAIN,
        WSAEALREADY => Error::EALREADY,
        WSAEINTR => Error::ECANCELED,
        WSAECONNABORTED => Error::ECONNABORTED,
        WSAECONNREFUSED => Error::ECONNREFUSED,
        WSAECONNRESET => Error::ECONNRESET,
        WSAEFAULT => Error::EFAULT,
        WSAEHOSTUNREACH => Error::EHOSTUNREACH,
        WSAEINVAL | WSAEPFNOSUPPORT => Error::EINVAL,
        WSAEISCONN => Error::EISCONN,
        WSAEMFILE => Error::EMFILE,
        WSAEMSGSIZE => Error::EMSGSIZE,
        WSAENETUNREACH => Error::ENETUNREACH,
        WSAENOBUFS => Error::ENOBUFS,
        WSAHOST_NOT_FOUND | WSANO_DATA => Error::ENOENT,
        WSAENOTCONN => Error::ENOTCONN,
        WSAENOTSOCK => Error::ENOTSOCK,
        WSAESHUTDOWN => Error::EPIPE,
        WSAEPROTONOSUPPORT => Error::EPROTONOSUPPORT,
        WSAESOCKTNOSUPPORT => Error::ESOCKTNOSUPPORT,
        WSAETIMEDOUT => Error::ETIMEDOUT,
        _ => Error::UNKNOWN,
    }
}
