//! Small writes on their way from JavaScript.
//!
//! A command is five numbers: the stream's id, an offset and a length in the staged bytes, the index of the stream's
//! next command or 0, and how many callbacks wait. Only a stream's first command has the id and the callbacks; the
//! others have -1 for an id. After a flush, the last number says whether the stream is left with a backlog.

use std::cell::RefCell;
use std::io::IoSlice;
use std::iter::successors;
use std::rc::Rc;

use napi::bindgen_prelude::{Int32Array, Uint8Array};
use napi_derive::napi;
use uvium::{Error, Result, Stream};

use super::{Bridge, EventKind, Inbox};
use crate::convert::status;

/// With the number of callbacks: if the kernel takes everything, they need not wait for the loop's pending phase.
#[napi]
pub const PROMPT: i32 = 1 << 30;

type Command = [i32; 5];

pub struct WriteStage {
    commands: RefCell<Int32Array>,
    bytes: Uint8Array,
}

/// Records the end of a write: once for each callback, or once if it failed and has none.
pub fn report_write(inbox: &Rc<Inbox>, id: u32, callbacks: i32) -> impl Fn(&Stream, Result<()>) + use<> {
    let inbox = inbox.clone();
    move |_, result| {
        if callbacks == 0 && result.is_err() {
            inbox.push(EventKind::WriteFailed, id, status(result), 0);
        }
        (0..callbacks).for_each(|_| inbox.push(EventKind::Written, id, status(result), 0));
    }
}

impl WriteStage {
    /// JavaScript keeps both arrays private, so nothing can detach them.
    pub fn new(commands: Int32Array, bytes: Uint8Array) -> Self {
        Self { commands: commands.into(), bytes }
    }

    /// Makes one write for each stream in the first `count` commands.
    pub fn flush(&self, bridge: &Bridge, count: usize) {
        let mut commands = self.commands.borrow_mut();
        // SAFETY: JavaScript is suspended in this call, and the array is neither shared nor detachable.
        let commands: &mut [Command] = &mut unsafe { commands.as_mut() }.as_chunks_mut().0[..count];
        let mut slices = Vec::new();
        for index in 0..count {
            let [id, .., wanted] = commands[index];
            let callbacks = wanted & !PROMPT;
            let Ok(id) = u32::try_from(id) else { continue };
            let Ok(stream) = bridge.get::<Stream>(id) else { continue };
            let chain = successors(Some(commands[index]), |&[.., next, _]| (next > 0).then(|| commands[next as usize]));
            slices.clear();
            slices.extend(chain.map(|[_, at, length, ..]| IoSlice::new(&self.bytes[at as usize..][..length as usize])));
            commands[index][4] = 0;
            let mut unwritten = &mut slices[..];
            // When nobody waits to hear of it, a write that goes out at once needs no request.
            if callbacks == 0 || wanted & PROMPT != 0 {
                match stream.try_write(unwritten, None) {
                    Ok(written) => IoSlice::advance_slices(&mut unwritten, written),
                    Err(Error::EAGAIN) => {}
                    Err(error) => {
                        report_write(&bridge.inbox, id, callbacks)(&stream, Err(error));
                        continue;
                    }
                }
                if unwritten.is_empty() {
                    (0..callbacks).for_each(|_| bridge.inbox.push(EventKind::Written, id, 0, 0));
                    continue;
                }
            }
            if let Err(error) = stream.write_copy(unwritten, report_write(&bridge.inbox, id, callbacks)) {
                // The call that staged these bytes has returned, so only its callback can hear of this.
                report_write(&bridge.inbox, id, callbacks)(&stream, Err(error));
            }
            commands[index][4] = (stream.write_queue_size() > 0).into();
        }
    }
}
