//! TCP socket options.

use std::os::fd::AsFd;
use std::time::Duration;

use rustix::net::sockopt;

use super::socket_options::undo_failed_keepalive;
use crate::Result;
use crate::sys::types::net::{Family, Keepalive};

/// Lets `bind` take an address whose last connections still linger.
pub fn allow_rebinding(fd: impl AsFd) -> Result<()> {
    Ok(sockopt::set_socket_reuseaddr(fd, true)?)
}

pub fn set_nodelay(fd: impl AsFd, enable: bool) -> Result<()> {
    Ok(sockopt::set_tcp_nodelay(fd, enable)?)
}

pub fn enable_keepalive(fd: impl AsFd) -> Result<()> {
    Ok(sockopt::set_socket_keepalive(fd, true)?)
}

pub fn set_keepalive(fd: impl AsFd, keepalive: Option<Keepalive>) -> Result<()> {
    // The timings go first, so that one which the kernel refuses leaves keep-alive off.
    if let Some(Keepalive { delay, interval, count }) = keepalive {
        undo_failed_keepalive(&fd, || {
            sockopt::set_tcp_keepidle(&fd, Duration::from_secs(delay.into()))?;
            sockopt::set_tcp_keepintvl(&fd, Duration::from_secs(interval.into()))?;
            Ok(sockopt::set_tcp_keepcnt(&fd, count)?)
        })?;
    }
    Ok(sockopt::set_socket_keepalive(&fd, keepalive.is_some())?)
}

pub fn reset_on_close(fd: impl AsFd) -> Result<()> {
    Ok(sockopt::set_socket_linger(fd, Some(Duration::ZERO))?)
}

pub fn type_of_service(fd: impl AsFd) -> Result<u8> {
    Ok(match super::socket::identify(&fd)?.0 {
        Some(Family::V6) => sockopt::ipv6_tclass(fd)? as u8,
        _ => sockopt::ip_tos(fd)?,
    })
}

pub fn set_type_of_service(fd: impl AsFd, value: u8) -> Result<()> {
    Ok(match super::socket::identify(&fd)?.0 {
        Some(Family::V6) => sockopt::set_ipv6_tclass(fd, value.into()),
        _ => sockopt::set_ip_tos(fd, value),
    }?)
}

/// Whether a short read has drained a socket, unless the poller has reported something unusual.
pub fn short_read_drains() -> bool {
    on_linux!(true);
    false
}
