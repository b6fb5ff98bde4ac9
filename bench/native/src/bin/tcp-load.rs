//! Load for a TCP echo server on loopback: `tcp-load MODE PORT SECONDS COUNT`. Prints the work done and the seconds.

use std::io::{Read, Result, Write};
use std::net::{Shutdown, TcpStream};
use std::time::{Duration, Instant};
use std::{env, thread};

use mio::{Events, Interest, Poll, Token};

const MESSAGE: [u8; 64] = [b'x'; 64];

struct Load {
    port: u16,
    duration: Duration,
    count: usize,
}

impl Load {
    fn connect(&self) -> Result<TcpStream> {
        let stream = TcpStream::connect(("127.0.0.1", self.port))?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(Duration::from_secs(10)))?;
        Ok(stream)
    }

    /// Calls `work` until the time is up, and adds up what it returns.
    fn repeat(&self, mut work: impl FnMut() -> Result<usize>) -> Result<()> {
        let (start, mut total) = (Instant::now(), 0);
        while start.elapsed() < self.duration {
            total += work()?;
        }
        println!("{total} {}", start.elapsed().as_secs_f64());
        Ok(())
    }

    /// `count` connections, each with one message in flight. Never sleeps, so that its wake-ups are not measured.
    fn exchange(&self, open: impl Fn() -> Result<TcpStream>, message: &[u8], expected: &[u8]) -> Result<()> {
        let mut poll = Poll::new()?;
        let mut streams = Vec::new();
        for index in 0..self.count {
            let mut stream = open()?;
            stream.write_all(message)?;
            stream.set_nonblocking(true)?;
            let mut stream = mio::net::TcpStream::from_std(stream);
            poll.registry().register(&mut stream, Token(index), Interest::READABLE)?;
            streams.push(stream);
        }
        let (mut events, mut reply) = (Events::with_capacity(1024), vec![0; expected.len()]);
        self.repeat(|| {
            poll.poll(&mut events, Some(Duration::ZERO))?;
            for event in &events {
                streams[event.token().0].read_exact(&mut reply)?;
                assert_eq!(reply, expected);
                streams[event.token().0].write_all(message)?;
            }
            Ok(events.iter().count())
        })
    }

    /// The same in binary WebSocket frames of 64 bytes.
    fn websocket(&self) -> Result<()> {
        const MASK: u8 = 0x55;
        let open = || {
            let mut stream = self.connect()?;
            let upgrade = "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13";
            write!(
                stream,
                "GET / HTTP/1.1\r\nHost: x\r\n{upgrade}\r\nSec-WebSocket-Key: {}==\r\n\r\n",
                "A".repeat(22)
            )?;
            let mut answer = [0; 1024];
            let length = stream.read(&mut answer)?;
            assert!(answer.starts_with(b"HTTP/1.1 101") && answer[..length].ends_with(b"\r\n\r\n"));
            Ok(stream)
        };
        let frame = [&[0x82, 0x80 | 58][..], &[MASK; 4], &[b'x' ^ MASK; 58]].concat();
        self.exchange(open, &frame, &[&[0x82, 58], &MESSAGE[..58]].concat())
    }

    /// `count` messages a second on one connection.
    fn paced(&self) -> Result<()> {
        let mut stream = self.connect()?;
        self.repeat(|| {
            thread::sleep(Duration::from_secs(1) / self.count as u32);
            round_trip(&mut stream)
        })
    }

    /// Sends without pause on one connection, and counts the bytes that come back.
    fn bulk(&self) -> Result<()> {
        let mut stream = self.connect()?;
        let mut sender = stream.try_clone()?;
        let sending = thread::spawn(move || while sender.write_all(&[b'x'; 256 * 1024]).is_ok() {});
        let mut buffer = vec![0; 1024 * 1024];
        self.repeat(|| stream.read(&mut buffer))?;
        stream.shutdown(Shutdown::Both)?;
        sending.join().expect("the sender does not panic");
        Ok(())
    }

    /// Connects `count` at a time, exchanges a message and resets, which leaves no port in TIME_WAIT.
    fn churn(&self) -> Result<()> {
        self.repeat(|| {
            let mut streams = (0..self.count).map(|_| self.connect()).collect::<Result<Vec<_>>>()?;
            streams.iter_mut().try_for_each(|stream| stream.write_all(&MESSAGE))?;
            for mut stream in streams {
                stream.read_exact(&mut [0; MESSAGE.len()])?;
                socket2::SockRef::from(&stream).set_linger(Some(Duration::ZERO))?;
            }
            Ok(self.count)
        })
    }

    /// Opens `count` connections, uses each once, reports, and holds them for the duration.
    fn hold(&self) -> Result<()> {
        let open = |_| self.connect().and_then(|mut stream| round_trip(&mut stream).map(|_| stream));
        let streams = (0..self.count).map(open).collect::<Result<Vec<_>>>()?;
        println!("{} 0", streams.len());
        thread::sleep(self.duration);
        Ok(())
    }
}

fn round_trip(stream: &mut TcpStream) -> Result<usize> {
    stream.write_all(&MESSAGE)?;
    stream.read_exact(&mut [0; MESSAGE.len()]).map(|()| 1)
}

fn main() -> Result<()> {
    let [_, mode, port, seconds, count] = &env::args().collect::<Vec<_>>()[..] else {
        panic!("usage: tcp-load MODE PORT SECONDS COUNT")
    };
    let load = Load {
        port: port.parse().expect("a port"),
        duration: Duration::from_secs_f64(seconds.parse().expect("seconds")),
        count: count.parse().expect("a count"),
    };
    match mode.as_str() {
        "echo" => load.exchange(|| load.connect(), &MESSAGE, &MESSAGE),
        "websocket" => load.websocket(),
        "paced" => load.paced(),
        "bulk" => load.bulk(),
        "churn" => load.churn(),
        "hold" => load.hold(),
        _ => panic!("unknown mode {mode}"),
    }
}
