#![allow(dead_code, reason = "each test file uses its own part")]

use std::cell::RefCell;
use std::rc::Rc;

use uvium::{IntoRawDescriptor, Loop, RunMode, SocketKind, Tcp, socket_pair};

/// Runs `body` on a new loop, and fails if it leaves a handle open.
pub fn with_loop(body: impl FnOnce(&Loop)) {
    let event_loop = Loop::new().unwrap();
    body(&event_loop);
    event_loop.run(RunMode::NoWait).unwrap();
    event_loop.close().expect("a handle was leaked");
}

pub fn close_all(event_loop: &Loop) {
    event_loop.walk(|handle| handle.close());
}

pub fn stream_pair(event_loop: &Loop) -> [Tcp; 2] {
    let (first, second) = socket_pair(SocketKind::Stream, [false; 2]).unwrap();
    [first, second].map(|fd| {
        let tcp = Tcp::new(event_loop).unwrap();
        tcp.open(fd.into_raw_fd()).unwrap();
        tcp
    })
}

/// What callbacks have seen, in order.
pub struct Log<T>(Rc<RefCell<Vec<T>>>);

impl<T: Clone + 'static> Log<T> {
    pub fn new() -> Self {
        Self(Rc::default())
    }

    pub fn writer(&self) -> impl Fn(T) + Clone + use<T> {
        let entries = self.0.clone();
        move |entry| entries.borrow_mut().push(entry)
    }

    /// A handle's callback that logs `entry`.
    pub fn noting<H>(&self, entry: T) -> impl Fn(&H) + use<T, H> {
        let write = self.writer();
        move |_| write(entry.clone())
    }

    pub fn take(&self) -> Vec<T> {
        self.0.take()
    }
}
