//! Load for a UDP echo server on loopback: `udp-load PORT SECONDS`. Prints the replies and the seconds.
//!
//! It keeps a window of datagrams in flight and never sleeps. Segmentation offload makes its sends cheap, so that the
//! server is the limit; the server still receives single datagrams.

use std::env;
use std::io::{ErrorKind, Result};
use std::net::UdpSocket;
use std::os::fd::AsRawFd;
use std::time::{Duration, Instant};

use nix::sys::socket::{MsgFlags, MultiHeaders, recvmmsg, setsockopt, sockopt};

const SIZE: usize = 64;
const BURST: usize = 32;
const WINDOW: usize = 128;

fn main() -> Result<()> {
    let [_, port, seconds] = &env::args().collect::<Vec<_>>()[..] else { panic!("usage: udp-load PORT SECONDS") };
    let duration = Duration::from_secs_f64(seconds.parse().expect("seconds"));
    let socket = UdpSocket::bind("127.0.0.1:0")?;
    socket.connect(("127.0.0.1", port.parse().expect("a port")))?;
    socket.set_nonblocking(true)?;
    setsockopt(&socket, sockopt::UdpGsoSegment, &(SIZE as i32))?;

    let (mut headers, mut space) = (MultiHeaders::<()>::preallocate(BURST, None), [[0; SIZE]; BURST]);
    let (start, mut last_reply, mut in_flight, mut replies) = (Instant::now(), Instant::now(), 0, 0);
    while start.elapsed() < duration {
        while in_flight + BURST <= WINDOW {
            socket.send(&[b'x'; SIZE * BURST])?;
            in_flight += BURST;
        }
        let mut buffers = space.each_mut().map(|buffer| [std::io::IoSliceMut::new(buffer)]);
        match recvmmsg(socket.as_raw_fd(), &mut headers, &mut buffers, MsgFlags::empty(), None) {
            Ok(received) => {
                let count = received.filter(|reply| reply.bytes == SIZE).count();
                (replies, in_flight, last_reply) = (replies + count, in_flight.saturating_sub(count), Instant::now());
            }
            Err(errno) if std::io::Error::from(errno).kind() != ErrorKind::WouldBlock => return Err(errno.into()),
            // What is still out has been dropped.
            Err(_) if last_reply.elapsed() > Duration::from_millis(20) => (in_flight, last_reply) = (0, Instant::now()),
            Err(_) => {}
        }
    }
    println!("{replies} {}", start.elapsed().as_secs_f64());
    Ok(())
}
