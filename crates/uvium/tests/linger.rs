#![cfg(unix)]

mod support;

use std::io::{ErrorKind, IoSlice, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::os::fd::IntoRawFd;
use std::thread;

use support::{Log, with_loop};
use uvium::{Error, Loop, RunMode, Tcp};

const ROUNDS: usize = 500;

/// Answers each echo at once, and ends with its last byte.
fn pester(mut socket: TcpStream) {
    socket.set_nodelay(true).and_then(|()| socket.set_nonblocking(true)).unwrap();
    for round in 0..ROUNDS {
        socket.write_all(&[round as u8]).unwrap();
        if round == ROUNDS - 1 {
            socket.shutdown(Shutdown::Write).unwrap();
        }
        while socket.read(&mut [0]).is_err_and(|error| error.kind() == ErrorKind::WouldBlock) {
            thread::yield_now();
        }
    }
}

#[test]
fn reading_ahead_of_the_poller_misses_neither_bytes_nor_the_end() {
    with_loop(|event_loop| {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let client = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        let (tcp, host, log) = (Tcp::new(event_loop).unwrap(), Loop::new().unwrap(), Log::new());
        tcp.open(listener.accept().unwrap().0.into_raw_fd()).unwrap();
        let note = log.writer();
        let echo = move |stream: &uvium::Stream, chunk: uvium::Result<&[u8]>| {
            note(chunk.map(<[u8]>::to_vec));
            match chunk {
                Ok(bytes) => _ = stream.try_write(&[IoSlice::new(bytes)], None).unwrap(),
                Err(_) => stream.close(),
            }
        };
        tcp.read_start(echo).unwrap();
        let pestering = thread::spawn(move || pester(client));
        while event_loop.alive() {
            event_loop.lingering(host.backend_fd().unwrap(), || _ = event_loop.run(RunMode::Turn).unwrap());
            thread::yield_now();
        }
        pestering.join().unwrap();
        let bytes = (0..ROUNDS).map(|round| Ok(vec![round as u8]));
        assert_eq!(log.take(), bytes.chain([Err(Error::EOF)]).collect::<Vec<_>>());
        assert!(!event_loop.is_lingering());
        host.close().unwrap();
    });
}
