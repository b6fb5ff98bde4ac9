//! Datagrams cross in both directions behind a header of 24 bytes: 16 of IP address (IPv4 uses the first 4), 4 of
//! zone, 2 of port, 1 of IP version (0 for no address), and 1 flag: truncated on the way in, wants a callback on the
//! way out.

use std::net::{IpAddr, SocketAddr, SocketAddrV6};

use napi::bindgen_prelude::*;
use napi_derive::napi;
use uvium::{Datagram, Error, Membership, Received, Udp, UdpBindOptions, format_host, parse_address};

use crate::bridge::{Bridge, EventKind, find, with};
use crate::convert::{AddressFamily, SocketAddress, count, status, thrown, value};

#[napi]
pub const DATAGRAM_HEADER_SIZE: u32 = 24;
const HEADER: usize = DATAGRAM_HEADER_SIZE as usize;

fn encode(address: SocketAddr, flag: bool) -> [u8; HEADER] {
    let mut header = [0; HEADER];
    match address {
        SocketAddr::V4(v4) => header[..4].copy_from_slice(&v4.ip().octets()),
        SocketAddr::V6(v6) => {
            header[..16].copy_from_slice(&v6.ip().octets());
            header[16..20].copy_from_slice(&v6.scope_id().to_le_bytes());
        }
    }
    header[20..22].copy_from_slice(&address.port().to_le_bytes());
    (header[22], header[23]) = (if address.is_ipv4() { 4 } else { 6 }, flag.into());
    header
}

fn decode(header: &[u8; HEADER]) -> Option<SocketAddr> {
    let (ip, &[z0, z1, z2, z3, p0, p1, version, _]) = header.split_first_chunk::<16>()? else { return None };
    let port = u16::from_le_bytes([p0, p1]);
    match version {
        4 => Some(([ip[0], ip[1], ip[2], ip[3]], port).into()),
        6 => Some(SocketAddrV6::new((*ip).into(), port, 0, u32::from_le_bytes([z0, z1, z2, z3])).into()),
        _ => None,
    }
}

fn unpack(bytes: &[u8]) -> Datagram<'_> {
    let (header, bytes) = bytes.split_first_chunk().expect("JavaScript writes a header");
    Datagram { bytes, peer: decode(header) }
}

/// The header for a host, or an error number.
#[napi(catch_unwind)]
pub fn datagram_header(host: String) -> Either<Buffer, i32> {
    value(parse_address(&host, 0).map(|address| encode(address, false).to_vec()))
}

#[napi(catch_unwind)]
pub fn datagram_host(header: &[u8]) -> Option<String> {
    unpack(header).peer.as_ref().map(format_host)
}

/// Sends what JavaScript has staged. A command is three numbers: the handle's id, an offset and a length.
#[napi(catch_unwind)]
pub fn udp_flush(key: u32, commands: &[i32], count: u32, staged: &[u8]) -> i32 {
    status(Bridge::of(key).map(|bridge| {
        for run in commands.as_chunks::<3>().0[..count as usize].chunk_by(|one, next| one[0] == next[0]) {
            let id = run[0][0] as u32;
            let packed = || run.iter().map(|&[_, at, length]| &staged[at as usize..][..length as usize]);
            let reporter = || {
                let (inbox, mut wanted) =
                    (bridge.inbox.clone(), packed().map(|one| one[HEADER - 1] != 0).collect::<Vec<_>>().into_iter());
                move |_: &Udp, result| {
                    if wanted.next() == Some(true) {
                        inbox.push(EventKind::Written, id, status(result), 0);
                    }
                }
            };
            let Ok(udp) = bridge.get::<Udp>(id) else { continue };
            if let Err(error) = udp.send(&packed().map(unpack).collect::<Vec<_>>(), reporter()) {
                let mut report = reporter();
                run.iter().for_each(|_| report(&udp, Err(error)));
            }
        }
    }))
}

#[napi]
pub struct NativeUdp {
    udp: Udp,
}

/// The flags of `Udp.bind`.
#[napi(object)]
pub struct UdpBindFlags {
    /// Refuse IPv4 datagrams on an IPv6 address.
    pub ipv6_only: Option<bool>,
    /// Share the address. The last socket to bind gets the unicast traffic.
    pub reuse_addr: Option<bool>,
    /// Share the port; the kernel spreads datagrams over the sockets.
    pub reuse_port: Option<bool>,
    /// Report ICMP errors to the receive callback, also when not connected.
    pub recv_err: Option<bool>,
}

