//! HTTP/1.1 request framing: bytes in, the places of a request's parts out. No I/O and no state.
//!
//! It has one opinion. What is plainly well-formed is parsed, and everything else is [`Unusual`], whether it is an error
//! or just rare. The caller gives such input to the parser that has the last word, so two never disagree on where a
//! request ends.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod chunk;
mod fields;
mod head;
mod names;
mod partial;

pub use chunk::{ChunkStart, parse_chunk_start};
pub use head::{Body, Field, Head, MAX_FIELDS, parse_head};
pub use names::{KNOWN_NAMES, METHODS, known_name};

/// Why input is not for this parser.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Unusual {
    Syntax,
    Method,
    Target,
    Size,
    Length,
    TransferEncoding,
    Connection,
    Expect,
    Chunk,
}

impl Unusual {
    /// Every reason, in the order of their numbers.
    pub const ALL: [Self; 9] = [
        Self::Syntax,
        Self::Method,
        Self::Target,
        Self::Size,
        Self::Length,
        Self::TransferEncoding,
        Self::Connection,
        Self::Expect,
        Self::Chunk,
    ];

    /// A clause that can follow "because".
    pub fn reason(self) -> &'static str {
        match self {
            Self::Syntax => "a request is not plainly well-formed",
            Self::Method => "a request has a rare method",
            Self::Target => "a request's target is no plain path",
            Self::Size => "a request's head is large",
            Self::Length => "a request has an odd Content-Length",
            Self::TransferEncoding => "a request has an odd Transfer-Encoding",
            Self::Connection => "a request has odd Connection or Upgrade headers",
            Self::Expect => "a request has an Expect header",
            Self::Chunk => "a body has trailers, chunk extensions or an odd chunk",
        }
    }
}

/// `None` means that the input is usual so far, and more is needed.
pub type Parsed<T> = Result<Option<T>, Unusual>;
