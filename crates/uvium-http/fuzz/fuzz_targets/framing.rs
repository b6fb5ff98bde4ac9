//! Whatever is accepted must be framed as a naive reader of lines would frame it, wherever the input is cut.

#![no_main]

use libfuzzer_sys::fuzz_target;
use uvium_http::{Body, Field, Head, METHODS, parse_chunk_start, parse_head};

const MAX_SIZE: usize = 400;

fn check_lines(text: &str, head: &Head, fields: &[Field]) {
    let mut lines = text.strip_suffix("\r\n\r\n").expect("an empty line ends a head").split("\r\n");
    let first = format!("{} {} HTTP/1.{}", METHODS[head.method], &text[head.target.clone()], head.minor_version);
    assert_eq!(lines.next(), Some(&*first));
    let headers: Vec<_> = lines.map(|line| line.split_once(':').expect("a header has a colon")).collect();
    let headers: Vec<_> = headers.iter().map(|(name, value)| (*name, value.trim_matches([' ', '\t']))).collect();
    let found: Vec<_> = fields.iter().map(|field| (&text[field.name.clone()], &text[field.value.clone()])).collect();
    assert_eq!(found, headers);
    assert!(headers.iter().all(|(name, value)| !name.contains([' ', '\t']) && !value.contains(['\r', '\n', '\0'])));

    let values = |wanted| -> Vec<_> {
        headers.iter().filter(|(name, _)| name.eq_ignore_ascii_case(wanted)).map(|(_, value)| *value).collect()
    };
    let body = match (&values("content-length")[..], &values("transfer-encoding")[..]) {
        ([], []) => Body::None,
        ([digits], []) if digits.bytes().all(|byte| byte.is_ascii_digit()) => Body::Length(digits.parse().unwrap()),
        ([], [coding]) if coding.eq_ignore_ascii_case("chunked") => Body::Chunked,
        other => panic!("accepted {other:?}"),
    };
    assert_eq!(head.body, body);
    assert_eq!(head.has_host, !values("host").is_empty());
}

fn check_head(input: &[u8]) {
    let mut fields = Vec::new();
    let Ok(Some(head)) = parse_head(input, MAX_SIZE, |field| fields.push(field)) else { return };
    assert!(head.length < MAX_SIZE);
    // One character for each byte, so that places stay the same.
    let text: String = input[..head.length].iter().map(|&byte| if byte < 128 { byte.into() } else { '?' }).collect();
    check_lines(&text, &head, &fields);
    for cut in 0..head.length {
        assert!(!matches!(parse_head(&input[..cut], MAX_SIZE, drop), Ok(Some(_))), "a head ended early");
    }
    assert_eq!(parse_head(&input[..head.length], MAX_SIZE, drop), Ok(Some(head)));
}

fn check_chunk_start(input: &[u8], follows_data: bool) {
    let Ok(Some(start)) = parse_chunk_start(input, follows_data) else { return };
    let text = str::from_utf8(&input[..start.length]).unwrap();
    let line = text.strip_prefix(if follows_data { "\r\n" } else { "" }).unwrap();
    let digits = line.strip_suffix(if start.size == 0 { "\r\n\r\n" } else { "\r\n" }).unwrap();
    assert!(digits.bytes().all(|byte| byte.is_ascii_hexdigit()));
    assert_eq!(u64::from_str_radix(digits, 16), Ok(start.size));
    for cut in 0..start.length {
        assert_eq!(parse_chunk_start(&input[..cut], follows_data), Ok(None));
    }
}

fuzz_target!(|input: &[u8]| {
    check_head(input);
    check_chunk_start(input, false);
    check_chunk_start(input, true);
});
