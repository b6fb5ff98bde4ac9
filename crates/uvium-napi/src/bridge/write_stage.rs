//! Small writes on their way from JavaScript.
//!
//! A command is five numbers: the stream's id, an offset and a length in the staged bytes, the index of the stream's
//! next command or 0, and whether a callback waits for the bytes up to here. Only a stream's first command has the id;
//! the others have -1. The number after the last place for a command is how many there are.

use std::io::IoSlice;
use std::iter::successors;
use std::rc::Rc;

use napi::bindgen_prelude::{Int32Array, Uint8Array};
use uvium::{Error, Result, Stream};

use super::{Bridge, EventKind, Inbox};
use crate::convert::status;

type Command = [i32; 5];

pub struct WriteStage {
    commands: Int32Array,
    bytes: Uint8Array,
}

/// Records the end of a write: once for each callback.
pub fn report_write(inbox: &Rc<Inbox>, id: u32, callbacks: i32) -> impl Fn(&Stream, Result<()>) + use<> {
    let inbox = inbox.clone();
    move |_, result| (0..callbacks).for_each(|_| inbox.push(EventKind::Written, id, status(result), 0))
}

impl WriteStage {
    /// JavaScript keeps both arrays private, so nothing can detach them.
    pub fn new(commands: Int32Array, bytes: Uint8Array) -> Self {
        Self { commands, bytes }
    }

    /// For a Worker that has been terminated inside a callback, and so could not ask for it.
    pub fn flush_rest(&self, bridge: &Bridge) {
        self.flush(bridge, self.commands.last().map_or(0, |&count| count as usize));
    }

    /// Makes one write for each stream in the first `count` commands.
    pub fn flush(&self, bridge: &Bridge, count: usize) {
        let commands: &[Command] = &self.commands.as_chunks().0[..count];
        let (mut slices, mut ends) = (Vec::new(), Vec::new());
        for index in 0..count {
            let Ok(id) = u32::try_from(commands[index][0]) else { continue };
            let Ok(stream) = bridge.get::<Stream>(id) else { continue };
            self.gather(commands, index, &mut slices, &mut ends);
            let report = |callbacks: usize| report_write(&bridge.inbox, id, callbacks as i32);
            let mut unwritten = &mut slices[..];
            // When nobody waits to hear of it, a write that goes out at once needs no request.
            if ends.is_empty() {
                match stream.try_write(unwritten, None) {
                    Ok(written) => IoSlice::advance_slices(&mut unwritten, written),
                    Err(Error::EAGAIN) => {}
                    Err(_) => continue,
                }
                if unwritten.is_empty() {
                    continue;
                }
            }
            if let Err(error) = stream.write_joined(unwritten, &ends, report) {
                // The call that staged these bytes has returned, so only its callback can hear of this.
                let report = report(ends.len());
                stream.after_writes(move |stream| report(stream, Err(error)));
            }
        }
    }

    /// Finds one stream's bytes, and where its writes with callbacks end.
    fn gather<'a>(&'a self, commands: &[Command], first: usize, slices: &mut Vec<IoSlice<'a>>, ends: &mut Vec<usize>) {
        slices.clear();
        ends.clear();
        let (mut run, mut total) = (0..0, 0);
        let chain = successors(Some(commands[first]), |&[.., next, _]| (next > 0).then(|| commands[next as usize]));
        for [_, at, length, _, callback] in chain {
            // Neighbours on the stage make one slice.
            if at as usize != run.end {
                slices.extend((!run.is_empty()).then(|| IoSlice::new(&self.bytes[run])));
                run = at as usize..at as usize;
            }
            run.end += length as usize;
            total += length as usize;
            ends.extend((callback != 0).then_some(total));
        }
        slices.push(IoSlice::new(&self.bytes[run]));
    }
}
