//! The headers that bear on framing. Each may stand once, in its plainest form.

use crate::{Body, Unusual};

/// So that a length is exact as a JavaScript number.
const MAX_DIGITS: usize = 15;

#[derive(Default)]
pub(crate) struct Meaning {
    pub has_host: bool,
    body: Option<Body>,
    connection: Option<Connection>,
    has_upgrade: bool,
}

#[derive(Clone, Copy, Default)]
struct Connection {
    close: bool,
    keep_alive: bool,
    upgrade: bool,
}

impl Meaning {
    /// Parsers differ on a value that `is_padded` with tabs or trailing blanks.
    #[inline]
    pub fn note(&mut self, name: &[u8], value: &[u8], is_padded: bool) -> Result<(), Unusual> {
        let is = |known: &str| name.eq_ignore_ascii_case(known.as_bytes());
        match name.len() {
            4 if is("host") => self.has_host = true,
            6 if is("expect") => return Err(Unusual::Expect),
            7 if is("upgrade") => {
                require(!self.has_upgrade && !value.is_empty(), Unusual::Connection)?;
                self.has_upgrade = true;
            }
            10 if is("connection") => {
                require(self.connection.is_none() && !is_padded, Unusual::Connection)?;
                self.connection = Some(read_connection(value)?);
            }
            14 if is("content-length") => {
                let is_number = (1..=MAX_DIGITS).contains(&value.len()) && value.iter().all(u8::is_ascii_digit);
                require(self.body.is_none() && is_number && !is_padded, Unusual::Length)?;
                self.body = Some(Body::Length(value.iter().fold(0, |sum, digit| sum * 10 + u64::from(digit - b'0'))));
            }
            // llhttp reads it as `Connection`.
            16 if is("proxy-connection") => return Err(Unusual::Connection),
            17 if is("transfer-encoding") => {
                let is_chunked = value.eq_ignore_ascii_case(b"chunked");
                require(self.body.is_none() && is_chunked && !is_padded, Unusual::TransferEncoding)?;
                self.body = Some(Body::Chunked);
            }
            _ => {}
        }
        Ok(())
    }

    /// The body, whether the connection is kept alive, and whether it is upgraded.
    pub fn conclude(&self, minor_version: u8) -> Result<(Body, bool, bool), Unusual> {
        let (body, connection) = (self.body.unwrap_or(Body::None), self.connection.unwrap_or_default());
        let upgrades = self.has_upgrade && connection.upgrade;
        require(minor_version == 1 || body != Body::Chunked, Unusual::TransferEncoding)?;
        require(!(connection.close && connection.keep_alive), Unusual::Connection)?;
        require(!upgrades || matches!(body, Body::None | Body::Length(0)), Unusual::Connection)?;
        Ok((body, if minor_version == 1 { !connection.close } else { connection.keep_alive }, upgrades))
    }
}

fn read_connection(value: &[u8]) -> Result<Connection, Unusual> {
    let mut connection = Connection::default();
    for (index, option) in value.split(|&byte| byte == b',').enumerate() {
        let option = option.strip_prefix(b" ").filter(|_| index > 0).unwrap_or(option);
        let is_word = !option.is_empty() && option.iter().all(|&byte| byte.is_ascii_alphanumeric() || byte == b'-');
        require(is_word, Unusual::Connection)?;
        connection.close |= option.eq_ignore_ascii_case(b"close");
        connection.keep_alive |= option.eq_ignore_ascii_case(b"keep-alive");
        connection.upgrade |= option.eq_ignore_ascii_case(b"upgrade");
    }
    Ok(connection)
}

fn require(holds: bool, otherwise: Unusual) -> Result<(), Unusual> {
    if holds { Ok(()) } else { Err(otherwise) }
}
