//! Connections that are opened from a descriptor, which the test also holds.
#![cfg(unix)]

mod support;

use std::io::Write;
use std::net::TcpStream;
use std::os::fd::{AsRawFd, IntoRawFd};

use rustix::net::{SendFlags, sockopt};
use support::{Log, with_loop};
use uvium::{Error, Keepalive, Loop, Poll, PollEvents, Reader, RunMode, Stream, Tcp};

/// Our end of a connection, a second descriptor for it, and the standard library's other end.
fn connection(event_loop: &Loop, prepare: impl FnOnce(&Tcp)) -> (Tcp, TcpStream, TcpStream) {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let (theirs, ours) = (TcpStream::connect(listener.local_addr().unwrap()).unwrap(), listener.accept().unwrap().0);
    let tcp = Tcp::new(event_loop).unwrap();
    prepare(&tcp);
    tcp.open(ours.try_clone().unwrap().into_raw_fd()).unwrap();
    (tcp, ours, theirs)
}

#[test]
fn reads_on_past_urgent_data() {
    with_loop(|event_loop| {
        let (tcp, _, mut theirs) = connection(event_loop, |_| {});
        theirs.set_nodelay(true).unwrap();
        theirs.write_all(b"before").unwrap();
        rustix::net::send(&theirs, b"!", SendFlags::OOB).unwrap();
        theirs.write_all(b"after").unwrap();
        let log = Log::new();
        let write = log.writer();
        tcp.read_start(move |_, chunk| write(chunk.unwrap().to_vec())).unwrap();
        event_loop.run(RunMode::Once).unwrap();
        event_loop.run(RunMode::NoWait).unwrap();
        assert_eq!(log.take().concat(), b"beforeafter");
        tcp.close();
    });
}

#[test]
fn options_set_before_there_is_a_socket_reach_it() {
    with_loop(|event_loop| {
        let (tcp, socket, _) = connection(event_loop, |tcp| {
            tcp.nodelay(true).unwrap();
            tcp.keepalive(Some(Keepalive::after(42))).unwrap();
        });
        assert!(socket.nodelay().unwrap() && sockopt::socket_keepalive(&socket).unwrap());
        assert_eq!(sockopt::tcp_keepidle(&socket).unwrap().as_secs(), 42);
        tcp.close();
    });
}

#[test]
fn a_poll_handle_sees_urgent_data() {
    with_loop(|event_loop| {
        let (tcp, ours, theirs) = connection(event_loop, |_| {});
        let (poll, log) = (Poll::new(event_loop, ours.as_raw_fd()).unwrap(), Log::new());
        let write = log.writer();
        poll.start(PollEvents::PRIORITIZED, move |_, events| write(events)).unwrap();
        rustix::net::send(&theirs, b"!", SendFlags::OOB).unwrap();
        event_loop.run(RunMode::Once).unwrap();
        assert_eq!(log.take(), [Ok(PollEvents::PRIORITIZED)]);
        poll.close();
        tcp.close();
    });
}

#[test]
fn a_reader_without_memory_gets_enobufs() {
    struct Starved<F>(F);
    impl<F: Fn(uvium::Result<usize>)> Reader for Starved<F> {
        fn with_buffer(&mut self, fill: &mut dyn FnMut(&mut [u8]) -> uvium::Result<usize>) -> uvium::Result<usize> {
            fill(&mut [])
        }

        fn on_read(&mut self, _: &Stream, result: uvium::Result<usize>) {
            self.0(result);
        }
    }
    with_loop(|event_loop| {
        let ((tcp, _, mut theirs), log) = (connection(event_loop, |_| {}), Log::new());
        theirs.write_all(b"x").unwrap();
        tcp.read_start_with(Starved(log.writer())).unwrap();
        event_loop.run(RunMode::Default).unwrap();
        assert_eq!((log.take(), tcp.is_readable()), (vec![Err(Error::ENOBUFS)], true));
        tcp.close();
    });
}