#[napi(catch_unwind)]
pub fn udp_recv_start(key: u32, id: u32, max_size: u32) -> i32 {
    status(with(key, id, |udp: Udp, bridge| {
        let inbox = bridge.inbox.clone();
        udp.recv_start(max_size as usize, move |_, result| match result {
            Ok(Received { bytes, peer, truncated }) => {
                inbox.push_parts(EventKind::Read, id, &[&encode(peer, truncated), bytes])
            }
            Err(error) => inbox.push(EventKind::Read, id, error.errno(), 0),
        })
    }))
}

#[napi(catch_unwind)]
pub fn udp_recv_stop(key: u32, id: u32) -> i32 {
    status(find(key, id).map(|udp: Udp| udp.recv_stop()))
}

fn ip(host: &str) -> uvium::Result<IpAddr> {
    parse_address(host, 0).map(|address| address.ip())
}

#[napi]
impl NativeUdp {
    #[napi(constructor, catch_unwind)]
    pub fn new(key: u32, id: u32, family: Option<AddressFamily>) -> Result<Self> {
        let bridge = Bridge::of(key).map_err(thrown)?;
        let udp = family
            .map_or_else(|| Udp::new(&bridge.event_loop), |family| Udp::with_family(&bridge.event_loop, family.into()));
        let udp = udp.map_err(thrown)?;
        bridge.register(id, &udp);
        Ok(Self { udp })
    }

    #[napi(catch_unwind)]
    pub fn open(&self, fd: i32) -> i32 {
        status(self.udp.open(fd as _))
    }

    #[napi(catch_unwind)]
    pub fn bind(&self, host: String, port: u16, flags: UdpBindFlags) -> i32 {
        let [ipv6_only, reuse_addr, reuse_port, recv_err] =
            [flags.ipv6_only, flags.reuse_addr, flags.reuse_port, flags.recv_err].map(|flag| flag == Some(true));
        let options = UdpBindOptions { ipv6_only, reuse_addr, reuse_port, recv_err };
        status(parse_address(&host, port).and_then(|address| self.udp.bind(address, options)))
    }

    #[napi(catch_unwind)]
    pub fn connect(&self, host: String, port: u16) -> i32 {
        status(parse_address(&host, port).and_then(|address| self.udp.connect(address)))
    }

    #[napi(catch_unwind)]
    pub fn disconnect(&self) -> i32 {
        status(self.udp.disconnect())
    }

    #[napi(catch_unwind)]
    pub fn is_connected(&self) -> bool {
        self.udp.is_connected()
    }

    #[napi(catch_unwind)]
    pub fn try_send(&self, packed: Vec<Uint8ArraySlice>) -> f64 {
        count(self.udp.try_send(&packed.iter().map(|one| unpack(one)).collect::<Vec<_>>()))
    }

    #[napi(catch_unwind)]
    pub fn sockname(&self) -> Either<SocketAddress, i32> {
        value(self.udp.sockname())
    }

    #[napi(catch_unwind)]
    pub fn peername(&self) -> Either<SocketAddress, i32> {
        value(self.udp.peername())
    }

    #[napi(catch_unwind)]
    pub fn set_membership(&self, group: String, on: Option<String>, source: Option<String>, join: bool) -> i32 {
        let membership = || {
            let interface = on.map(|on| parse_address(&on, 0)).transpose()?;
            Ok::<_, Error>(Membership { group: ip(&group)?, interface, source: source.as_deref().map(ip).transpose()? })
        };
        status(membership().and_then(|membership| self.udp.set_membership(membership, join)))
    }

    #[napi(catch_unwind)]
    pub fn set_multicast_interface(&self, on: String) -> i32 {
        status(parse_address(&on, 0).and_then(|interface| self.udp.set_multicast_interface(interface)))
    }

    #[napi(catch_unwind)]
    pub fn set_multicast_loop(&self, enable: bool) -> i32 {
        status(self.udp.set_multicast_loop(enable))
    }

    #[napi(catch_unwind)]
    pub fn set_multicast_ttl(&self, ttl: i32) -> i32 {
        status(self.udp.set_multicast_ttl(ttl))
    }

    #[napi(catch_unwind)]
    pub fn set_ttl(&self, ttl: i32) -> i32 {
        status(self.udp.set_ttl(ttl))
    }

    #[napi(catch_unwind)]
    pub fn set_broadcast(&self, enable: bool) -> i32 {
        status(self.udp.set_broadcast(enable))
    }

    #[napi(catch_unwind)]
    pub fn send_queue_count(&self) -> f64 {
        self.udp.send_queue_count() as f64
    }

    #[napi(catch_unwind)]
    pub fn send_queue_size(&self) -> f64 {
        self.udp.send_queue_size() as f64
    }

    #[napi(catch_unwind)]
    pub fn using_recvmmsg(&self) -> bool {
        self.udp.using_recvmmsg()
    }
}
