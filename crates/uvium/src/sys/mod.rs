//! Every system call, platform condition and `unsafe` block of the crate.
//!
//! This file is the contract between the crate and a backend, `unix` or `windows`. A backend has each name that is listed
//! here, and the rest of the crate can reach no other. The arguments and results are those of [`types`] and [`error`].
//!
//! Every backend keeps to these rules:
//!
//! - It imports nothing from above `sys`.
//! - Errors have libuv's codes, and `EINTR` is never one. What the system cannot do is `ENOTSUP`.
//! - No child inherits a descriptor unasked.
//! - A call on a [`Descriptor`](descriptor::Descriptor) says `EAGAIN` rather than wait, unless it has been set to block.

#[cfg(not(all(any(target_os = "linux", target_os = "macos", windows), target_pointer_width = "64")))]
compile_error!("uvium supports 64-bit Linux, macOS and Windows only");

pub mod error;
pub mod lock;
pub mod types;

#[cfg(unix)]
mod unix;
#[cfg(unix)]
use unix as backend;
#[cfg(windows)]
mod windows;
#[cfg(windows)]
use windows as backend;

// The system's own name for something open: a file descriptor, or a `SOCKET` or `HANDLE`.
pub use backend::{
    AsDescriptor, AsRawDescriptor, BorrowedDescriptor, IntoRawDescriptor, OwnedDescriptor, RawDescriptor,
};
// Limits, and the program that the crate is part of.
pub use backend::{
    IOV_MAX, PROFILER_SIGNAL, at_exit, host_symbol, is_preloaded, prefer_huge_pages, threads_run_at_exit,
};
// libuv's number for each error, and names as bytes.
use backend::errno;
pub use backend::os_str;

/// Readiness, by edges.
///
/// - `Poller::register` sets what is reported of a descriptor, under a token. It reports what holds already, also when it
///   is called again. `EPERM` means a descriptor that never makes a caller wait.
/// - A readiness is reported once. The loop passes each report to `Registration::note`, and when a call has said `EAGAIN`
///   it asks for the next with `Registration::expect`. A report may be stale.
/// - `Waker::wake` may be called on any thread, and is reported under the token that `Poller::new` was given.
/// - `Poller::bell` lets another thread wait for events without taking them from the loop. `Poller::descriptor` lets a
///   host's poller do so, where the system can. There `has_events` tells of any poller whether a wait would end at once.
pub mod poller {
    pub use super::backend::poller::{Poller, Registration, Waker, has_events};
}

/// A `Descriptor` is a socket, a pipe or a terminal, with whatever it takes to use that without waiting. Dropping it
/// closes it, unless it is lent or a standard stream.
pub mod descriptor {
    pub use super::backend::descriptor::{
        Descriptor, access_mode, borrow, duplicate, kind, of_file, placeholder, prepare_to_poll, set_nonblocking,
    };
}

/// What all sockets share. `connect` only begins to.
pub mod socket {
    pub use super::backend::socket::{
        bind, buffer_size, connect, create, duplicate, has_input, identify, local_address, pair, peer_address,
        reuse_port, set_buffer_size, set_ipv6_only, undo_failed_bind,
    };
}

/// Byte streams of any kind. A read of 0 is the end, and a write may take only a part.
///
/// Where a stream `writes_in_background`, a write that says `EAGAIN` may have begun. The next one must offer the same
/// bytes, unless `abandon_write` comes between.
pub mod stream {
    pub use super::backend::stream::{
        abandon_write, accept, as_file, connection_result, listen, pause_reading, prepare_to_exit, read, set_blocking,
        shut_down_writes, write, writes_in_background,
    };
}

/// The options of TCP sockets.
pub mod tcp {
    pub use super::backend::tcp::{
        allow_rebinding, enable_keepalive, reset_on_close, set_keepalive, set_nodelay, set_type_of_service,
        short_read_drains, type_of_service,
    };
}

