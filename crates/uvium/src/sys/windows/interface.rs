//! Network interfaces.

use std::iter::successors;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::ptr::null;

use windows_sys::Win32::Foundation::{ERROR_BUFFER_OVERFLOW, ERROR_NO_DATA, ERROR_SUCCESS, WIN32_ERROR};
use windows_sys::Win32::NetworkManagement::IpHelper::{
    ConvertInterfaceIndexToLuid, ConvertInterfaceLuidToIndex, ConvertInterfaceLuidToNameW, ConvertInterfaceNameToLuidW,
    GAA_FLAG_SKIP_ANYCAST, GAA_FLAG_SKIP_DNS_SERVER, GAA_FLAG_SKIP_MULTICAST, GetAdaptersAddresses,
    IF_TYPE_SOFTWARE_LOOPBACK, IP_ADAPTER_ADDRESSES_LH as Adapter,
};
use windows_sys::Win32::NetworkManagement::Ndis::{IF_MAX_STRING_SIZE, IfOperStatusUp, NET_LUID_LH};
use windows_sys::Win32::Networking::WinSock::AF_UNSPEC;

use super::errno::translate;
use super::os_str::wide;
use super::resolver::address_at;
use super::text;
use crate::Result;
use crate::sys::types::os::InterfaceAddress;

fn check(code: WIN32_ERROR) -> Result<()> {
    if code == ERROR_SUCCESS { Ok(()) } else { Err(translate(code)) }
}

/// An interface's index.
pub fn index_of(name: &str) -> Result<u32> {
    let (name, mut id, mut index) = (wide(name.as_ref())?, NET_LUID_LH::default(), 0);
    // SAFETY: the name ends in a NUL, and the other pointers are to whole values.
    unsafe {
        check(ConvertInterfaceNameToLuidW(name.as_ptr(), &mut id))?;
        check(ConvertInterfaceLuidToIndex(&id, &mut index)).map(|()| index)
    }
}

/// An interface's name, such as `loopback_0`. It is not the one that people see, which `interface_addresses` gives.
pub fn name_of(index: u32) -> Result<String> {
    let (mut id, mut name) = (NET_LUID_LH::default(), [0; IF_MAX_STRING_SIZE as usize + 1]);
    // SAFETY: `id` is a whole value, and the buffer comes with its length.
    unsafe {
        check(ConvertInterfaceIndexToLuid(index, &mut id))?;
        check(ConvertInterfaceLuidToNameW(&id, name.as_mut_ptr(), name.len())).map(|()| text::until_nul(&name))
    }
}

fn netmask(address: IpAddr, prefix: u8) -> IpAddr {
    let bits = !u128::MAX.unbounded_shr(prefix.into());
    if address.is_ipv4() { Ipv4Addr::from_bits((bits >> 96) as u32).into() } else { Ipv6Addr::from_bits(bits).into() }
}

/// The IP addresses of the interfaces that are up.
pub fn interface_addresses() -> Result<Vec<InterfaceAddress>> {
    let flags = GAA_FLAG_SKIP_ANYCAST | GAA_FLAG_SKIP_MULTICAST | GAA_FLAG_SKIP_DNS_SERVER;
    // Of words, for the alignment.
    let mut list = vec![0u64; 2048];
    loop {
        let mut size = size_of_val(&list[..]) as u32;
        // SAFETY: the pointer comes with the size of its buffer.
        match unsafe { GetAdaptersAddresses(AF_UNSPEC.into(), flags, null(), list.as_mut_ptr().cast(), &mut size) } {
            ERROR_BUFFER_OVERFLOW => list = vec![0; (size as usize).div_ceil(size_of::<u64>())],
            ERROR_NO_DATA => return Ok(Vec::new()),
            code => break check(code)?,
        }
    }
    let mut found = Vec::new();
    // SAFETY: the list starts with an adapter, and each pointer in it is null or leads to what its type says.
    unsafe {
        let adapters = successors(list.as_ptr().cast::<Adapter>().as_ref(), |adapter| adapter.Next.as_ref());
        for adapter in adapters.filter(|adapter| adapter.OperStatus == IfOperStatusUp) {
            let hardware = adapter.PhysicalAddress.get(..adapter.PhysicalAddressLength as usize);
            for entry in successors(adapter.FirstUnicastAddress.as_ref(), |entry| entry.Next.as_ref()) {
                let length = entry.Address.iSockaddrLength as usize;
                let Some(address) = address_at(entry.Address.lpSockaddr, length) else { continue };
                found.push(InterfaceAddress {
                    name: text::at(adapter.FriendlyName).unwrap_or_default(),
                    address: address.ip(),
                    netmask: netmask(address.ip(), entry.OnLinkPrefixLength),
                    mac: hardware.and_then(|bytes| bytes.try_into().ok()).unwrap_or_default(),
                    internal: adapter.IfType == IF_TYPE_SOFTWARE_LOOPBACK,
                });
            }
        }
    }
    Ok(found)
}
