//! Network interfaces.

use std::net::IpAddr;

use nix::net::if_::{self, InterfaceFlags};
use nix::sys::socket::SockaddrStorage;

use crate::sys::types::os::InterfaceAddress;
use crate::{Error, Result};

/// An interface's index.
pub fn index_of(name: &str) -> Result<u32> {
    Ok(if_::if_nametoindex(name)?)
}

/// An interface's name.
pub fn name_of(index: u32) -> Result<String> {
    let name = if_::if_indextoname(index)?.to_string_lossy().into_owned();
    if name.is_empty() { Err(Error::ENXIO) } else { Ok(name) }
}

fn ip(address: Option<SockaddrStorage>) -> Option<IpAddr> {
    let address = address?;
    address.as_sockaddr_in().map(|v4| v4.ip().into()).or_else(|| address.as_sockaddr_in6().map(|v6| v6.ip().into()))
}

/// The IP addresses of the interfaces that are up.
pub fn interface_addresses() -> Result<Vec<InterfaceAddress>> {
    let all: Vec<_> = nix::ifaddrs::getifaddrs()?.collect();
    // An alias, such as `eth0:1`, has the hardware address of its interface.
    let mac_of = |name: &str| {
        let mut links = all.iter().filter(|link| name.split(':').next() == Some(&link.interface_name));
        links.find_map(|link| link.address?.as_link_addr()?.addr())
    };
    let running = all.iter().filter(|entry| entry.flags.contains(InterfaceFlags::IFF_UP | InterfaceFlags::IFF_RUNNING));
    let describe = |entry: &nix::ifaddrs::InterfaceAddress| {
        Some(InterfaceAddress {
            name: entry.interface_name.clone(),
            address: ip(entry.address)?,
            netmask: ip(entry.netmask)?,
            mac: mac_of(&entry.interface_name).unwrap_or_default(),
            internal: entry.flags.contains(InterfaceFlags::IFF_LOOPBACK),
        })
    };
    Ok(running.filter_map(describe).collect())
}
