//! A stream over a device whose reads block, such as a console.

use std::collections::VecDeque;
use std::io::{IoSlice, Read};
use std::sync::Arc;

use super::errand::Errand;
use super::port::Herald;
use crate::sys::types::poller::Ready;
use crate::{Error, Result};

const READ_SIZE: usize = 64 * 1024;

pub trait Blocking: Send + Sync {
    /// Waits for input, on a thread of its own. `ECANCELED` if it is cancelled.
    fn read(&self, buffer: &mut [u8]) -> Result<usize>;

    /// Is called again and again until the read has returned.
    fn cancel_read(&self);

    /// Is called on the loop's thread.
    fn write(&self, bytes: &[u8]) -> Result<usize>;
}

pub struct BlockingStream {
    device: Arc<dyn Blocking>,
    herald: Herald,
    reading: Option<Errand<Result<Vec<u8>>>>,
    unread: VecDeque<u8>,
}

impl BlockingStream {
    pub fn new(device: Arc<dyn Blocking>, herald: Herald) -> Self {
        Self { device, herald, reading: None, unread: VecDeque::new() }
    }

    pub fn expect(&mut self, mut ready: Ready) -> Result<()> {
        if ready.contains(Ready::READABLE) && self.unread.is_empty() {
            let reading = match self.reading.take() {
                Some(reading) => reading,
                None => self.begin_read()?,
            };
            ready.set(Ready::READABLE, self.reading.insert(reading).outcome().is_some());
        }
        if !ready.is_empty() {
            self.herald.announce(ready);
        }
        Ok(())
    }

    fn begin_read(&self) -> Result<Errand<Result<Vec<u8>>>> {
        let device = self.device.clone();
        Errand::start(&self.herald, Ready::READABLE, move || {
            let mut bytes = vec![0; READ_SIZE];
            let count = device.read(&mut bytes)?;
            bytes.truncate(count);
            Ok(bytes)
        })
    }

    pub fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        if self.unread.is_empty() {
            let outcome = self.reading.as_ref().and_then(Errand::outcome).ok_or(Error::EAGAIN)?.clone();
            self.reading = None;
            self.unread =
                outcome.map_err(|error| if error == Error::ECANCELED { Error::EAGAIN } else { error })?.into();
        }
        Ok(self.unread.read(buffer)?)
    }

    /// What has been read by then is kept.
    pub fn pause(&self) {
        if let Some(reading) = &self.reading {
            reading.cancel_by(|| self.device.cancel_read());
        }
    }

    pub fn write(&self, buffers: &[IoSlice<'_>]) -> Result<usize> {
        self.device.write(&buffers.iter().map(|buffer| &**buffer).collect::<Vec<_>>().concat())
    }
}

impl Drop for BlockingStream {
    fn drop(&mut self) {
        self.pause();
    }
}
