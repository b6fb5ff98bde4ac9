//! TCP socket options.

use std::ptr::null_mut;
use std::time::Duration;

use windows_sys::Win32::Networking::WinSock::{
    IP_TOS, IPPROTO_IP, IPPROTO_IPV6, IPPROTO_TCP, IPV6_TCLASS, SOCKET, TCP_KEEPALIVE, TCP_KEEPINTVL, WSAIoctl,
};

use super::socket::{identify, option, set_option, undo_failure, with};
use super::{AsDescriptor, AsRawDescriptor};
use crate::Result;
use crate::sys::types::net::{Family, Keepalive};

/// Windows allows that anyway, and its `SO_REUSEADDR` would take an address that is in use.
pub fn allow_rebinding(_fd: impl AsDescriptor) -> Result<()> {
    Ok(())
}

/// Has a refused connection fail at once, and not after two seconds of trying. Only a TCP socket heeds it.
pub(super) fn fail_fast(fd: impl AsDescriptor) {
    /// `SIO_TCP_INITIAL_RTO` of mstcpip.h.
    const INITIAL_TIMEOUT: u32 = 0x9800_0011;
    // A `TCP_INITIAL_RTO_PARAMETERS`: no round-trip time, and no second SYN.
    let settings: [u16; 2] = [u16::MAX, 0xFE];
    let (socket, input, size) = (fd.as_raw_fd() as SOCKET, settings.as_ptr().cast(), size_of_val(&settings) as u32);
    // SAFETY: the pointer and size are those of `settings`, and the call is over when it returns.
    unsafe { WSAIoctl(socket, INITIAL_TIMEOUT, input, size, null_mut(), 0, &mut 0, null_mut(), None) };
}

pub fn set_nodelay(fd: impl AsDescriptor, enable: bool) -> Result<()> {
    with(fd, |socket| socket.set_tcp_nodelay(enable))
}

pub fn enable_keepalive(fd: impl AsDescriptor) -> Result<()> {
    with(fd, |socket| socket.set_keepalive(true))
}

pub fn set_keepalive(fd: impl AsDescriptor, keepalive: Option<Keepalive>) -> Result<()> {
    let Some(Keepalive { delay, interval, count }) = keepalive else {
        return with(fd, |socket| socket.set_keepalive(false));
    };
    let seconds = |count: u32| Duration::from_secs(count.into());
    let timings = socket2::TcpKeepalive::new().with_time(seconds(delay)).with_interval(seconds(interval));
    // Ten probes is the default, and all that a system without the option for it can do.
    let timings = if count == 10 { timings } else { timings.with_retries(count) };
    let was_on = with(&fd, |socket| socket.keepalive())?;
    let names = [(IPPROTO_TCP, TCP_KEEPALIVE), (IPPROTO_TCP, TCP_KEEPINTVL)];
    undo_failure(&fd, names, || with(&fd, |socket| socket.set_tcp_keepalive(&timings)))
        .inspect_err(|_| _ = with(&fd, |socket| socket.set_keepalive(was_on)))
}

pub fn reset_on_close(fd: impl AsDescriptor) -> Result<()> {
    with(fd, |socket| socket.set_linger(Some(Duration::ZERO)))
}

fn service_option(fd: impl AsDescriptor) -> Result<(i32, i32)> {
    Ok(if identify(fd)?.0 == Some(Family::V6) { (IPPROTO_IPV6, IPV6_TCLASS) } else { (IPPROTO_IP, IP_TOS) })
}

pub fn type_of_service(fd: impl AsDescriptor) -> Result<u8> {
    let (level, name) = service_option(&fd)?;
    option::<i32>(fd, level, name).map(|value| value as u8)
}

pub fn set_type_of_service(fd: impl AsDescriptor, value: u8) -> Result<()> {
    let (level, name) = service_option(&fd)?;
    set_option(fd, level, name, i32::from(value))
}

/// Whatever is left is reported again, since readiness is asked for anew each time.
pub fn short_read_drains() -> bool {
    true
}
