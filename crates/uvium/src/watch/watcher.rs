use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::engine::{Command, Engine, normalize};
use super::{Message, Options, Polled, Problem, Settings};
use crate::callback::{Callback, shared};
use crate::event_loop::{Base, Driver, handle_type};
use crate::{AsyncSender, Error, HandleType, Loop, Result};

handle_type! {
    /// Watches trees on a thread of its own, and calls back on the loop. Active from the start.
    ///
    /// Each command is answered by a [`Message::Done`], after any events that it causes.
    Watcher(WatcherState)
}

type OnMessage = dyn FnMut(&Watcher, Message);
type OnPolled = dyn FnMut(&Watcher, Polled);

pub(crate) struct WatcherState {
    base: Base,
    sender: AsyncSender,
    engine: RefCell<Option<Engine>>,
    callback: Callback<OnMessage>,
    on_polled: Callback<OnPolled>,
}

impl Watcher {
    /// Makes a watcher that has no roots yet.
    pub fn new(
        event_loop: &Loop,
        options: Options,
        callback: impl FnMut(&Watcher, Message) + 'static,
    ) -> Result<Self, Problem> {
        Self::with_settings(event_loop, options.into(), callback)
    }

    /// [`new`](Self::new), with the rarer choices.
    pub fn with_settings(
        event_loop: &Loop,
        settings: Settings,
        callback: impl FnMut(&Watcher, Message) + 'static,
    ) -> Result<Self, Problem> {
        let make = |base| WatcherState {
            sender: AsyncSender::new(&base),
            base,
            engine: RefCell::new(None),
            callback: Callback::default(),
            on_polled: Callback::default(),
        };
        let state =
            event_loop.add_handle(HandleType::Watcher, make).map_err(|error| Problem::new(error, "watch", ""))?;
        let watcher = Self::wrap(state);
        let state = &watcher.state;
        state
            .engine
            .replace(Some(Engine::start(settings, &[], state.sender.clone()).inspect_err(|_| watcher.close())?));
        state.callback.set(shared(callback));
        state.base.set_active(true);
        Ok(watcher)
    }

    /// Has `callback` told once of each file system that is polled because of [`Settings::polls_silent`].
    pub fn on_polled(&self, callback: impl FnMut(&Watcher, Polled) + 'static) {
        if self.state.engine.borrow().is_some() {
            self.state.on_polled.set(shared(callback));
        }
    }

    /// Watches these files or folders too. They need not exist.
    pub fn add(&self, paths: &[impl AsRef<Path>]) -> Result<()> {
        self.send(Command::Add { paths: normalize_all(paths)?, again: false })
    }

    /// Like [`add`](Self::add), and asks once more about the paths below them that have been refused. From then on
    /// it asks, whatever [`Options::asks`] says.
    pub fn add_again(&self, paths: &[impl AsRef<Path>]) -> Result<()> {
        self.send(Command::Add { paths: normalize_all(paths)?, again: true })
    }

    /// Gives up these roots, without events. What other roots cover stays watched.
    pub fn release(&self, paths: &[impl AsRef<Path>]) -> Result<()> {
        self.send(Command::Release(normalize_all(paths)?))
    }

    /// Stops watching these roots, or these parts of roots, without events.
    pub fn unwatch(&self, paths: &[impl AsRef<Path>]) -> Result<()> {
        self.send(Command::Remove(normalize_all(paths)?))
    }

    /// Reports the changes that it has been notified of now, without debouncing. A polling watcher polls.
    pub fn sync(&self) -> Result<()> {
        self.send(Command::Sync)
    }

    /// Gives up its watches, and takes no further command. Closing does the same without an answer.
    pub fn stop(&self) -> Result<()> {
        self.send(Command::Stop)
    }

    /// Waits for the next message, which the callback then does not get. Call it only while a command has no answer.
    pub fn next_message(&self) -> Option<Message> {
        self.state.engine.borrow().as_ref()?.next_message()
    }

    fn send(&self, command: Command) -> Result<()> {
        self.state.engine.borrow().as_ref().map(|engine| engine.send(command)).ok_or(Error::EBADF)
    }
}

fn normalize_all(paths: &[impl AsRef<Path>]) -> Result<Vec<PathBuf>> {
    paths.iter().map(|path| normalize(path.as_ref())).collect()
}

impl Driver for WatcherState {
    fn base(&self) -> &Base {
        &self.base
    }

    fn release(&self) {
        self.engine.take();
        self.callback.clear();
        self.on_polled.clear();
    }

    fn on_ready(self: Rc<Self>) {
        self.sender.acknowledge();
        let messages = self.engine.borrow().as_ref().map(Engine::take_messages).unwrap_or_default();
        // Taken last and told first, so that none comes after the answer to its command.
        let polled = self.engine.borrow().as_ref().map(Engine::take_polled).unwrap_or_default();
        let watcher = Watcher::wrap(self);
        for polled in polled {
            watcher.state.on_polled.call(|callback| callback(&watcher, polled));
        }
        for message in messages {
            watcher.state.callback.call(|callback| callback(&watcher, message));
        }
    }
}
