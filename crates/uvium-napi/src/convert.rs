//! Conversions that several classes share.

use std::net::SocketAddr;

use napi::bindgen_prelude::*;
use napi::sys;
use napi_derive::napi;

pub use crate::paths::PathArg;

/// An IP address and port.
#[napi(object)]
pub struct SocketAddress {
    pub host: String,
    pub port: u16,
    #[napi(ts_type = "`${AddressFamily}`")]
    pub family: AddressFamily,
}

#[napi(string_enum = "lowercase")]
#[derive(Clone, Copy)]
pub enum AddressFamily {
    Ipv4,
    Ipv6,
}

impl From<AddressFamily> for uvium::Family {
    fn from(family: AddressFamily) -> Self {
        match family {
            AddressFamily::Ipv4 => Self::V4,
            AddressFamily::Ipv6 => Self::V6,
        }
    }
}

impl From<SocketAddr> for SocketAddress {
    fn from(address: SocketAddr) -> Self {
        let family = if address.is_ipv4() { AddressFamily::Ipv4 } else { AddressFamily::Ipv6 };
        Self { host: uvium::format_host(&address), port: address.port(), family }
    }
}

/// A number or a bigint. A negative one is no offset.
pub struct Offset(pub Option<u64>);

impl FromNapiValue for Offset {
    unsafe fn from_napi_value(env: sys::napi_env, value: sys::napi_value) -> Result<Self> {
        // SAFETY: the caller vouches for both values.
        let offset = match unsafe { Either::<i64, BigInt>::from_napi_value(env, value) }? {
            Either::A(number) => number,
            Either::B(bigint) => bigint.get_i64().0,
        };
        Ok(Self(offset.try_into().ok()))
    }
}

/// Gives the type above its TypeScript name.
#[allow(dead_code, reason = "read only by the type generator")]
mod declarations {
    use super::*;

    #[napi]
    pub type Offset = Either<i64, BigInt>;
}

/// A descriptor as JavaScript sees it. Only 32 bits of a Windows handle count.
pub fn number_of(descriptor: uvium::RawDescriptor) -> i32 {
    descriptor as _
}

/// A descriptor, or the negative error number.
pub fn descriptor(result: uvium::Result<uvium::RawDescriptor>) -> i32 {
    result.map_or_else(uvium::Error::errno, number_of)
}

/// 0, or the negative error number.
pub fn status(result: uvium::Result<()>) -> i32 {
    result.map_or_else(uvium::Error::errno, |()| 0)
}

/// A count, or the negative error number.
pub fn count(result: uvium::Result<usize>) -> f64 {
    result.map_or_else(|error| error.errno().into(), |count| count as f64)
}

/// A value, or the negative error number.
pub fn value<T: Into<U>, U>(result: uvium::Result<T>) -> Either<U, i32> {
    result.map_or_else(|error| Either::B(error.errno()), |value| Either::A(value.into()))
}

/// For a call that has no return value to spare. The error's message is the number.
pub fn thrown(error: uvium::Error) -> napi::Error {
    napi::Error::from_reason(error.errno().to_string())
}
