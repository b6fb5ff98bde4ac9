//! Compiles only while each name that has been released is still at its path, on every platform.

#![allow(unused_imports)]

use uvium::dns::flags::{
    AI_ADDRCONFIG, AI_ALL, AI_CANONNAME, AI_NUMERICHOST, AI_NUMERICSERV, AI_PASSIVE, AI_V4MAPPED, NI_DGRAM,
    NI_NAMEREQD, NI_NOFQDN, NI_NUMERICHOST, NI_NUMERICSERV,
};
use uvium::dns::{AddrInfo, Hints, getaddrinfo, getnameinfo};
use uvium::fs::{
    CopyOptions, EntryType, Failure, Listing, Lock, PIECE_SIZE, SetTime, Stat, StatFs, Time, access, chmod, chown,
    close, copyfile, dup, fchmod, fchown, fdatasync, flock, fstat, fsync, ftruncate, futime, lchown, link, lstat,
    lutime, mkdir, mkdir_all, mkdtemp, mkstemp, open, opendir, queue_read, queue_write, read, read_file, read_to_end,
    read_up_to, readdir, readlink, realpath, remove_tree, rename, rmdir, scandir, scandir_recursive, sendfile, stat,
    statfs, symlink, unlink, utime, write, write_file,
};
use uvium::os::{
    Cpu, Group, InterfaceAddress, Passwd, ResourceUsage, Uname, available_memory, constrained_memory, cpu_info,
    cpumask_size, free_memory, getcpu, getpriority, getrusage, group, if_indextoname, if_nametoindex,
    interface_addresses, loadavg, passwd, resident_set_memory, set_thread_affinity, set_thread_name, setpriority,
    thread_affinity, thread_id, thread_name, total_memory, uname, uptime,
};
use uvium::watch::{
    Batch, Change, Event, Message, Options, Problem, Question, SNAPSHOT_VERSION, SourceKind, Watcher, changes_since,
    explain_limit, write_snapshot,
};
use uvium::{
    Async, AsyncSender, Check, Datagram, DescriptorKind, Doorbell, Error, Exit, Family, Firing, FsChange, FsEvent,
    FsEventOptions, FsPoll, Handle, HandleType, Idle, Keepalive, Lane, Loop, LoopOption, Membership, Metrics, Payload,
    PhaseTimes, Pipe, Poll, PollEvents, Prepare, Process, Reader, Received, Result, RunMode, Signal, SocketKind,
    SpawnOptions, Stdio, Step, Stream, Tcp, TcpBindOptions, Timer, TimerSet, Tty, TtyMode, Udp, UdpBindOptions,
    VERSION, WindowSize, WorkRequest, disable_stdio_inheritance, format_host, guess_handle, hrtime, kill,
    parse_address, pipe_pair, prefer_huge_pages, random, reclaim_signal, reset_tty_mode, socket_pair,
};
