//! Facts about the machine and the process. A failure is thrown as its error number.

use std::net::{IpAddr, Ipv4Addr};
use std::time::{SystemTime, UNIX_EPOCH};

use napi::bindgen_prelude::*;
use napi_derive::napi;
use uvium::os;

use crate::convert::thrown;

/// One logical processor.
#[napi(object)]
pub struct CpuInfo {
    pub model: String,
    /// In MHz; 0 if unknown.
    pub speed: u32,
    pub times: CpuTimes,
}

/// Milliseconds since boot in each state.
#[napi(object)]
pub struct CpuTimes {
    pub user: f64,
    pub nice: f64,
    pub sys: f64,
    pub idle: f64,
    pub irq: f64,
}

/// One address of a network interface that is up.
#[napi(object)]
pub struct InterfaceAddress {
    pub name: String,
    pub address: String,
    pub netmask: String,
    pub mac: String,
    /// Whether it is loopback.
    pub internal: bool,
}

/// An entry of the user database.
#[napi(object)]
pub struct Passwd {
    pub username: String,
    pub uid: i64,
    pub gid: i64,
    pub shell: String,
    pub homedir: String,
}

/// An entry of the group database.
#[napi(object)]
pub struct Group {
    pub name: String,
    pub gid: u32,
    pub members: Vec<String>,
}

/// The fields of uname(2).
#[napi(object)]
pub struct Uname {
    pub sysname: String,
    pub hostname: String,
    pub release: String,
    pub version: String,
    pub machine: String,
}

/// The fields of getrusage(2) that Linux fills. Times are in microseconds, and `maxrss` is in KiB.
#[napi(object)]
pub struct ResourceUsage {
    pub utime: f64,
    pub stime: f64,
    pub maxrss: f64,
    pub minflt: f64,
    pub majflt: f64,
    pub inblock: f64,
    pub oublock: f64,
    pub nvcsw: f64,
    pub nivcsw: f64,
}

fn bytes(amount: uvium::Result<u64>) -> Result<f64> {
    amount.map(|amount| amount as f64).map_err(thrown)
}

#[napi(catch_unwind)]
pub fn os_cpu_info() -> Result<Vec<CpuInfo>> {
    let convert = |os::Cpu { model, speed, times }| {
        let [user, nice, sys, idle, irq] = times.map(|time| time as f64);
        CpuInfo { model, speed, times: CpuTimes { user, nice, sys, idle, irq } }
    };
    Ok(os::cpu_info().map_err(thrown)?.into_iter().map(convert).collect())
}

#[napi(catch_unwind)]
pub fn os_interface_addresses() -> Result<Vec<InterfaceAddress>> {
    let convert = |os::InterfaceAddress { name, address, netmask, mac, internal }| {
        let mac = mac.map(|byte| format!("{byte:02x}")).join(":");
        InterfaceAddress { name, address: address.to_string(), netmask: netmask.to_string(), mac, internal }
    };
    Ok(os::interface_addresses().map_err(thrown)?.into_iter().map(convert).collect())
}

#[napi(catch_unwind)]
pub fn os_passwd(uid: Option<u32>) -> Result<Passwd> {
    let os::Passwd { username, uid, gid, shell, homedir } = os::passwd(uid).map_err(thrown)?;
    let [uid, gid] = [uid, gid].map(|id| if id == u32::MAX { -1 } else { id.into() });
    Ok(Passwd { username, uid, gid, shell: shell.to_string_lossy().into(), homedir: homedir.to_string_lossy().into() })
}

#[napi(catch_unwind)]
pub fn os_group(gid: u32) -> Result<Group> {
    os::group(gid).map(|os::Group { name, gid, members }| Group { name, gid, members }).map_err(thrown)
}

#[napi(catch_unwind)]
pub fn os_uname() -> Uname {
    let os::Uname { sysname, hostname, release, version, machine } = os::uname();
    Uname { sysname, hostname, release, version, machine }
}

