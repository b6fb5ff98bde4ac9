//! getaddrinfo and getnameinfo.

use std::ffi::{CStr, CString};
use std::net::SocketAddr;
use std::{iter, mem, ptr};

use rustix::net::SocketAddrAny;

use super::last_error;
use super::platform::net::EAI_ADDRFAMILY;
use crate::sys::types::dns::{AddrInfo, Hints};
use crate::sys::types::net::SocketKind;
use crate::{Error, Result};

/// The bits for [`Hints::flags`] and for [`getnameinfo`].
pub mod flags {
    pub use libc::{
        AI_ADDRCONFIG, AI_ALL, AI_CANONNAME, AI_NUMERICHOST, AI_NUMERICSERV, AI_PASSIVE, AI_V4MAPPED, NI_DGRAM,
        NI_NAMEREQD, NI_NOFQDN, NI_NUMERICHOST, NI_NUMERICSERV,
    };
}

const NI_MAXSERV: usize = 32;

fn check(code: i32) -> Result<()> {
    Err(match code {
        0 => return Ok(()),
        EAI_ADDRFAMILY => Error::EAI_ADDRFAMILY,
        libc::EAI_AGAIN => Error::EAI_AGAIN,
        libc::EAI_BADFLAGS => Error::EAI_BADFLAGS,
        libc::EAI_FAMILY => Error::EAI_FAMILY,
        libc::EAI_MEMORY => Error::EAI_MEMORY,
        libc::EAI_NODATA => Error::EAI_NODATA,
        libc::EAI_NONAME => Error::EAI_NONAME,
        libc::EAI_OVERFLOW => Error::EAI_OVERFLOW,
        libc::EAI_SERVICE => Error::EAI_SERVICE,
        libc::EAI_SOCKTYPE => Error::EAI_SOCKTYPE,
        libc::EAI_SYSTEM if last_error().errno() != 0 => last_error(),
        _ => Error::EAI_FAIL,
    })
}

/// Resolves a host, a service or both. An international name must be in its ASCII form.
pub fn getaddrinfo(host: Option<&str>, service: Option<&str>, hints: Hints) -> Result<Vec<AddrInfo>> {
    let [host, service] = [host, service].map(|text| text.map(CString::new).transpose().map_err(|_| Error::EINVAL));
    let (host, service) = (host?, service?);
    if host.is_none() && service.is_none() {
        return Err(Error::EINVAL);
    }
    // SAFETY: zero is valid for every field, and means no preference.
    let mut wanted: libc::addrinfo = unsafe { mem::zeroed() };
    wanted.ai_family = hints.family.map_or(libc::AF_UNSPEC, |family| family.to_system().as_raw().into());
    wanted.ai_socktype = hints.socket_kind.map_or(0, |kind| kind.to_system().as_raw() as i32);
    (wanted.ai_protocol, wanted.ai_flags) = (hints.protocol, hints.flags);

    let pointer = |text: &Option<CString>| text.as_deref().map_or(ptr::null(), CStr::as_ptr);
    let mut list = ptr::null_mut();
    // SAFETY: both strings are null or end in a NUL. On success, `list` is a valid list until it is freed below, after
    // everything has been copied out of it.
    unsafe {
        check(libc::getaddrinfo(pointer(&host), pointer(&service), &wanted, &mut list))?;
        let results = iter::successors(list.as_ref(), |entry| entry.ai_next.as_ref()).filter_map(|entry| {
            Some(AddrInfo {
                address: SocketAddrAny::read(entry.ai_addr.cast(), entry.ai_addrlen as _).try_into().ok()?,
                socket_kind: match entry.ai_socktype {
                    libc::SOCK_STREAM => Some(SocketKind::Stream),
                    libc::SOCK_DGRAM => Some(SocketKind::Datagram),
                    _ => None,
                },
                protocol: entry.ai_protocol,
                // musl gives one unasked.
                canonical_name: entry
                    .ai_canonname
                    .as_ref()
                    .filter(|_| hints.flags & libc::AI_CANONNAME != 0)
                    .map(|name| CStr::from_ptr(name).to_string_lossy().into()),
            })
        });
        let results = results.collect();
        libc::freeaddrinfo(list);
        Ok(results)
    }
}

/// The host and service names of an address. `flags` are `NI_*` bits.
pub fn getnameinfo(address: SocketAddr, flags: i32) -> Result<(String, String)> {
    let address = SocketAddrAny::from(address);
    let (mut host, mut service) = ([0u8; libc::NI_MAXHOST as usize], [0u8; NI_MAXSERV]);
    // SAFETY: each pointer comes with the length of its own buffer.
    check(unsafe {
        let (host_at, service_at) = (host.as_mut_ptr().cast(), service.as_mut_ptr().cast());
        let length = address.addr_len() as _;
        libc::getnameinfo(
            address.as_ptr().cast(),
            length,
            host_at,
            host.len() as _,
            service_at,
            service.len() as _,
            flags,
        )
    })?;
    let text = |bytes: &[u8]| CStr::from_bytes_until_nul(bytes).unwrap_or_default().to_string_lossy().into_owned();
    Ok((text(&host), text(&service)))
}
