//! Bytes that the kernel has not taken yet.

use std::collections::VecDeque;
use std::io::IoSlice;

use super::Completion;
use crate::sys::IOV_MAX;
use crate::sys::descriptor::Descriptor;
use crate::{Error, Result};

/// Bytes to write. They are looked up again for every attempt; if they have shrunk, the write fails with `EFAULT`.
pub type Payload = Box<dyn AsRef<[u8]>>;

struct Part {
    payload: Payload,
    written: usize,
    length: usize,
    /// Goes out with the part's first byte.
    attachment: Option<Descriptor>,
    /// Set on the last part of a request.
    completion: Option<Completion>,
}

#[derive(Default)]
pub(super) struct WriteQueue {
    parts: VecDeque<Part>,
    size: usize,
}

impl WriteQueue {
    pub fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn push(&mut self, mut payloads: Vec<Payload>, mut attachment: Option<Descriptor>, completion: Completion) {
        payloads.retain(|payload| !(**payload).as_ref().is_empty());
        if payloads.is_empty() {
            payloads.push(Box::new([]));
        }
        for payload in payloads {
            let length = (*payload).as_ref().len();
            self.size += length;
            self.parts.push_back(Part { payload, written: 0, length, attachment: attachment.take(), completion: None });
        }
        self.parts.back_mut().expect("a part was just added").completion = Some(completion);
    }

    /// What the next system call should send.
    pub fn front(&self) -> Result<(Vec<IoSlice<'_>>, Option<&Descriptor>)> {
        let parts = self.parts.iter().take(IOV_MAX).enumerate();
        let slices = parts.take_while(|(index, part)| *index == 0 || part.attachment.is_none()).map(|(_, part)| {
            (*part.payload).as_ref().get(part.written..part.length).map(IoSlice::new).ok_or(Error::EFAULT)
        });
        Ok((slices.collect::<Result<_>>()?, self.parts.front().and_then(|part| part.attachment.as_ref())))
    }

    /// Drops `count` bytes from the front, and hands over the requests that this completes.
    pub fn advance(&mut self, mut count: usize, mut complete: impl FnMut(Completion)) {
        self.size -= count;
        while let Some(part) = self.parts.front_mut() {
            let taken = count.min(part.length - part.written);
            count -= taken;
            part.written += taken;
            if taken > 0 {
                part.attachment = None;
            }
            if part.written < part.length {
                return;
            }
            self.parts.pop_front().and_then(|part| part.completion).into_iter().for_each(&mut complete);
        }
    }

    pub fn into_completions(self) -> impl Iterator<Item = Completion> {
        self.parts.into_iter().filter_map(|part| part.completion)
    }
}
