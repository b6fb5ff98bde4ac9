//! A thread that waits in `select` for a descriptor that the poller refuses. On macOS, `poll` refuses the same ones.
//!
//! It reports through a pair of sockets that are always ready: registering one anew is an event under the same token.

use std::io::IoSlice;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};
use std::thread::{self, JoinHandle};

use mio::unix::SourceFd;
use mio::{Interest, Registry, Token};
use rustix::event::{FdSetElement, FdSetIter, fd_set_insert, fd_set_num_elements, select};

use super::descriptor::{self, Descriptor};
use super::signal_mask::Blocked;
use super::{retry, socket};
use crate::Result;
use crate::sys::types::net::SocketKind;
use crate::sys::types::poller::Ready;

const STACK_SIZE: usize = 64 * 1024;

pub struct Selecting {
    expected: Arc<AtomicU8>,
    /// A byte interrupts the wait, and the end of the pipe ends the thread.
    news: Option<OwnedFd>,
    thread: Option<JoinHandle<Result<()>>>,
}

struct Waiter {
    fd: Descriptor,
    expected: Arc<AtomicU8>,
    news: OwnedFd,
    registry: Registry,
    token: Token,
    proxy: (OwnedFd, OwnedFd),
}

impl Selecting {
    pub fn new(registry: &Registry, fd: impl AsFd, token: Token) -> Result<Self> {
        let (news, proxy) = (descriptor::nonblocking_pipe()?, socket::pair(SocketKind::Stream)?);
        descriptor::write(&proxy.1, &[IoSlice::new(&[0])])?;
        let (fd, registry, expected) = (descriptor::duplicate(fd)?, registry.try_clone()?, Arc::default());
        let waiter = Waiter { fd, expected: Arc::clone(&expected), news: news.0, registry, token, proxy };
        let _blocked = Blocked::all();
        let thread = thread::Builder::new().name("uvium-select".into()).stack_size(STACK_SIZE);
        Ok(Self { expected, news: Some(news.1), thread: Some(thread.spawn(move || waiter.run())?) })
    }

    /// Asks for one event, as soon as some of this holds.
    pub fn expect(&self, ready: Ready) -> Result<()> {
        let before = Ready::from_bits_retain(self.expected.fetch_or(ready.bits(), Ordering::SeqCst));
        match &self.news {
            Some(news) if !before.contains(ready) => descriptor::write(news, &[IoSlice::new(&[0])]).map(drop),
            _ => Ok(()),
        }
    }
}

impl Drop for Selecting {
    fn drop(&mut self) {
        self.news.take();
        self.thread.take().map(JoinHandle::join);
    }
}

impl Waiter {
    fn run(&self) -> Result<()> {
        let proxies = [
            (Ready::READABLE, &self.proxy.0, Interest::READABLE),
            (Ready::WRITABLE, &self.proxy.1, Interest::WRITABLE),
        ];
        while let Some(ready) = self.wait()? {
            self.expected.fetch_and(!ready.bits(), Ordering::SeqCst);
            for (_, proxy, interest) in proxies.into_iter().filter(|row| ready.contains(row.0)) {
                let proxy = &mut SourceFd(&proxy.as_raw_fd());
                // It is refused the first time.
                let _ = self.registry.deregister(proxy);
                self.registry.register(proxy, self.token, interest)?;
            }
        }
        Ok(())
    }

    /// `None` when it is time to end.
    fn wait(&self) -> Result<Option<Ready>> {
        let (fd, news) = (self.fd.as_raw_fd(), self.news.as_raw_fd());
        let expected = Ready::from_bits_retain(self.expected.load(Ordering::SeqCst));
        let bound = fd.max(news) + 1;
        let [reads, writes] = retry(|| {
            let mut sets = [(); 2].map(|()| vec![FdSetElement::default(); fd_set_num_elements(2, bound)]);
            let [reads, writes] = &mut sets;
            fd_set_insert(reads, news);
            for (set, bit) in [(&mut *reads, Ready::READABLE), (&mut *writes, Ready::WRITABLE)] {
                if expected.contains(bit) {
                    fd_set_insert(set, fd);
                }
            }
            // SAFETY: the sets hold only descriptors that `self` keeps open.
            unsafe { select(bound, Some(reads), Some(writes), None, None) }.map(|_| sets)
        })?;
        let has = |set: &[FdSetElement], fd| FdSetIter::new(set).any(|member| member == fd);
        if has(&reads, news) && descriptor::read(&self.news, &mut [0; 256])? == 0 {
            return Ok(None);
        }
        let mut ready = Ready::empty();
        ready.set(Ready::READABLE, has(&reads, fd));
        ready.set(Ready::WRITABLE, has(&writes, fd));
        Ok(Some(ready))
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn reports_once_for_each_request() -> Result<()> {
        let (mut poll, mut events) = (mio::Poll::new()?, mio::Events::with_capacity(4));
        let (ours, theirs) = socket::pair(SocketKind::Stream)?;
        let selecting = Selecting::new(poll.registry(), &ours, Token(7))?;
        let mut next = |timeout| {
            poll.poll(&mut events, Some(Duration::from_millis(timeout))).unwrap();
            events.iter().fold(Ready::empty(), |all, event| {
                assert_eq!(event.token(), Token(7));
                all | event.into()
            })
        };
        selecting.expect(Ready::READABLE)?;
        assert_eq!(next(20), Ready::empty());
        descriptor::write(&theirs, &[IoSlice::new(b"x")])?;
        assert_eq!(next(5000), Ready::READABLE);
        assert_eq!(next(20), Ready::empty());
        selecting.expect(Ready::READABLE)?;
        assert_eq!(next(5000), Ready::READABLE);
        selecting.expect(Ready::WRITABLE)?;
        assert_eq!(next(5000), Ready::WRITABLE);
        Ok(())
    }
}
