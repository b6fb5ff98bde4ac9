//! What TCP sockets, pipes and terminals share.

mod accept;
mod connect;
mod hidden_reset;
mod read;
mod send_file;
mod shutdown;
mod write;
mod write_queue;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

pub use read::Reader;

use super::pipe::PipeState;
use super::tcp::TcpState;
use super::tty::TtyState;
use crate::callback::Callback;
use crate::event_loop::{Base, Deadline, Driver, Ready, Source, handle_type};
use crate::sys::descriptor::Descriptor;
use crate::sys::types::net::{Medium, SocketKind};
use crate::sys::{RawDescriptor, local, socket, stream};
use crate::{Error, HandleType, Loop, Result};

type Completion = Box<dyn FnOnce(&Stream, Result<()>)>;

handle_type! {
    /// A duplex channel of bytes. [`Tcp`](crate::Tcp), [`Pipe`](crate::Pipe) and [`Tty`](crate::Tty) dereference to it.
    Stream(StreamState)
}

/// Declares a kind of stream, named like its `Transport` and its `HandleType`.
macro_rules! stream_type {
    ($(#[$doc:meta])* $name:ident($state:ty)) => {
        $(#[$doc])*
        #[derive(Clone)]
        pub struct $name($crate::Stream);

        impl $name {
            fn transport(&self) -> &$state {
                let Transport::$name(state) = &self.state.transport else { unreachable!("it is made with this transport") };
                state
            }
        }

        impl std::ops::Deref for $name {
            type Target = $crate::Stream;

            fn deref(&self) -> &$crate::Stream {
                &self.0
            }
        }

        impl TryFrom<&$crate::Handle> for $name {
            type Error = $crate::Error;

            fn try_from(handle: &$crate::Handle) -> $crate::Result<Self> {
                match handle.handle_type() {
                    $crate::HandleType::$name => handle.try_into().map(Self),
                    _ => Err($crate::Error::EINVAL),
                }
            }
        }
    };
}
pub(super) use stream_type;

pub(crate) enum Transport {
    Tcp(TcpState),
    Pipe(PipeState),
    Tty(TtyState),
}

/// What a stream waits for on the clock.
#[derive(Clone, Copy)]
enum Alarm {
    Accept,
    Connect,
    Quiet,
}

pub(crate) struct StreamState {
    pub base: Base,
    pub source: Source,
    pub transport: Transport,
    medium: Cell<Medium>,
    reset: Cell<hidden_reset::Reset>,
    readable: Cell<bool>,
    writable: Cell<bool>,
    reader: Callback<dyn Reader>,
    incoming: accept::Incoming,
    connecting: RefCell<Option<connect::Connecting>>,
    outgoing: write::Outgoing,
    alarm: Cell<Option<(Alarm, Deadline)>>,
    closes_when_quiet: Cell<bool>,
}

impl Stream {
    pub(crate) fn new(event_loop: &Loop, transport: Transport) -> Result<Self> {
        let (kind, medium) = match transport {
            Transport::Tcp(_) => (HandleType::Tcp, Medium::Tcp),
            Transport::Pipe(_) => (HandleType::Pipe, local::MEDIUM),
            Transport::Tty(_) => (HandleType::Tty, Medium::NoSocket),
        };
        let make = |base| StreamState {
            base,
            source: Source::default(),
            medium: Cell::new(medium),
            reset: Cell::default(),
            transport,
            readable: Cell::new(false),
            writable: Cell::new(false),
            reader: Callback::default(),
            incoming: accept::Incoming::default(),
            connecting: RefCell::new(None),
            outgoing: write::Outgoing::default(),
            alarm: Cell::new(None),
            closes_when_quiet: Cell::new(false),
        };
        event_loop.add_handle(kind, make).map(Self::wrap)
    }

    /// Whether the stream can be read from.
    pub fn is_readable(&self) -> bool {
        self.state.readable.get()
    }

    /// Whether the stream can be written to.
    pub fn is_writable(&self) -> bool {
        self.state.writable.get()
    }

    /// Gives the descriptor up, open, with whatever is unread. The caller owns it then, and closes the handle.
    pub fn give_up(&self) -> Result<RawDescriptor> {
        self.take_descriptor()?.leak()
    }

    pub(crate) fn take_descriptor(&self) -> Result<Descriptor> {
        self.read_stop();
        self.state.set_directions(false, false);
        self.fail_backlog(Error::ECANCELED);
        self.state.source.take(&self.state.base).ok_or(Error::EBADF)
    }

    /// Makes writes finish before they return. Their callbacks still come later.
    pub fn set_blocking(&self, blocking: bool) -> Result<()> {
        stream::set_blocking(&*self.state.source.fd()?, blocking)?;
        self.state.outgoing.is_blocking.set(blocking);
        Ok(())
    }
}

impl StreamState {
    /// Gives the stream its descriptor, with the options that were set before it had one.
    pub fn install(&self, fd: Descriptor) {
        if let Transport::Tcp(tcp) = &self.transport {
            tcp.apply_options(&fd);
        }
        self.source.open(&self.base, fd);
    }

    /// Like `install`, for a descriptor that came from elsewhere.
    pub fn install_foreign(&self, fd: Descriptor) {
        self.medium.set(match socket::identify(&fd) {
            Ok((Some(_), Some(SocketKind::Stream))) => Medium::Tcp,
            Ok((None, Some(SocketKind::Stream))) => Medium::OtherSocket,
            Ok(_) => Medium::Messages,
            Err(_) => Medium::NoSocket,
        });
        self.install(fd);
    }

    pub fn set_directions(&self, readable: bool, writable: bool) {
        self.readable.set(readable);
        self.writable.set(writable);
    }

    fn carries_handles(&self) -> bool {
        matches!(&self.transport, Transport::Pipe(pipe) if pipe.ipc)
    }

    fn set_alarm(&self, alarm: Alarm, delay: u64) {
        let event_loop = &self.base.event_loop;
        self.clear_alarm();
        self.alarm.set(Some((alarm, event_loop.schedule(self.base.key, event_loop.now() + delay))));
    }

    fn clear_alarm(&self) {
        self.base.event_loop.unschedule(self.alarm.take().map(|(_, deadline)| deadline));
    }

    fn update_active(&self) {
        self.base.set_active(self.reader.is_set() || self.incoming.is_listening());
    }
}

impl Driver for StreamState {
    fn base(&self) -> &Base {
        &self.base
    }

    fn source(&self) -> Option<&Source> {
        Some(&self.source)
    }

    fn release(&self) {
        match &self.transport {
            Transport::Pipe(pipe) => pipe.unlink(),
            Transport::Tty(tty) => tty.restore(),
            Transport::Tcp(_) => {}
        }
        self.set_directions(false, false);
        self.reader.clear();
        self.incoming.release();
        self.outgoing.file_job.stop();
        self.clear_alarm();
        self.source.close(&self.base);
    }

    fn cancel_requests(self: Rc<Self>) {
        let stream = Stream::wrap(self);
        stream.cancel_connect();
        stream.cancel_writes();
    }

    /// Writes that only wait for one in the background would have been made inside their calls elsewhere.
    fn before_exit(self: Rc<Self>) {
        if self.source.fd().is_ok_and(|fd| stream::writes_in_background(&fd)) {
            Stream::wrap(self).write_backlog();
        }
    }

    fn interest(&self) -> Ready {
        if self.is_connecting() {
            return Ready::WRITABLE;
        }
        let mut interest = Ready::empty();
        interest.set(Ready::READABLE, self.reader.is_set() || self.incoming.wants_connection());
        interest.set(Ready::WRITABLE, self.outgoing.waits_for_room() || self.outgoing.is_draining.get());
        interest
    }

    fn read_unannounced(self: Rc<Self>, attempts: u32) -> bool {
        Stream::wrap(self).read_unannounced(attempts)
    }

    fn on_ready(self: Rc<Self>) {
        let stream = Stream::wrap(self);
        let state = &*stream.state;
        let wanted = |ready| (state.source.ready() & state.interest()).contains(ready);
        if state.is_connecting() {
            if wanted(Ready::WRITABLE) {
                stream.finish_connect();
            }
        } else if state.incoming.is_listening() {
            stream.accept_next();
        } else {
            if wanted(Ready::READABLE) {
                stream.read_available();
            }
            if wanted(Ready::WRITABLE) {
                stream.write_backlog();
                stream.report_writes();
            }
        }
        state.source.enqueue_if_ready(&state.base, state.interest());
    }

    fn on_pending(self: Rc<Self>) {
        let stream = Stream::wrap(self);
        stream.report_failed_connect();
        stream.report_writes();
    }

    fn on_due(self: Rc<Self>) {
        match self.alarm.take() {
            Some((Alarm::Accept, _)) => self.retry_accept(),
            Some((Alarm::Connect, _)) => Stream::wrap(self).retry_connect(),
            Some((Alarm::Quiet, _)) => Stream::wrap(self).close_if_quiet(),
            None => {}
        }
    }
}
