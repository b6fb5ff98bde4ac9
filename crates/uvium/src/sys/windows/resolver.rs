//! getaddrinfo and getnameinfo.

use std::iter::successors;
use std::net::SocketAddr;
use std::ptr::{null, null_mut};

use socket2::SockAddr;
use windows_sys::Win32::Networking::WinSock::{self as ws, ADDRINFOW, SOCKADDR};

use super::errno::translate;
use super::os_str::wide;
use super::{socket, text};
use crate::sys::types::dns::{AddrInfo, Hints};
use crate::sys::types::net::{Family, SocketKind};
use crate::{Error, Result};

/// The bits for [`Hints::flags`] and for [`getnameinfo`].
#[allow(missing_docs)]
pub mod flags {
    macro_rules! signed {
        ($($name:ident)*) => { $(pub const $name: i32 = super::ws::$name as i32;)* };
    }
    signed!(AI_ADDRCONFIG AI_ALL AI_CANONNAME AI_NUMERICHOST AI_NUMERICSERV AI_PASSIVE AI_V4MAPPED);
    signed!(NI_DGRAM NI_NAMEREQD NI_NOFQDN NI_NUMERICHOST NI_NUMERICSERV);
}

const KINDS: [(SocketKind, i32); 2] = [(SocketKind::Stream, ws::SOCK_STREAM), (SocketKind::Datagram, ws::SOCK_DGRAM)];

fn check(code: i32) -> Result<()> {
    Err(match code {
        0 => return Ok(()),
        ws::WSA_NOT_ENOUGH_MEMORY => Error::EAI_MEMORY,
        ws::WSAEAFNOSUPPORT => Error::EAI_FAMILY,
        ws::WSAEINVAL => Error::EAI_BADFLAGS,
        ws::WSAESOCKTNOSUPPORT => Error::EAI_SOCKTYPE,
        ws::WSAHOST_NOT_FOUND => Error::EAI_NONAME,
        ws::WSANO_RECOVERY => Error::EAI_FAIL,
        ws::WSATRY_AGAIN => Error::EAI_AGAIN,
        ws::WSATYPE_NOT_FOUND => Error::EAI_SERVICE,
        other => translate(other as u32),
    })
}

/// # Safety
///
/// `start` points to `length` bytes.
pub(super) unsafe fn address_at(start: *const SOCKADDR, length: usize) -> Option<SocketAddr> {
    // SAFETY: no more is copied than either side holds, and the rest of the storage is zeros.
    let copied = unsafe {
        SockAddr::try_init(|storage, size| {
            *size = (*size).min(length as i32);
            storage.cast::<u8>().copy_from(start.cast(), *size as usize);
            Ok(())
        })
    };
    copied.ok()?.1.as_socket()
}

/// Resolves a host, a service or both. An international name must be in its ASCII form.
pub fn getaddrinfo(host: Option<&str>, service: Option<&str>, hints: Hints) -> Result<Vec<AddrInfo>> {
    // Windows would answer an empty name with all of the machine's addresses.
    if host == Some("") || host.or(service).is_none() {
        return Err(Error::EINVAL);
    }
    let [host, service] = [host, service].map(|text| text.map(|text| wide(text.as_ref())).transpose());
    let (host, service) = (host?, service?);
    let family = hints.family.map(|family| if family == Family::V4 { ws::AF_INET } else { ws::AF_INET6 });
    let wanted = ADDRINFOW {
        ai_family: family.unwrap_or(ws::AF_UNSPEC).into(),
        ai_socktype: KINDS.iter().find(|row| Some(row.0) == hints.socket_kind).map_or(0, |row| row.1),
        ai_protocol: hints.protocol,
        ai_flags: hints.flags,
        ..Default::default()
    };
    socket::start_up();
    let pointer = |text: &Option<Vec<u16>>| text.as_ref().map_or(null(), Vec::as_ptr);
    let mut list = null_mut();
    // SAFETY: both strings are null or end in a NUL. On success, `list` is a valid list until it is freed below, after
    // everything has been copied out of it.
    unsafe {
        check(ws::GetAddrInfoW(pointer(&host), pointer(&service), &wanted, &mut list))?;
        let results = successors(list.as_ref(), |entry| entry.ai_next.as_ref()).filter_map(|entry| {
            Some(AddrInfo {
                address: address_at(entry.ai_addr, entry.ai_addrlen)?,
                socket_kind: KINDS.iter().find(|row| row.1 == entry.ai_socktype).map(|row| row.0),
                protocol: entry.ai_protocol,
                canonical_name: text::at(entry.ai_canonname),
            })
        });
        let results = results.collect();
        ws::FreeAddrInfoW(list);
        Ok(results)
    }
}

/// The host and service names of an address. `flags` are `NI_*` bits.
pub fn getnameinfo(address: SocketAddr, flags: i32) -> Result<(String, String)> {
    let address = SockAddr::from(address);
    let (mut host, mut service) = ([0; ws::NI_MAXHOST as usize], [0; ws::NI_MAXSERV as usize]);
    let (host_at, service_at) = (host.as_mut_ptr(), service.as_mut_ptr());
    socket::start_up();
    // SAFETY: each pointer comes with the length of its own buffer.
    check(unsafe {
        ws::GetNameInfoW(
            address.as_ptr().cast(),
            address.len(),
            host_at,
            ws::NI_MAXHOST,
            service_at,
            ws::NI_MAXSERV,
            flags,
        )
    })?;
    Ok((text::until_nul(&host), text::until_nul(&service)))
}
