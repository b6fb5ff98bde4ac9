mod support;

use std::io::{IoSlice, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::thread;

use support::with_loop;
use uvium::{Error, RunMode, Stream, Tcp, TcpBindOptions, format_host, parse_address};

fn loopback() -> SocketAddr {
    parse_address("127.0.0.1", 0).unwrap()
}

fn echo(stream: &Stream, chunk: uvium::Result<&[u8]>) {
    match chunk {
        Ok(bytes) => stream.write_copy(&[IoSlice::new(bytes)], |_, result| result.unwrap()).unwrap(),
        Err(error) => {
            assert_eq!(error, Error::EOF);
            stream.shutdown(|stream, _| stream.close()).unwrap();
        }
    }
}

#[test]
fn echoes_more_than_the_kernel_buffers() {
    with_loop(|event_loop| {
        let server = Tcp::new(event_loop).unwrap();
        server.bind(loopback(), TcpBindOptions::default()).unwrap();
        let serve_one = |server: &Stream, result: uvium::Result<()>| {
            let peer = Tcp::new(server.event_loop()).unwrap();
            result.and_then(|()| server.accept(&peer)).unwrap();
            peer.read_start(echo).unwrap();
            server.close();
        };
        server.listen(1, serve_one).unwrap();
        let mut client = TcpStream::connect(server.sockname().unwrap()).unwrap();
        let talking = thread::spawn(move || {
            let (sent, mut received) = ((0..4_000_000u32).flat_map(u32::to_le_bytes).collect::<Vec<_>>(), Vec::new());
            client.write_all(&sent).unwrap();
            client.shutdown(Shutdown::Write).unwrap();
            client.read_to_end(&mut received).unwrap();
            sent == received
        });
        event_loop.run(RunMode::Default).unwrap();
        assert!(talking.join().unwrap());
    });
}

#[test]
fn an_ipv6_zone_survives_a_round_trip() {
    let zone = if cfg!(windows) {
        "1"
    } else if cfg!(target_os = "macos") {
        "lo0"
    } else {
        "lo"
    };
    let host = format!("fe80::1%{zone}");
    assert_eq!(format_host(&parse_address(&host, 0).unwrap()), host);
    assert_eq!(parse_address("127.0.0.1%lo", 0), Err(Error::EINVAL));
}
