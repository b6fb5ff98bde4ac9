use crate::{Error, Result};

/// Fills `bytes` from the system's source of cryptographic randomness. May block early in the machine's life.
pub fn random(bytes: &mut [u8]) -> Result<()> {
    getrandom::fill(bytes)
        .map_err(|error| error.raw_os_error().map_or(Error::EIO, |code| std::io::Error::from_raw_os_error(code).into()))
}
