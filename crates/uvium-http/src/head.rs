//! A request's line and headers.

use std::mem::MaybeUninit;
use std::ops::Range;

use crate::fields::Meaning;
use crate::{METHODS, Parsed, Unusual, partial};

/// A head with more is [`Unusual::Size`].
pub const MAX_FIELDS: usize = 100;

/// How the end of a request's body is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Body {
    /// No header speaks of one.
    None,
    /// After this many bytes, fewer than 2<sup>53</sup>.
    Length(u64),
    /// See [`parse_chunk_start`](crate::parse_chunk_start).
    Chunked,
}

/// One header, as places in the input. The value is without the blanks around it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Field {
    pub name: Range<usize>,
    pub value: Range<usize>,
}

/// What a head says.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Head {
    /// Its size, with the empty line.
    pub length: usize,
    /// An index of [`METHODS`].
    pub method: usize,
    /// Where the path and query stand in the input.
    pub target: Range<usize>,
    /// 0 or 1.
    pub minor_version: u8,
    /// What follows it.
    pub body: Body,
    /// Whether another request may follow.
    pub keeps_alive: bool,
    /// Whether it asks for another protocol. It has no body then.
    pub upgrades: bool,
    /// Whether it has a `Host` header.
    pub has_host: bool,
}

/// Parses the head at the start of `input`, if it is shorter than `max_size`. `field` is called with each header, and
/// perhaps with some of a head that then proves unusual.
pub fn parse_head(input: &[u8], max_size: usize, field: impl FnMut(Field)) -> Parsed<Head> {
    let input = &input[..input.len().min(max_size)];
    match parse_whole(input, field)? {
        Some(head) if head.length < max_size => Ok(Some(head)),
        None if input.len() < max_size => partial::check(input).map(|()| None),
        _ => Err(Unusual::Size),
    }
}

pub(crate) fn parse_whole(input: &[u8], mut field: impl FnMut(Field)) -> Parsed<Head> {
    let mut slots = [const { MaybeUninit::uninit() }; MAX_FIELDS];
    let mut request = httparse::Request::new(&mut []);
    let length = match request.parse_with_uninit_headers(input, &mut slots) {
        Ok(httparse::Status::Complete(length)) => length,
        Ok(httparse::Status::Partial) => return Ok(None),
        Err(httparse::Error::TooManyHeaders) => return Err(Unusual::Size),
        Err(_) => return Err(Unusual::Syntax),
    };
    let (Some(name), Some(path), Some(minor_version)) = (request.method, request.path, request.version) else {
        return Err(Unusual::Syntax);
    };
    let method = METHODS.iter().position(|known| *known == name).ok_or(Unusual::Method)?;
    if !path.starts_with('/') || !path.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err(Unusual::Target);
    }

    // httparse also takes empty lines before the head, and a bare LF. So every part must be just where it should.
    let mut lines = Lines { input, at: 0 };
    lines.expect_here(name.as_bytes())?;
    lines.at += 1;
    let target = lines.expect_here(path.as_bytes())?;
    lines.at += " HTTP/1.1".len();
    lines.expect_end()?;
    let mut meaning = Meaning::default();
    for header in request.headers.iter() {
        let name = lines.expect_here(header.name.as_bytes())?;
        lines.at += 1;
        let has_tab_before = lines.skip_blanks();
        let value = lines.at..lines.at + header.value.len();
        lines.at = value.end;
        lines.skip_blanks();
        meaning.note(header.name.as_bytes(), header.value, has_tab_before || lines.at > value.end)?;
        lines.expect_end()?;
        field(Field { name, value });
    }
    lines.expect_end()?;
    let (body, keeps_alive, upgrades) = meaning.conclude(minor_version)?;
    Ok(Some(Head { length, method, target, minor_version, body, keeps_alive, upgrades, has_host: meaning.has_host }))
}

struct Lines<'a> {
    input: &'a [u8],
    at: usize,
}

impl Lines<'_> {
    /// `part` is a slice of the input.
    fn expect_here(&mut self, part: &[u8]) -> Result<Range<usize>, Unusual> {
        let start = self.at;
        self.at += part.len();
        let is_here = self.input.get(start..).is_some_and(|rest| rest.as_ptr() == part.as_ptr());
        if is_here { Ok(start..self.at) } else { Err(Unusual::Syntax) }
    }

    /// Returns whether one was a tab.
    fn skip_blanks(&mut self) -> bool {
        let mut has_tab = false;
        while let Some(&blank @ (b' ' | b'\t')) = self.input.get(self.at) {
            has_tab |= blank == b'\t';
            self.at += 1;
        }
        has_tab
    }

    #[inline]
    fn expect_end(&mut self) -> Result<(), Unusual> {
        self.at += 2;
        if self.input.get(self.at - 2..self.at) == Some(b"\r\n") { Ok(()) } else { Err(Unusual::Syntax) }
    }
}
