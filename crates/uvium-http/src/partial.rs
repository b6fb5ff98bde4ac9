//! A head that is not all there. It is worth waiting for only if it can still become a usual one: whoever sends
//! nonsense must get the answer at once.

use crate::head::parse_whole;
use crate::{METHODS, Unusual};

pub(crate) fn check(input: &[u8]) -> Result<(), Unusual> {
    let start = input.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
    let line = &input[start..];
    let ending = match line {
        [.., b'\r'] => b"\n".to_vec(),
        _ if start == 0 => rest_of_request_line(line)?,
        _ => rest_of_header(line),
    };
    parse_whole(&[input, &ending, b"\r\n"].concat(), drop)?.map(drop).ok_or(Unusual::Syntax)
}

fn rest_of_request_line(line: &[u8]) -> Result<Vec<u8>, Unusual> {
    let rest_of =
        |start: &[u8], words: &[&'static str]| words.iter().find_map(|word| word.as_bytes().strip_prefix(start));
    match line.splitn(3, |&byte| byte == b' ').collect::<Vec<_>>()[..] {
        [method] => Ok([rest_of(method, &METHODS).ok_or(Unusual::Method)?, b" / HTTP/1.1\r\n"].concat()),
        [_, _] => Ok(b"/ HTTP/1.1\r\n".to_vec()),
        [.., version] => Ok([rest_of(version, &["HTTP/1.1", "HTTP/1.0"]).ok_or(Unusual::Syntax)?, b"\r\n"].concat()),
        [] => Err(Unusual::Syntax),
    }
}

fn rest_of_header(line: &[u8]) -> Vec<u8> {
    let Some(colon) = line.iter().position(|&byte| byte == b':') else {
        // With a further letter, the name is none of those that mean something.
        return if line.is_empty() { Vec::new() } else { b"~: \r\n".to_vec() };
    };
    let (name, value) = (&line[..colon], line[colon + 1..].trim_ascii_start());
    let is = |known: &str| name.eq_ignore_ascii_case(known.as_bytes());
    let rest: &[u8] = match value {
        _ if is("transfer-encoding") => b"chunked".get(value.len()..).unwrap_or_default(),
        [] if is("content-length") => b"0",
        _ if is("connection") || is("upgrade") => b"x",
        _ => b"",
    };
    [rest, b"\r\n"].concat()
}