/// Datagrams, up to `BATCH` in a call, and the options of their sockets.
pub mod udp {
    pub use super::backend::udp::{
        BATCH, disconnect, receive_many, report_errors, send_many, set_broadcast, set_ip_option, set_membership,
        set_multicast_interface, share_address, take_queued_error, uses_recvmmsg,
    };
}

/// Unix sockets or named pipes, and the descriptors that travel over them. A `Trace` is what a bind leaves on the disk.
pub mod local {
    pub use super::backend::local::{
        MEDIUM, Name, Trace, attachment, bind, connect, local_name, open_to_all, peer_name, pipe, receive_message,
        send_message,
    };
}

/// Files, by path or by the number that libuv gives them. These calls wait.
pub mod fs {
    pub use super::backend::fs::{
        OwnedFile, access, chmod, chown, close, copy_by_system, descriptor_of, dup, fchmod, fchown, fdatasync, file_of,
        flock, fsync, ftruncate, futime, lchown, link, lutime, mkdir, mkdtemp, mkstemp, open, readlink, realpath,
        remove_all, rename, rmdir, symlink_as, unlink, utime,
    };

    pub mod directory {
        pub use crate::sys::backend::fs::directory::{Folder, SORTS_SCANS, opendir, read_rest, readdir};
    }

    pub mod flags {
        pub use crate::sys::backend::fs::flags::{O_CREAT, O_EXCL, O_NONBLOCK, O_RDONLY, O_TRUNC, O_WRONLY};
    }

    pub mod io {
        pub use crate::sys::backend::fs::io::{
            clone_file, copy_range, move_position, read, read_appending, read_without_waiting, size_if_cacheable,
            splice_file, wait_for_room, write,
        };
    }

    pub mod stat {
        pub use crate::sys::backend::fs::stat::{fstat, lstat, regular_size, stat, statfs};
    }
}

/// Notices of changes to files, and how the system spells and mounts them.
pub mod watch {
    pub use super::backend::watch::{
        HAS_ALIASES, HOLDS_FOLDERS, HOME_VARIABLES, MountTable, explain_limit, git_system_config, home_of, listed_name,
        silent_file_system, start_source, start_streams, watches,
    };
}

/// Child processes. A backend waits for its own children only.
pub mod child {
    pub use super::backend::child::{Child, disable_stdio_inheritance, kill, spawn};
}

/// Signals, which the host may be handling too.
pub mod signal {
    pub use super::backend::signal::{Subscription, bell, reclaim_signal, share_signal, silence_earlier_handler};
}

/// Keeps signals from a thread, and from those that it starts meanwhile.
pub mod signal_mask {
    pub use super::backend::signal_mask::Blocked;
}

/// Terminals and consoles.
pub mod terminal {
    pub use super::backend::terminal::{Terminal, reset_tty_mode, set_window_size, window_size};
}

/// The monotonic clock, and the one that stamps files.
pub mod clock {
    pub use super::backend::clock::{hrtime, is_current_tick, now, thread_time, wait_until_files_are_newer_than};
}

/// The system's resolver. These calls wait.
pub mod resolver {
    pub use super::backend::resolver::{flags, getaddrinfo, getnameinfo};
}

/// Network interfaces.
pub mod interface {
    pub use super::backend::interface::{index_of, interface_addresses, name_of};
}

/// Processors and memory.
pub mod machine {
    pub use super::backend::machine::{
        available_memory, constrained_memory, cpu_info, free_memory, loadavg, resident_set_memory, total_memory, uptime,
    };
}

/// Users, priorities, and what the process has used.
pub mod system {
    pub use super::backend::system::{
        available_parallelism, getpriority, getrusage, group, passwd, setpriority, uname,
    };
}

/// The calling thread.
pub mod thread {
    pub use super::backend::thread::{
        cpumask_size, getcpu, set_thread_affinity, set_thread_name, thread_affinity, thread_id, thread_name,
    };
}
