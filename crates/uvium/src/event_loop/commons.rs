use std::cell::{RefCell, RefMut};

use crate::sys::descriptor::Descriptor;

/// What the handles of one loop share.
#[derive(Default)]
pub(crate) struct Commons {
    buffer: RefCell<Vec<u8>>,
    /// Closed to make room when the process is out of descriptors.
    pub spare: RefCell<Option<Descriptor>>,
}

impl Commons {
    /// Memory to receive into, which keeps its contents until a larger size is asked for.
    pub fn buffer(&self, size: usize) -> RefMut<'_, [u8]> {
        RefMut::map(self.buffer.borrow_mut(), |buffer| {
            if buffer.len() < size {
                // Unlike `resize`, this leaves the pages untouched.
                *buffer = vec![0; size];
            }
            &mut buffer[..size]
        })
    }
}
