//! Child processes.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use crate::sys::RawDescriptor;
use crate::sys::types::fs::RawFile;

/// How a child ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exit {
    /// Its exit status; 0 if a signal ended it. Negative, an error number, if something else reaped it first.
    /// On Windows it is the bits of the exit code, which is unsigned.
    pub status: i32,
    /// The signal that ended it.
    pub signal: Option<i32>,
}

/// What only Windows heeds when it starts a child.
#[derive(Clone, Copy, Debug, Default)]
pub struct WindowsOptions {
    /// Gives it no console window, unless it inherits a descriptor.
    pub hide_console: bool,
    /// Hides the first window that it opens.
    pub hide_gui: bool,
    /// Joins the arguments with spaces, without quoting them.
    pub verbatim_arguments: bool,
    /// Tries a path without an extension as it is, before adding `.com` and `.exe`.
    pub exact_file_name: bool,
}

/// What becomes of one of a child's descriptors. A pipe's flags are from the child's side.
#[derive(Clone, Copy)]
#[cfg_attr(unix, expect(dead_code, reason = "there every pipe goes both ways"))]
pub enum Slot {
    Ignore,
    Inherit(RawDescriptor),
    Pipe { readable: bool, writable: bool, nonblocking: bool, ipc: bool },
}

/// The fields are those of [`SpawnOptions`](crate::SpawnOptions).
pub struct Command<'a> {
    pub file: &'a OsStr,
    pub argv0: &'a OsStr,
    pub args: &'a [OsString],
    pub env: Option<&'a [OsString]>,
    pub cwd: Option<&'a Path>,
    /// At least three.
    pub stdio: Vec<Slot>,
    pub uid: Option<u32>,
    pub gid: Option<u32>,
    pub detached: bool,
    pub terminal: Option<RawFile>,
    #[cfg_attr(unix, expect(dead_code))]
    pub windows: WindowsOptions,
}
