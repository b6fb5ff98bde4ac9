use std::cell::{Cell, RefCell};
use std::ffi::OsString;
use std::path::PathBuf;
use std::rc::Rc;

use crate::event_loop::{AsyncSender, Base, Driver, Ready, Source, handle_type};
use crate::sys::RawDescriptor;
use crate::sys::child::{self, Child};
use crate::sys::types::fs::RawFile;
use crate::sys::types::process::{Command, Exit, Slot, WindowsOptions};
use crate::{Error, HandleType, Loop, Pipe, Result};

handle_type! {
    /// A child process. Closing the handle leaves the child running, and it is still reaped when it exits.
    Process(ProcessState)
}

/// What becomes of one of a child's descriptors.
#[derive(Clone)]
pub enum Stdio {
    /// /dev/null for the first three; nothing for the others.
    Ignore,
    /// A descriptor of the parent's, such as a stream's [`fileno`](crate::Handle::fileno) or a file's
    /// [`descriptor_of`](crate::fs::descriptor_of). On Unix, one of the first three is made blocking, as programs expect.
    Inherit(RawDescriptor),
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
    pub terminal: Option<RawFile>,
}

type OnExit = Box<dyn FnOnce(&Process, Exit)>;

pub(crate) struct ProcessState {
    base: Base,
    pid: i32,
    source: Source,
    on_exit: Cell<Option<OnExit>>,
    /// `None` once it has been reaped, after which its pid may be another's.
    child: RefCell<Option<Child>>,
    reaps_at_close: Cell<bool>,
}

impl Stdio {
    fn slot(&self) -> Result<Slot> {
        Ok(match *self {
            Self::Ignore => Slot::Ignore,
            Self::Inherit(fd) => Slot::Inherit(fd),
            Self::Pipe { ref pipe, .. } if pipe.is_closing() || pipe.fileno().is_ok() => return Err(Error::EINVAL),
            Self::Pipe { ref pipe, readable, writable, nonblocking } => {
                Slot::Pipe { readable, writable, nonblocking, ipc: pipe.is_ipc() }
            }
        })
    }
}

impl SpawnOptions {
    fn command(&self, windows: WindowsOptions) -> Result<Command<'_>> {
        let mut stdio = self.stdio.iter().map(Stdio::slot).collect::<Result<Vec<_>>>()?;
        stdio.resize(stdio.len().max(3), Slot::Ignore);
        Ok(Command {
            file: &self.file,
            argv0: self.argv0.as_ref().unwrap_or(&self.file),
            args: &self.args,
            env: self.env.as_deref(),
            cwd: self.cwd.as_deref(),
            stdio,
            uid: self.uid,
            gid: self.gid,
            detached: self.detached,
            terminal: self.terminal,
            windows,
        })
    }
}

impl Process {
    /// Starts a program, and calls back when it has exited. If it cannot be started, nothing is left open.
    pub fn spawn(
        event_loop: &Loop,
        options: &SpawnOptions,
        on_exit: impl FnOnce(&Process, Exit) + 'static,
    ) -> Result<Self> {
        Self::spawn_with(event_loop, options, WindowsOptions::default(), on_exit)
    }

    /// Like [`spawn`](Self::spawn), with the options that only Windows heeds.
    pub fn spawn_with(
        event_loop: &Loop,
        options: &SpawnOptions,
        windows: WindowsOptions,
        on_exit: impl FnOnce(&Process, Exit) + 'static,
    ) -> Result<Self> {
        let process = Self::spawn_unawaited(event_loop, options, windows)?;
        process.state.on_exit.set(Some(Box::new(on_exit)));
        process.state.base.set_active(true);
        if let Err(error) = process.state.await_exit() {
            // A child whose exit nobody would hear of must not run.
            process.state.child.take().into_iter().for_each(Child::abort);
            process.close();
            return Err(error);
        }
        Ok(process)
    }

    /// For a caller who knows when to ask [`take_exit`](Self::take_exit), as from `SIGCHLD`. The handle is not
    /// active.
    pub fn spawn_unawaited(event_loop: &Loop, options: &SpawnOptions, windows: WindowsOptions) -> Result<Self> {
        event_loop.ensure_open()?;
        let (child, ends) = child::spawn(&options.command(windows)?)?;
        for (stdio, ours) in options.stdio.iter().zip(ends) {
            if let (Stdio::Pipe { pipe, readable, writable, .. }, Some(ours)) = (stdio, ours) {
                pipe.state.install(ours);
                pipe.state.set_directions(*writable, *readable);
            }
        }
        let (pid, child) = (child.pid(), RefCell::new(Some(child)));
        let on_exit = Cell::new(None);
        let make =
            |base| ProcessState { base, pid, source: Source::default(), on_exit, child, reaps_at_close: false.into() };
        event_loop.add_handle(HandleType::Process, make).map(Self::wrap)
    }

    /// How the child has exited, if it has and has not been reaped before.
    pub fn take_exit(&self) -> Option<Exit> {
        let state = &self.state;
        let look = if state.reaps_at_close.get() { Child::peek } else { Child::try_wait };
        let exit = state.child.borrow_mut().as_mut().and_then(look)?;
        if !state.reaps_at_close.get() {
            state.child.take();
        }
        state.source.close(&state.base);
        state.base.set_active(false);
        Some(exit)
    }

    /// The child's process id.
    pub fn pid(&self) -> i32 {
        self.state.pid
    }

    /// Leaves the child a zombie until the handle is closed, for a caller who passes the news of its exit on later.
    pub fn reap_at_close(&self) {
        self.state.reaps_at_close.set(true);
    }

    /// Sends the child a signal. `ESRCH` once it has been reaped, so the signal never reaches a successor to its pid.
    pub fn kill(&self, signal: i32) -> Result<()> {
        self.state.base.ensure_open()?;
        self.state.child.borrow_mut().as_mut().ok_or(Error::ESRCH)?.kill(signal)
    }
}

impl ProcessState {
    fn await_exit(&self) -> Result<()> {
        let mut child = self.child.borrow_mut();
        let child = child.as_mut().ok_or(Error::ESRCH)?;
        let watch = |fd| {
            self.source.open(&self.base, fd);
            self.source.watch(&self.base, Ready::READABLE)
        };
        child.exit_descriptor().ok_or(Error::ENOSYS).and_then(watch).or_else(|_| {
            let sender = AsyncSender::new(&self.base);
            child.on_exit(move || sender.send())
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

    fn fileno(&self) -> Result<RawDescriptor> {
        Err(Error::EINVAL)
    }

    fn release(&self) {
        self.on_exit.take();
        self.source.close(&self.base);
        self.child.take();
    }

    fn interest(&self) -> Ready {
        Ready::READABLE
    }

    fn on_ready(self: Rc<Self>) {
        let process = Process::wrap(self);
        if let Some(exit) = process.take_exit()
            && let Some(on_exit) = process.state.on_exit.take()
        {
            on_exit(&process, exit);
        }
    }
}