#[napi(catch_unwind)]
pub fn os_getrusage(this_thread: bool) -> Result<ResourceUsage> {
    let used = os::getrusage(this_thread).map_err(thrown)?;
    let [utime, stime] = [used.utime, used.stime].map(|time| time.as_micros() as f64);
    let [maxrss, minflt, majflt, inblock, oublock, nvcsw, nivcsw] =
        [used.maxrss, used.minflt, used.majflt, used.inblock, used.oublock, used.nvcsw, used.nivcsw].map(|n| n as f64);
    Ok(ResourceUsage { utime, stime, maxrss, minflt, majflt, inblock, oublock, nvcsw, nivcsw })
}

#[napi(catch_unwind)]
pub fn os_inet_pton(host: String) -> Result<Buffer> {
    Ok(match uvium::parse_address(&host, 0).map_err(thrown)?.ip() {
        IpAddr::V4(ip) => ip.octets().to_vec().into(),
        IpAddr::V6(ip) => ip.octets().to_vec().into(),
    })
}

#[napi(catch_unwind)]
pub fn os_inet_ntop(bytes: &[u8]) -> Result<String> {
    let ip = <[u8; 4]>::try_from(bytes).map(IpAddr::from).or_else(|_| <[u8; 16]>::try_from(bytes).map(IpAddr::from));
    Ok(match ip.map_err(|_| thrown(uvium::Error::EINVAL))? {
        // As libuv writes an address that is compatible with IPv4.
        IpAddr::V6(v6) if matches!(v6.segments(), [0, 0, 0, 0, 0, 0, 1..=u16::MAX, _]) => {
            format!("::{}", Ipv4Addr::from_bits(v6.to_bits() as u32))
        }
        ip => ip.to_string(),
    })
}

#[napi(catch_unwind)]
pub fn os_realtime() -> BigInt {
    (SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos() as u64).into()
}

#[napi(catch_unwind)]
pub fn os_total_memory() -> Result<f64> {
    bytes(os::total_memory())
}

#[napi(catch_unwind)]
pub fn os_free_memory() -> Result<f64> {
    bytes(os::free_memory())
}

#[napi(catch_unwind)]
pub fn os_available_memory() -> Result<f64> {
    bytes(os::available_memory())
}

#[napi(catch_unwind)]
pub fn os_constrained_memory() -> f64 {
    os::constrained_memory().unwrap_or(0) as f64
}

#[napi(catch_unwind)]
pub fn os_resident_set_memory() -> Result<f64> {
    bytes(os::resident_set_memory())
}

#[napi(catch_unwind)]
pub fn os_available_parallelism() -> u32 {
    os::available_parallelism() as u32
}

#[napi(catch_unwind)]
pub fn os_loadavg() -> Result<Vec<f64>> {
    os::loadavg().map(Vec::from).map_err(thrown)
}

#[napi(catch_unwind)]
pub fn os_uptime() -> f64 {
    os::uptime()
}

#[napi(catch_unwind)]
pub fn os_if_indextoname(index: u32) -> Result<String> {
    os::if_indextoname(index).map_err(thrown)
}

#[napi(catch_unwind)]
pub fn os_getpriority(pid: i32) -> Result<i32> {
    os::getpriority(pid).map_err(thrown)
}

#[napi(catch_unwind)]
pub fn os_setpriority(pid: i32, priority: i32) -> Result<()> {
    os::setpriority(pid, priority).map_err(thrown)
}

#[napi(catch_unwind)]
pub fn os_thread_id() -> i32 {
    os::thread_id()
}

#[napi(catch_unwind)]
pub fn os_cpumask_size() -> u32 {
    os::cpumask_size() as u32
}

#[napi(catch_unwind)]
pub fn os_getcpu() -> u32 {
    os::getcpu() as u32
}

#[napi(catch_unwind)]
pub fn os_thread_affinity() -> Result<Vec<u32>> {
    Ok(os::thread_affinity().map_err(thrown)?.into_iter().map(|cpu| cpu as u32).collect())
}

#[napi(catch_unwind)]
pub fn os_set_thread_affinity(cpus: Vec<u32>) -> Result<()> {
    os::set_thread_affinity(&cpus.into_iter().map(|cpu| cpu as usize).collect::<Vec<_>>()).map_err(thrown)
}

#[napi(catch_unwind)]
pub fn os_thread_name() -> Result<String> {
    os::thread_name().map_err(thrown)
}

#[napi(catch_unwind)]
pub fn os_set_thread_name(name: String) -> Result<()> {
    os::set_thread_name(&name).map_err(thrown)
}
