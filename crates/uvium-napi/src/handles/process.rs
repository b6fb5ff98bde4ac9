use std::ffi::OsString;

use napi::Result;
use napi_derive::napi;
use uvium::{Exit, Process, SpawnOptions, Stdio};

use crate::bridge::{Bridge, EventKind};
use crate::convert::{PathArg, status, thrown};

/// With neither `fd` nor `pipe`, the descriptor is ignored.
#[napi(object, object_to_js = false)]
pub struct NativeStdio {
    pub fd: Option<i32>,
    pub pipe: Option<u32>,
    pub readable: Option<bool>,
    pub writable: Option<bool>,
    pub nonblocking: Option<bool>,
}

/// `args` and `env` are each one string, with a NUL after every entry.
#[napi(object, object_to_js = false)]
pub struct NativeSpawnOptions {
    pub file: PathArg,
    pub args: String,
    pub argv0: Option<String>,
    pub env: Option<String>,
    pub cwd: Option<PathArg>,
    pub stdio: Vec<NativeStdio>,
    pub uid: Option<u32>,
    pub gid: Option<u32>,
    pub detached: bool,
    pub terminal: Option<i32>,
}

fn entries(joined: &str) -> Vec<OsString> {
    joined.split_terminator('\0').map(OsString::from).collect()
}

fn convert(bridge: &Bridge, options: NativeSpawnOptions) -> uvium::Result<SpawnOptions> {
    let stdio = options.stdio.into_iter().map(|stdio| {
        let [readable, writable, nonblocking] =
            [stdio.readable, stdio.writable, stdio.nonblocking].map(|flag| flag == Some(true));
        Ok(match (stdio.fd, stdio.pipe) {
            (Some(fd), _) => Stdio::Inherit(fd),
            (None, Some(id)) => Stdio::Pipe { pipe: bridge.get(id)?, readable, writable, nonblocking },
            (None, None) => Stdio::Ignore,
        })
    });
    Ok(SpawnOptions {
        stdio: stdio.collect::<uvium::Result<_>>()?,
        file: options.file.0.into(),
        args: entries(&options.args),
        argv0: options.argv0.map(OsString::from),
        env: options.env.as_deref().map(entries),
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
    pub fn new(key: u32, id: u32, options: NativeSpawnOptions) -> Result<Self> {
        let bridge = Bridge::of(key).map_err(thrown)?;
        let inbox = bridge.inbox.clone();
        let on_exit =
            move |_: &Process, exit: Exit| inbox.push(EventKind::Fired, id, exit.status, exit.signal.unwrap_or(0));
        let process =
            convert(&bridge, options).and_then(|options| Process::spawn(&bridge.event_loop, &options, on_exit));
        let process = process.map_err(thrown)?;
        bridge.register(id, &process);
        Ok(Self { process })
    }

    #[napi(getter, catch_unwind)]
    pub fn pid(&self) -> i32 {
        self.process.pid()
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
