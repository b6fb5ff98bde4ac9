//! Bytes that the kernel has not taken yet.

use std::collections::VecDeque;
use std::io::IoSlice;
use std::ops::Range;

use super::Completion;
use super::send_file::FileRange;
use crate::sys::IOV_MAX;
use crate::sys::descriptor::Descriptor;
use crate::{Error, Payload, Result};

enum Content {
    Bytes(Payload, Range<usize>),
    File(FileRange),
}

struct Part {
    content: Content,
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
            let content = Content::Bytes(payload, 0..length);
            self.parts.push_back(Part { content, attachment: attachment.take(), completion: None });
        }
        self.parts.back_mut().expect("a part was just added").completion = Some(completion);
    }

    /// Bytes that belong to the request at the front.
    pub fn push_front(&mut self, bytes: Vec<u8>) {
        self.size += bytes.len();
        let range = 0..bytes.len();
        self.parts.push_front(Part {
            content: Content::Bytes(Box::new(bytes), range),
            attachment: None,
            completion: None,
        });
    }

    pub fn push_file(&mut self, range: FileRange, completion: Completion) {
        self.size += range.known_length();
        self.parts.push_back(Part { content: Content::File(range), attachment: None, completion: Some(completion) });
    }

    pub fn front_file(&self) -> Option<&FileRange> {
        match &self.parts.front()?.content {
            Content::File(range) => Some(range),
            Content::Bytes(..) => None,
        }
    }

    /// Notes what is left of the file at the front, and hands over its request if that is complete.
    pub fn advance_file(&mut self, rest: FileRange, is_complete: bool) -> Option<Completion> {
        self.size -= self.front_file()?.known_length() - rest.known_length();
        self.parts.front_mut()?.content = Content::File(rest);
        if is_complete { self.parts.pop_front()?.completion } else { None }
    }

    /// What the next system call should send. Bytes that have gone missing are `EFAULT` once they are at the front.
    /// Requests that are joined lose their bounds, which a socket of messages or a pipe with several writers shows.
    pub fn front(&self, may_join: bool) -> Result<(Vec<IoSlice<'_>>, Option<&Descriptor>)> {
        let last = (!may_join).then(|| self.parts.iter().position(|part| part.completion.is_some())).flatten();
        let count = last.map_or(IOV_MAX, |last| IOV_MAX.min(last + 1));
        let slices = self.parts.iter().take(count).enumerate().map_while(|(index, part)| match &part.content {
            Content::Bytes(payload, range) if index == 0 || part.attachment.is_none() => {
                (**payload).as_ref().get(range.clone()).map(IoSlice::new)
            }
            _ => None,
        });
        let slices = Some(slices.collect::<Vec<_>>()).filter(|slices| !slices.is_empty()).ok_or(Error::EFAULT)?;
        Ok((slices, self.parts.front().and_then(|part| part.attachment.as_ref())))
    }

    /// Drops `count` bytes from the front, and hands over the requests that this completes.
    pub fn advance(&mut self, mut count: usize, mut complete: impl FnMut(Completion)) {
        self.size -= count;
        while let Some(Part { content: Content::Bytes(_, range), attachment, .. }) = self.parts.front_mut() {
            let taken = count.min(range.len());
            count -= taken;
            range.start += taken;
            if taken > 0 {
                *attachment = None;
            }
            if range.start < range.end {
                return;
            }
            self.parts.pop_front().and_then(|part| part.completion).into_iter().for_each(&mut complete);
        }
    }

    pub fn into_completions(self) -> impl Iterator<Item = Completion> {
        self.parts.into_iter().filter_map(|part| part.completion)
    }
}
