//! Facts about the machine and the process. What Rust's standard library has is not repeated.

pub use crate::sys::interface::{index_of as if_nametoindex, interface_addresses, name_of as if_indextoname};
pub use crate::sys::machine::{
    available_memory, constrained_memory, cpu_info, free_memory, loadavg, resident_set_memory, total_memory, uptime,
};
pub use crate::sys::system::{available_parallelism, getpriority, getrusage, group, passwd, setpriority, uname};
pub use crate::sys::thread::{
    cpumask_size, getcpu, set_thread_affinity, set_thread_name, thread_affinity, thread_id, thread_name,
};
pub use crate::sys::types::os::{Cpu, Group, InterfaceAddress, Passwd, ResourceUsage, Uname};
