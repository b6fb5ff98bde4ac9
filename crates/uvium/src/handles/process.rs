use std::cell::Cell;
use std::ffi::{CString, OsStr, OsString};
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::{env, thread};

use super::AsyncSender;
use crate::event_loop::{Ready, Source};
use crate::handle::{Base, Driver, handle_type};
use crate::sys::signal_mask::Blocked;
use crate::sys::spawn::{self, Plan};
use crate::sys::{child, descriptor, nonblocking};
use crate::{Error, HandleType, Loop, Pipe, Result, SocketKind, fs, socket_pair};

const DEFAULT_PATH: &str = "/usr/local/bin:/bin:/usr/bin";
const WAITER_STACK_SIZE: usize = 64 * 1024;

handle_type! {
    /// A child process. Closing the handle leaves the child running, and it is still reaped when it exits.
    Process(ProcessState)
}

/// What becomes of one of a child's descriptors.
#[derive(Clone)]
pub enum Stdio {
    /// /dev/null for the first three; nothing for the others.
    Ignore,
    /// A descriptor of the parent's, such as a stream's [`fileno`](crate::Handle::fileno). One of the first three is
    /// made blocking, as programs expect.
    Inherit(RawFd),
    /// A new connection, whose other end opens `pipe`. The flags are from the child's side.
    Pipe {
        /// A handle that has no descriptor yet.
        pipe: Pipe,
        /// The child reads.
        readable: bool,
        /// The child writes.
        writable: bool,
        /// The child's end is non-blocking.
        nonblocking: bool,
    },
}

/// Options of [`Process::spawn`].
#[derive(Clone, Default)]
pub struct SpawnOptions {
    /// The program. Without a slash, it is looked for on the child's `PATH`.
    pub file: OsString,
    /// Its arguments, after its own name.
    pub args: Vec<OsString>,
    /// The name that it sees for itself, if not `file`.
    pub argv0: Option<OsString>,
    /// `NAME=value` entries. `None` is the parent's environment.
    pub env: Option<Vec<OsString>>,
    /// The folder that it starts in.
    pub cwd: Option<PathBuf>,
    /// Its descriptors, from 0.
    pub stdio: Vec<Stdio>,
    /// The user that it runs as.
    pub uid: Option<u32>,
    /// The group that it runs as.
    pub gid: Option<u32>,
    /// Makes it the leader of a new session.
    pub detached: bool,
    /// Makes it the leader of a new session with this controlling terminal.
    pub terminal: Option<RawFd>,
}

/// How a child ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exit {
    /// Its exit status; 0 if a signal ended it. Negative, an error number, if something else reaped it first.
    pub status: i32,
    /// The signal that ended it.
    pub signal: Option<i32>,
}

type OnExit = Box<dyn FnOnce(&Process, Exit)>;

pub(crate) struct ProcessState {
    base: Base,
    pid: i32,
    source: Source,
    on_exit: Cell<Option<OnExit>>,
    /// True until the child has been reaped, after which its pid may be another's.
    running: Cell<bool>,
}

fn c_string(text: impl AsRef<OsStr>) -> Result<CString> {
    CString::new(text.as_ref().as_bytes()).map_err(|_| Error::EINVAL)
}

fn environment(options: &SpawnOptions) -> Result<Vec<CString>> {
    let entry = |(name, value): (OsString, OsString)| {
        CString::new([name.as_bytes(), b"=", value.as_bytes()].concat()).map_err(|_| Error::EINVAL)
    };
    match &options.env {
        Some(entries) => entries.iter().map(c_string).collect(),
        None => env::vars_os().map(entry).collect(),
    }
}

fn candidates(file: &OsStr, env: &[CString]) -> Result<Vec<CString>> {
    if file.is_empty() || file.as_bytes().contains(&b'/') {
        return Ok(vec![c_string(file)?]);
    }
    let path = env.iter().find_map(|entry| entry.as_bytes().strip_prefix(b"PATH=")).unwrap_or(DEFAULT_PATH.as_bytes());
    env::split_paths(OsStr::from_bytes(path)).map(|folder| c_string(folder.join(file))).collect()
}

/// The child's descriptor, and those that were opened for it: the child's end, and the parent's.
fn open_stdio(index: usize, stdio: &Stdio) -> Result<(Option<RawFd>, Option<OwnedFd>, Option<OwnedFd>)> {
    Ok(match stdio {
        Stdio::Ignore if index > 2 => (None, None, None),
        Stdio::Ignore => {
            let null = fs::open(Path::new("/dev/null"), if index == 0 { libc::O_RDONLY } else { libc::O_RDWR }, 0)?;
            (Some(null.as_raw_fd()), Some(null), None)
        }
        &Stdio::Inherit(fd) => (Some(fd), None, None),
        Stdio::Pipe { pipe, nonblocking, .. } => {
            if pipe.is_closing() || pipe.fileno().is_ok() {
                return Err(Error::EINVAL);
            }
            let (ours, theirs) = socket_pair(SocketKind::Stream, [true, *nonblocking])?;
            (Some(theirs.as_raw_fd()), Some(theirs), Some(ours))
        }
    })
}

