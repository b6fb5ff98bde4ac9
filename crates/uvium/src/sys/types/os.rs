//! Facts about the machine and the process.

use std::net::IpAddr;
use std::path::PathBuf;
use std::time::Duration;

/// One logical processor.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Cpu {
    /// Its maker's name for it.
    pub model: String,
    /// In MHz; 0 if unknown.
    pub speed: u32,
    /// Milliseconds since boot in each state: user, nice, system, idle, interrupt.
    pub times: [u64; 5],
}

/// One address of a network interface that is up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InterfaceAddress {
    /// The interface.
    pub name: String,
    /// The address.
    pub address: IpAddr,
    /// Its network's mask.
    pub netmask: IpAddr,
    /// The hardware address; zeros if there is none.
    pub mac: [u8; 6],
    /// Whether it is loopback.
    pub internal: bool,
}

/// An entry of the user database.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Passwd {
    pub username: String,
    pub uid: u32,
    pub gid: u32,
    pub shell: PathBuf,
    pub homedir: PathBuf,
}

/// An entry of the group database.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Group {
    pub name: String,
    pub gid: u32,
    pub members: Vec<String>,
}

/// The fields of uname(2).
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Uname {
    pub sysname: String,
    pub hostname: String,
    pub release: String,
    pub version: String,
    pub machine: String,
}

/// The fields of getrusage(2) that Linux fills. `maxrss` is in KiB.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct ResourceUsage {
    pub utime: Duration,
    pub stime: Duration,
    pub maxrss: u64,
    pub minflt: u64,
    pub majflt: u64,
    pub inblock: u64,
    pub oublock: u64,
    pub nvcsw: u64,
    pub nivcsw: u64,
}
