//! Memory, processors and load, from /proc and /sys.

use std::fs::read_to_string;
use std::path::Path;

use rustix::time::{ClockId, clock_gettime};

use crate::sys::types::os::Cpu;
use crate::{Error, Result};

/// The value after the colon on the first line that has this name before it.
fn field<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    text.lines()
        .filter_map(|line| line.split_once(':'))
        .find(|(key, _)| key.trim() == name)
        .map(|(_, value)| value.trim())
}

fn kibibytes(file: &str, name: &str) -> Result<u64> {
    let text = read_to_string(file)?;
    field(&text, name)
        .and_then(|value| value.trim_end_matches(" kB").parse::<u64>().ok())
        .map(|kib| kib * 1024)
        .ok_or(Error::EIO)
}

fn number_in(path: impl AsRef<Path>) -> Option<u64> {
    read_to_string(path).ok()?.trim().parse().ok()
}

/// The bytes of the machine's memory.
pub fn total_memory() -> Result<u64> {
    kibibytes("/proc/meminfo", "MemTotal")
}

/// The bytes that programs could still get without swapping.
pub fn free_memory() -> Result<u64> {
    kibibytes("/proc/meminfo", "MemAvailable")
}

/// The bytes of this process that are in memory.
pub fn resident_set_memory() -> Result<u64> {
    kibibytes("/proc/self/status", "VmRSS")
}

/// The limit and the use of each control group, from the process's own up, that has a limit.
fn memory_limits(membership: &str, mount: &Path) -> Vec<(u64, u64)> {
    let groups = || membership.lines().filter_map(|line| line.split_once(':')?.1.split_once(':'));
    let version_1 = groups().find(|(controllers, _)| controllers.split(',').any(|name| name == "memory"));
    let (root, group, limits, used) = match version_1 {
        Some((_, group)) => (
            mount.join("memory"),
            group,
            ["memory.limit_in_bytes", "memory.soft_limit_in_bytes"],
            "memory.usage_in_bytes",
        ),
        None => {
            let group = groups().find(|(controllers, _)| controllers.is_empty()).map_or("/", |(_, group)| group);
            (mount.into(), group, ["memory.max", "memory.high"], "memory.current")
        }
    };
    let limited = |group: &Path| {
        let folder = root.join(group);
        // Version 1 spells "no limit" as a number near the largest.
        let limit =
            limits.iter().filter_map(|name| number_in(folder.join(name))).filter(|&limit| limit < 1 << 62).min()?;
        Some((limit, number_in(folder.join(used)).unwrap_or(0)))
    };
    Path::new(group.trim_start_matches('/')).ancestors().filter_map(limited).collect()
}

fn own_memory_limits() -> Vec<(u64, u64)> {
    memory_limits(&read_to_string("/proc/self/cgroup").unwrap_or_default(), Path::new("/sys/fs/cgroup"))
}

/// The bytes that control groups allow the process, if they set a limit.
pub fn constrained_memory() -> Option<u64> {
    own_memory_limits().into_iter().map(|(limit, _)| limit).min()
}

/// Like [`free_memory`], within the limits of control groups.
pub fn available_memory() -> Result<u64> {
    Ok(own_memory_limits().into_iter().map(|(limit, used)| limit.saturating_sub(used)).fold(free_memory()?, u64::min))
}

/// On arm64 the kernel gives a core's part number in place of its name.
fn arm_core(part: &str) -> Option<&str> {
    Some(match u16::from_str_radix(part.strip_prefix("0x")?, 16).ok()? {
        0xd03 => "Cortex-A53",
        0xd04 => "Cortex-A35",
        0xd05 => "Cortex-A55",
        0xd06 => "Cortex-A65",
        0xd07 => "Cortex-A57",
        0xd08 => "Cortex-A72",
        0xd09 => "Cortex-A73",
        0xd0a => "Cortex-A75",
        0xd0b => "Cortex-A76",
        0xd0c => "Neoverse-N1",
        0xd0d => "Cortex-A77",
        0xd0e => "Cortex-A76AE",
        0xd41 => "Cortex-A78",
        0xd42 => "Cortex-A78AE",
        0xd4a => "Neoverse-E1",
        0xd4b => "Cortex-A78C",
        0xd4f => "Neoverse-V2",
        _ => return None,
    })
}

/// The logical processors that are online.
pub fn cpu_info() -> Result<Vec<Cpu>> {
    let (stat, details) = (read_to_string("/proc/stat")?, read_to_string("/proc/cpuinfo").unwrap_or_default());
    let ticks_per_second = rustix::param::clock_ticks_per_second();
    let describe = |line: &str| {
        let (number, ticks) = line.strip_prefix("cpu")?.split_once(' ').filter(|(number, _)| !number.is_empty())?;
        let ms: Vec<u64> =
            ticks.split_whitespace().flat_map(str::parse::<u64>).map(|ticks| ticks * 1000 / ticks_per_second).collect();
        let &[user, nice, system, idle, _, interrupt, ..] = &ms[..] else { return None };
        let block = details.split("\n\n").find(|block| field(block, "processor") == Some(number)).unwrap_or("");
        let scaled =
            number_in(format!("/sys/devices/system/cpu/cpu{number}/cpufreq/scaling_max_freq")).map(|khz| khz / 1000);
        let speed = scaled.or_else(|| field(block, "cpu MHz")?.split('.').next()?.parse().ok()).unwrap_or(0) as u32;
        let model = field(block, "CPU part").map_or(field(block, "model name"), arm_core).unwrap_or("unknown").into();
        Some(Cpu { model, speed, times: [user, nice, system, idle, interrupt] })
    };
    Ok(stat.lines().filter_map(describe).collect())
}

/// The load over 1, 5 and 15 minutes.
pub fn loadavg() -> Result<[f64; 3]> {
    let loads: Vec<f64> = read_to_string("/proc/loadavg")?.split(' ').take(3).flat_map(str::parse).collect();
    loads.try_into().map_err(|_| Error::EIO)
}

/// Seconds since boot.
pub fn uptime() -> f64 {
    let time = clock_gettime(ClockId::Boottime);
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}

#[test]
fn limits_come_from_every_level_of_either_version() {
    let mount = tempfile::tempdir().unwrap();
    for (path, text) in [
        ("a/memory.max", "1000\n"),
        ("a/memory.current", "900\n"),
        ("a/b/memory.max", "max\n"),
        ("a/b/memory.high", "500\n"),
        ("memory/memory.limit_in_bytes", "700\n"),
        ("memory/c/memory.limit_in_bytes", "9223372036854771712\n"),
    ] {
        std::fs::create_dir_all(mount.path().join(path).parent().unwrap()).unwrap();
        std::fs::write(mount.path().join(path), text).unwrap();
    }
    assert_eq!(memory_limits("0::/a/b\n", mount.path()), [(500, 0), (1000, 900)]);
    assert_eq!(memory_limits("4:cpu,memory:/c\n0::/a\n", mount.path()), [(700, 0)]);
    assert_eq!(memory_limits("0::/\n", mount.path()), []);
}
