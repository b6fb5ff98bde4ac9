use uvium_http::{
    Body, ChunkStart, Head, KNOWN_NAMES, METHODS, Parsed, Unusual, known_name, parse_chunk_start, parse_head,
};

fn parse(text: &str) -> Parsed<Head> {
    parse_head(text.as_bytes(), 16 * 1024, drop)
}

fn with_headers(headers: &str) -> Parsed<Head> {
    parse(&format!("POST / HTTP/1.1\r\n{headers}\r\n\r\n"))
}

#[test]
fn gives_the_places_of_a_heads_parts() {
    let text = "PUT /a?b=c HTTP/1.0\r\nHost: x\r\nEmpty:\r\nPadded: \t two words \r\nContent-Length: 012\r\n\r\nbody";
    let mut fields = Vec::new();
    let head = parse_head(text.as_bytes(), 200, |field| fields.push((&text[field.name], &text[field.value])));
    let head = head.unwrap().unwrap();
    assert_eq!((METHODS[head.method], &text[head.target], &text[head.length..]), ("PUT", "/a?b=c", "body"));
    assert_eq!((head.minor_version, head.body, head.keeps_alive, head.has_host), (0, Body::Length(12), false, true));
    assert_eq!(fields, [("Host", "x"), ("Empty", ""), ("Padded", "two words"), ("Content-Length", "012")]);
}

#[test]
fn reads_what_the_connection_header_asks() {
    let ask = |headers| with_headers(headers).unwrap().map(|head| (head.keeps_alive, head.upgrades)).unwrap();
    assert_eq!(ask("Connection: TE, Close"), (false, false));
    assert_eq!(ask("Connection: keep-alive, Upgrade\r\nUpgrade: websocket"), (true, true));
    assert_eq!(ask("Upgrade: websocket"), (true, false));
    assert!(parse("GET / HTTP/1.0\r\nConnection: keep-alive\r\n\r\n").unwrap().unwrap().keeps_alive);
}

#[test]
fn refuses_every_way_to_frame_a_body_but_the_plain_two() {
    for (headers, reason) in [
        ("Content-Length: 1\r\nContent-Length: 1", Unusual::Length),
        ("Content-Length: +1", Unusual::Length),
        ("Content-Length: 1, 1", Unusual::Length),
        ("Content-Length: 1 ", Unusual::Length),
        ("Content-Length: 9007199254740993", Unusual::Length),
        ("Transfer-Encoding: chunked\r\nContent-Length: 1", Unusual::Length),
        ("Content-Length: 1\r\nTransfer-Encoding: chunked", Unusual::TransferEncoding),
        ("Transfer-Encoding: gzip, chunked", Unusual::TransferEncoding),
        ("Transfer-Encoding:\tchunked", Unusual::TransferEncoding),
        ("Transfer-Encoding : chunked", Unusual::Syntax),
        ("Transfer-Encoding:\r\n chunked", Unusual::Syntax),
        ("A: b\nContent-Length: 1", Unusual::Syntax),
        ("A: b\rContent-Length: 1", Unusual::Syntax),
        ("Connection: upgrade\r\nUpgrade: x\r\nContent-Length: 1", Unusual::Connection),
        ("Proxy-Connection: close", Unusual::Connection),
        ("Expect: 100-continue", Unusual::Expect),
    ] {
        assert_eq!(with_headers(headers), Err(reason), "{headers:?}");
    }
    assert_eq!(parse("POST / HTTP/1.0\r\nTransfer-Encoding: chunked\r\n\r\n"), Err(Unusual::TransferEncoding));
}

#[test]
fn refuses_odd_request_lines_without_waiting_for_more() {
    for text in
        ["\r\nGET", "hello", "CONNECT", "get /", "GET  /", "GET http://a", "GET /é", "GET / HTTP/2", "GET / HTTP/1.1\n"]
    {
        assert!(parse(text).is_err(), "{text:?}");
    }
}

#[test]
fn waits_at_every_cut_of_a_usual_head() {
    for framing in ["Content-Length: 10", "Transfer-Encoding: chunked", "Upgrade: websocket"] {
        let text =
            format!("DELETE /a HTTP/1.1\r\nExpectation: a b\r\nConnection: keep-alive, Upgrade\r\n{framing}\r\n\r\n");
        for cut in 0..text.len() {
            assert_eq!(parse(&text[..cut]), Ok(None), "{:?}", &text[..cut]);
        }
        assert_eq!(parse(&text).unwrap().unwrap().length, text.len());
    }
}

#[test]
fn a_head_must_be_shorter_than_the_limit() {
    let text = b"GET / HTTP/1.1\r\n\r\n";
    assert!(matches!(parse_head(text, text.len() + 1, drop), Ok(Some(_))));
    assert_eq!(parse_head(text, text.len(), drop), Err(Unusual::Size));
    assert_eq!(parse_head(&text[..10], 10, drop), Err(Unusual::Size));
    assert_eq!(with_headers(&["A: b"; 101].join("\r\n")), Err(Unusual::Size));
}

#[test]
fn finds_plain_chunks_only() {
    assert_eq!(parse_chunk_start(b"1aF\r\ndata", false), Ok(Some(ChunkStart { length: 5, size: 0x1af })));
    let last = b"\r\n0\r\n\r\n";
    assert_eq!(parse_chunk_start(last, true), Ok(Some(ChunkStart { length: 7, size: 0 })));
    for cut in 0..last.len() {
        assert_eq!(parse_chunk_start(&last[..cut], true), Ok(None));
    }
    for odd in
        ["1\r\n", "\r\n\r\n", "\r\n1;a\r\n", "\r\n1 \r\n", "\r\n1\n", "\r\n0\r\nA", "\r\n0x1", "\r\n10000000000000"]
    {
        assert_eq!(parse_chunk_start(odd.as_bytes(), true), Err(Unusual::Chunk), "{odd:?}");
    }
}

#[test]
fn knows_each_listed_name_by_its_exact_letters() {
    for (index, name) in KNOWN_NAMES.iter().enumerate() {
        assert_eq!(known_name(name.as_bytes()), Some(index));
        assert_eq!(KNOWN_NAMES[index | 1], name.to_lowercase());
        for at in 0..name.len() {
            let mut other = name.as_bytes().to_vec();
            other[at] = b'!';
            assert_eq!(known_name(&other), None, "{name} at {at}");
        }
    }
    assert_eq!([&b"HOST"[..], b"Hxst", b""].map(known_name), [None; 3]);
}
