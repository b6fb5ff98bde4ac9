use std::ffi::OsString;

use napi::Result;
use napi_derive::napi;
use uvium::{Exit, Pipe, Process, RawDescriptor, SpawnOptions, Stdio, WindowsOptions, os_str};

use crate::bridge::{Bridge, EventKind};
use crate::convert::{PathArg, status, thrown};

/// One of `fd`, a file's number, `fileno`, a handle's, and `pipe`. Null in its place has the descriptor ignored.
#[napi(object, object_to_js = false)]
pub struct NativeStdio {
    pub fd: Option<i32>,
    pub fileno: Option<i32>,
    pub pipe: Option<u32>,
    pub readable: Option<bool>,
    pub writable: Option<bool>,
    pub nonblocking: Option<bool>,
}

/// `args` and `env` are each one string, with a NUL after every entry.
#[napi(object, object_to_js = false)]
pub struct NativeSpawnOptions {
    pub file: PathArg,
    #[napi(ts_type = "string")]
    pub args: PathArg,
    #[napi(ts_type = "string")]
    pub argv0: Option<PathArg>,
    #[napi(ts_type = "string")]
    pub env: Option<PathArg>,
    pub cwd: Option<PathArg>,
    pub stdio: Vec<Option<NativeStdio>>,
    pub uid: Option<u32>,
    pub gid: Option<u32>,
    pub detached: bool,
    pub terminal: Option<i32>,
    pub windows: Option<NativeWindowsOptions>,
}

#[napi(object, object_to_js = false)]
pub struct NativeWindowsOptions {
    pub hide_console: bool,
    pub hide_gui: bool,
    pub verbatim_arguments: bool,
    pub exact_file_name: bool,
}

impl From<NativeWindowsOptions> for WindowsOptions {
    fn from(options: NativeWindowsOptions) -> Self {
        let NativeWindowsOptions { hide_console, hide_gui, verbatim_arguments, exact_file_name } = options;
        Self { hide_console, hide_gui, verbatim_arguments, exact_file_name }
    }
}

fn entries(joined: PathArg) -> uvium::Result<Vec<OsString>> {
    let Some(all) = os_str::as_bytes(joined.as_os_str()).strip_suffix(&[0]) else { return Ok(Vec::new()) };
    all.split(|&byte| byte == 0).map(|entry| os_str::from_bytes(entry).map(OsString::from)).collect()
}

/// A program on Windows may have been started without its first three.
fn inherit(fd: i32) -> uvium::Result<Stdio> {
    uvium::fs::descriptor_of(fd)
        .map(Stdio::Inherit)
        .or_else(|error| if fd <= 2 { Ok(Stdio::Ignore) } else { Err(error) })
}

pub fn convert(
    options: NativeSpawnOptions,
    pipe_of: impl Fn(u32) -> uvium::Result<Pipe>,
) -> uvium::Result<SpawnOptions> {
    let stdio = options.stdio.into_iter().map(|stdio| {
        let Some(stdio) = stdio else { return Ok(Stdio::Ignore) };
        let [readable, writable, nonblocking] =
            [stdio.readable, stdio.writable, stdio.nonblocking].map(|flag| flag == Some(true));
        Ok(match (stdio.fd, stdio.fileno, stdio.pipe) {
            (Some(fd), ..) => inherit(fd)?,
            (_, Some(fileno), _) => Stdio::Inherit(fileno as RawDescriptor),
            (.., Some(id)) => Stdio::Pipe { pipe: pipe_of(id)?, readable, writable, nonblocking },
            _ => return Err(uvium::Error::EINVAL),
        })
    });
    Ok(SpawnOptions {
        stdio: stdio.collect::<uvium::Result<_>>()?,
        file: options.file.0.into(),
        args: entries(options.args)?,
        argv0: options.argv0.map(|name| name.0.into()),
        env: options.env.map(entries).transpose()?,
        cwd: options.cwd.map(|cwd| cwd.0),
        uid: options.uid,
        gid: options.gid,
        detached: options.detached,
        terminal: options.terminal,
    })
}

#[napi]
pub struct NativeProcess {
    process: Process,
}

#[napi]
impl NativeProcess {
    /// A `Fired` record's values are the exit status and the signal.
    #[napi(constructor, catch_unwind)]
    pub fn new(key: u32, id: u32, mut options: NativeSpawnOptions, is_unawaited: bool) -> Result<Self> {
        let bridge = Bridge::of(key).map_err(thrown)?;
        let inbox = bridge.inbox.clone();
        let on_exit =
            move |_: &Process, exit: Exit| inbox.push(EventKind::Fired, id, exit.status, exit.signal.unwrap_or(0));
        let windows = options.windows.take().map(Into::into).unwrap_or_default();
        let process = convert(options, |id| bridge.get(id)).and_then(|options| match is_unawaited {
            true => Process::spawn_unawaited(&bridge.event_loop, &options, windows),
            false => Process::spawn_with(&bridge.event_loop, &options, windows, on_exit),
        });
        let process = process.map_err(thrown)?;
        bridge.register(id, &process);
        Ok(Self { process })
    }

    #[napi(getter, catch_unwind)]
    pub fn pid(&self) -> i32 {
        self.process.pid()
    }

    /// The exit status and the signal.
    #[napi(catch_unwind)]
    pub fn take_exit(&self) -> Option<Vec<i32>> {
        self.process.take_exit().map(|exit| vec![exit.status, exit.signal.unwrap_or(0)])
    }

    #[napi(catch_unwind)]
    pub fn reap_at_close(&self) {
        self.process.reap_at_close();
    }

    #[napi(catch_unwind)]
    pub fn kill(&self, signal: i32) -> i32 {
        status(self.process.kill(signal))
    }
}

#[napi(catch_unwind)]
pub fn process_kill(pid: i32, signal: i32) -> i32 {
    status(uvium::kill(pid, signal))
}

#[napi(catch_unwind)]
pub fn disable_stdio_inheritance() -> i32 {
    status(uvium::disable_stdio_inheritance())
}
