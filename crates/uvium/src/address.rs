//! IP addresses as text, with IPv6 zones.

use std::net::{IpAddr, SocketAddr, SocketAddrV6};

use crate::{Error, Result, sys};

/// Parses a numeric IPv4 or IPv6 address. An IPv6 address may end in a zone: `fe80::1%eth0` or `fe80::1%2`.
pub fn parse_address(host: &str, port: u16) -> Result<SocketAddr> {
    let Some((ip, zone)) = host.split_once('%') else {
        return Ok(SocketAddr::new(host.parse::<IpAddr>().map_err(|_| Error::EINVAL)?, port));
    };
    let ip = ip.parse().map_err(|_| Error::EINVAL)?;
    // As in libuv, an unknown interface means no zone.
    let scope = zone.parse().or_else(|_| sys::interface::index_of(zone)).unwrap_or(0);
    Ok(SocketAddrV6::new(ip, port, 0, scope).into())
}

/// The host part of an address, in the form that [`parse_address`] reads.
pub fn format_host(address: &SocketAddr) -> String {
    match address {
        SocketAddr::V6(v6) if v6.scope_id() != 0 => {
            let zone = sys::interface::name_of(v6.scope_id()).unwrap_or_else(|_| v6.scope_id().to_string());
            format!("{}%{zone}", v6.ip())
        }
        _ => address.ip().to_string(),
    }
}
