//! Name lookups. Their replies are text: a line for each result, with spaces between its fields.

use std::collections::HashMap;

use napi::bindgen_prelude::*;
use napi_derive::napi;
use uvium::dns::{self, AddrInfo, Hints};
use uvium::{Lane, SocketKind, format_host, parse_address};

use super::{Answer, Fate, submit};
use crate::convert::AddressFamily;

#[napi(object)]
pub struct NativeHints {
    #[napi(ts_type = "`${AddressFamily}`")]
    pub family: Option<AddressFamily>,
    pub datagram: Option<bool>,
    pub protocol: i32,
    pub flags: i32,
}

/// This system's bits for the flags of both lookups.
#[napi(catch_unwind)]
pub fn dns_flags() -> HashMap<&'static str, i32> {
    macro_rules! named {
        ($($name:ident)*) => { [$((stringify!($name), dns::flags::$name)),*] };
    }
    named!(AI_ADDRCONFIG AI_ALL AI_CANONNAME AI_NUMERICHOST AI_NUMERICSERV AI_PASSIVE AI_V4MAPPED)
        .into_iter()
        .chain(named!(NI_DGRAM NI_NAMEREQD NI_NOFQDN NI_NUMERICHOST NI_NUMERICSERV))
        .collect()
}

fn line(AddrInfo { address, socket_kind, protocol, canonical_name }: AddrInfo) -> String {
    let kind = socket_kind.map_or("raw", |kind| if kind == SocketKind::Stream { "stream" } else { "dgram" });
    format!("{} {} {kind} {protocol} {}\n", format_host(&address), address.port(), canonical_name.unwrap_or_default())
}

#[napi(catch_unwind)]
pub fn dns_getaddrinfo(
    env: Env,
    key: u32,
    id: i32,
    host: Option<String>,
    service: Option<String>,
    hints: NativeHints,
) -> Result<Answer> {
    let hints = Hints {
        family: hints.family.map(Into::into),
        socket_kind: hints.datagram.map(|datagram| if datagram { SocketKind::Datagram } else { SocketKind::Stream }),
        protocol: hints.protocol,
        flags: hints.flags,
    };
    submit(Fate::EndsWithLoop(Lane::Dns), &env, key, id, move || {
        let found = dns::getaddrinfo(host.as_deref(), service.as_deref(), hints);
        found.map(|found| found.into_iter().map(line).collect::<String>())
    })
}

#[napi(catch_unwind)]
pub fn dns_getnameinfo(env: Env, key: u32, id: i32, host: String, port: u16, flags: i32) -> Result<Answer> {
    let Ok(address) = parse_address(&host, port) else { return Ok(Answer::A(uvium::Error::EINVAL.errno().into())) };
    submit(Fate::EndsWithLoop(Lane::Dns), &env, key, id, move || {
        dns::getnameinfo(address, flags).map(|(host, service)| format!("{host} {service}"))
    })
}
