use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use super::{Udp, UdpBindOptions};
use crate::sys::types::net::IpOption;
use crate::sys::udp;
use crate::{Error, Result};

/// A place in a multicast group.
#[derive(Clone, Copy, Debug)]
pub struct Membership {
    /// The group's address.
    pub group: IpAddr,
    /// The interface, by its IPv4 address or IPv6 zone. `None` lets the system choose.
    pub interface: Option<SocketAddr>,
    /// Only what this host sends.
    pub source: Option<IpAddr>,
}

impl Udp {
    /// Joins or leaves a multicast group.
    pub fn set_membership(&self, Membership { group, interface, source }: Membership, join: bool) -> Result<()> {
        self.attempt(|| {
            self.ensure_bound(group.is_ipv6(), UdpBindOptions { reuse_addr: true, ..Default::default() })?;
            let any =
                if group.is_ipv6() { (Ipv6Addr::UNSPECIFIED, 0).into() } else { (Ipv4Addr::UNSPECIFIED, 0).into() };
            udp::set_membership(&*self.state.source.fd()?, group, interface.unwrap_or(any), source, join)
        })
    }

    /// Sets the interface for outgoing multicast, by its IPv4 address or IPv6 zone.
    pub fn set_multicast_interface(&self, interface: SocketAddr) -> Result<()> {
        udp::set_multicast_interface(&*self.state.source.fd()?, interface)
    }

    /// Sets whether this host receives its own multicast.
    pub fn set_multicast_loop(&self, enable: bool) -> Result<()> {
        udp::set_ip_option(&*self.state.source.fd()?, IpOption::MulticastLoop, enable.into())
    }

    /// Sets how many hops multicast travels: 0 to 255.
    pub fn set_multicast_ttl(&self, ttl: i32) -> Result<()> {
        self.set_hops(IpOption::MulticastTtl, 0, ttl)
    }

    /// Sets how many hops other datagrams travel: 1 to 255.
    pub fn set_ttl(&self, ttl: i32) -> Result<()> {
        self.set_hops(IpOption::Ttl, 1, ttl)
    }

    /// Allows sending to a broadcast address.
    pub fn set_broadcast(&self, enable: bool) -> Result<()> {
        udp::set_broadcast(&*self.state.source.fd()?, enable)
    }

    fn set_hops(&self, option: IpOption, least: i32, hops: i32) -> Result<()> {
        if !(least..=255).contains(&hops) {
            return Err(Error::EINVAL);
        }
        udp::set_ip_option(&*self.state.source.fd()?, option, hops)
    }
}