/// Programs expect their first three descriptors to block. If `start` fails, they are as they were.
fn with_blocking_stdio(stdio: &[Stdio], start: impl FnOnce() -> Result<i32>) -> Result<i32> {
    let mut changed = Vec::new();
    for stdio in stdio.iter().take(3) {
        if let &Stdio::Inherit(fd) = stdio
            && let Ok(fd) = descriptor::borrow(fd)
            && nonblocking::is_blocking(fd) == Ok(false)
            && descriptor::set_nonblocking(fd, false).is_ok()
        {
            changed.push(fd);
        }
    }
    start().inspect_err(|_| changed.iter().for_each(|fd| _ = descriptor::set_nonblocking(fd, true)))
}

fn in_background(work: impl FnOnce() + Send + 'static) -> Result<()> {
    let _blocked = Blocked::all();
    Ok(thread::Builder::new().name("uvium-child".into()).stack_size(WAITER_STACK_SIZE).spawn(work).map(drop)?)
}

impl Process {
    /// Starts a program, and calls back when it has exited. If it cannot be started, nothing is left open.
    pub fn spawn(
        event_loop: &Loop,
        options: &SpawnOptions,
        on_exit: impl FnOnce(&Process, Exit) + 'static,
    ) -> Result<Self> {
        event_loop.ensure_open()?;
        // Checked first: a number that is closed now could be one of the new descriptors in a moment.
        for stdio in &options.stdio {
            if let &Stdio::Inherit(fd) = stdio {
                descriptor::access_mode(descriptor::borrow(fd)?)?;
            }
        }
        let stdio = (0..options.stdio.len().max(3))
            .map(|index| open_stdio(index, options.stdio.get(index).unwrap_or(&Stdio::Ignore)));
        let ends = stdio.collect::<Result<Vec<_>>>()?;
        let env = environment(options)?;
        let name = options.argv0.as_ref().unwrap_or(&options.file);
        let plan = Plan {
            candidates: candidates(&options.file, &env)?,
            args: [name].into_iter().chain(&options.args).map(c_string).collect::<Result<_>>()?,
            env,
            cwd: options.cwd.as_ref().map(c_string).transpose()?,
            descriptors: ends.iter().map(|end| end.0).collect(),
            new_session: options.detached || options.terminal.is_some(),
            terminal: options.terminal,
            uid: options.uid,
            gid: options.gid,
        };
        let pid = with_blocking_stdio(&options.stdio, || spawn::spawn(&plan))?;

        for (stdio, (_, _, ours)) in options.stdio.iter().zip(ends) {
            if let (Stdio::Pipe { pipe, readable, writable, .. }, Some(ours)) = (stdio, ours) {
                pipe.state.install(ours.into());
                pipe.state.set_directions(*writable, *readable);
            }
        }
        let on_exit = Cell::new(Some(Box::new(on_exit) as OnExit));
        let make = |base| ProcessState { base, pid, source: Source::default(), on_exit, running: Cell::new(true) };
        let process = Self::wrap(event_loop.add_handle(HandleType::Process, make)?);
        process.state.base.set_active(true);
        if let Err(error) = process.state.await_exit() {
            // A child whose exit nobody would hear of must not run.
            process.kill(libc::SIGKILL)?;
            child::wait(pid);
            process.state.running.set(false);
            process.close();
            return Err(error);
        }
        Ok(process)
    }

    /// The child's process id.
    pub fn pid(&self) -> i32 {
        self.state.pid
    }

    /// Sends the child a signal. `ESRCH` once it has been reaped, so the signal never reaches a successor to its pid.
    pub fn kill(&self, signal: i32) -> Result<()> {
        self.state.base.ensure_open()?;
        if self.state.running.get() { child::kill(self.state.pid, signal) } else { Err(Error::ESRCH) }
    }
}

impl ProcessState {
    fn await_exit(&self) -> Result<()> {
        let watch = |fd| {
            self.source.open(&self.base, fd);
            self.source.watch(&self.base, Ready::READABLE)
        };
        child::exit_descriptor(self.pid).ok_or(Error::ENOSYS).and_then(watch).or_else(|_| {
            let (pid, sender) = (self.pid, AsyncSender::new(&self.base));
            in_background(move || {
                child::wait_without_reaping(pid);
                sender.send();
            })
        })
    }
}

impl Driver for ProcessState {
    fn base(&self) -> &Base {
        &self.base
    }

    fn source(&self) -> Option<&Source> {
        Some(&self.source)
    }

    fn fileno(&self) -> Result<RawFd> {
        Err(Error::EINVAL)
    }

    fn release(&self) {
        self.on_exit.take();
        self.source.close(&self.base);
        let pid = self.pid;
        if self.running.take() && child::try_wait(pid).is_none() {
            // Without a thread, the child stays a zombie until this process ends.
            let _ = in_background(move || child::wait(pid));
        }
    }

    fn interest(&self) -> Ready {
        Ready::READABLE
    }

    fn on_ready(self: Rc<Self>) {
        let Some(exit) = self.running.get().then(|| child::try_wait(self.pid)).flatten() else { return };
        self.running.set(false);
        self.source.close(&self.base);
        self.base.set_active(false);
        if let Some(on_exit) = self.on_exit.take() {
            on_exit(&Process::wrap(self), exit);
        }
    }
}
