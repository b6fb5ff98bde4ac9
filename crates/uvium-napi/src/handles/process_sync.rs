//! A child that is run to its end inside one call. JavaScript can be terminated between any two of its callbacks, which
//! would leave the child with nobody at its pipes.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use napi::bindgen_prelude::{BufferSlice, Uint8Array};
use napi::{Env, Result};
use napi_derive::napi;
use uvium::{Error, Exit, Loop, Pipe, Process, RunMode, Stdio, Timer};

use super::process::{NativeSpawnOptions, convert};
use crate::convert::thrown;

/// A limit of 0 is none.
#[napi(object, object_to_js = false)]
pub struct NativeChildLimits {
    pub timeout: f64,
    pub max_buffer: f64,
    pub kill_signal: i32,
}

#[napi(object, object_from_js = false)]
pub struct NativeChildOutcome<'env> {
    pub pid: i32,
    pub status: i32,
    pub signal: i32,
    /// 0, or the negative number of the limit that was reached, or else of the first failure of a pipe.
    pub error: i32,
    /// For each descriptor, what the child has written, if it is a pipe for that.
    pub output: Vec<Option<BufferSlice<'env>>>,
}

struct Run {
    child: Process,
    exit: Rc<Cell<Option<Exit>>>,
    stdio: Vec<Stdio>,
    limits: NativeChildLimits,
    output: RefCell<Vec<Option<Vec<u8>>>>,
    limit_error: Cell<Option<Error>>,
    pipe_error: Cell<Option<Error>>,
}

impl Run {
    fn abort(&self, reason: Error) {
        if self.limit_error.get().is_some() {
            return;
        }
        self.limit_error.set(Some(reason));
        let _ = self.child.kill(self.limits.kill_signal);
        // A grandchild may hold their other ends.
        for stdio in &self.stdio {
            if let Stdio::Pipe { pipe, .. } = stdio {
                pipe.close();
            }
        }
    }

    fn note(&self, result: uvium::Result<()>) {
        let error = result.err().filter(|error| ![Error::EOF, Error::ECANCELED].contains(error));
        self.pipe_error.set(self.pipe_error.get().or(error));
    }

    fn keep(&self, index: usize, bytes: &[u8]) {
        let mut output = self.output.borrow_mut();
        output[index].get_or_insert_default().extend_from_slice(bytes);
        let size: usize = output.iter().flatten().map(Vec::len).sum();
        if self.limits.max_buffer > 0.0 && size as f64 > self.limits.max_buffer {
            self.abort(Error::ENOBUFS);
        }
    }

    fn start_pipes(self: &Rc<Self>, inputs: Vec<Option<Uint8Array>>) {
        for (index, (stdio, input)) in self.stdio.iter().zip(inputs).enumerate() {
            let Stdio::Pipe { pipe, readable, writable, .. } = stdio else { continue };
            if *readable {
                if let Some(input) = input {
                    let run = self.clone();
                    self.note(pipe.write(input, move |_, result| run.note(result)));
                }
                let _ = pipe.shutdown(|_, _| {});
            }
            if *writable {
                self.output.borrow_mut()[index] = Some(Vec::new());
                let run = self.clone();
                self.note(pipe.read_start(move |_, chunk| run.note(chunk.map(|bytes| run.keep(index, bytes)))));
            }
        }
    }
}

fn run_on(
    event_loop: &Loop,
    mut options: NativeSpawnOptions,
    inputs: Vec<Option<Uint8Array>>,
    limits: NativeChildLimits,
) -> uvium::Result<Rc<Run>> {
    let windows = options.windows.take().map(Into::into).unwrap_or_default();
    let options = convert(options, |_| Pipe::new(event_loop, false))?;
    let timer = Timer::new(event_loop)?;
    let exit = Rc::new(Cell::new(None));
    let noted = exit.clone();
    let child = Process::spawn_with(event_loop, &options, windows, move |_, exit| noted.set(Some(exit)))?;
    // No error is returned from here on, or the caller would start the child once more.
    let (timeout, output) = (limits.timeout as u64, RefCell::new(vec![None; options.stdio.len()]));
    let (limit_error, pipe_error) = Default::default();
    let run = Rc::new(Run { child, exit, stdio: options.stdio, limits, output, limit_error, pipe_error });
    run.start_pipes(inputs);
    if timeout > 0 {
        let late = run.clone();
        timer.set_ref(false);
        run.note(timer.start(timeout, 0, move |_| late.abort(Error::ETIMEDOUT)));
    }
    run.note(event_loop.run(RunMode::Default).map(drop));
    Ok(run)
}

/// Gives a number, the negative error, if the child has not been started. `inputs` has an entry for each descriptor.
#[napi(catch_unwind)]
pub fn process_run<'env>(
    env: &'env Env,
    options: NativeSpawnOptions,
    inputs: Vec<Option<Uint8Array>>,
    limits: NativeChildLimits,
) -> Result<napi::Either<NativeChildOutcome<'env>, i32>> {
    let ended = Loop::new().and_then(|event_loop| {
        let ended = run_on(&event_loop, options, inputs, limits);
        event_loop.walk(|handle| handle.close());
        let _ = event_loop.run(RunMode::Default).and_then(|_| event_loop.close());
        ended
    });
    let run = match ended {
        Ok(run) => run,
        Err(error) => return Ok(napi::Either::B(error.errno())),
    };
    let exit = run.exit.take().ok_or_else(|| thrown(run.pipe_error.get().unwrap_or(Error::ESRCH)))?;
    let copy = |bytes: Option<Vec<u8>>| bytes.map(|bytes| BufferSlice::copy_from(env, bytes)).transpose();
    Ok(napi::Either::A(NativeChildOutcome {
        pid: run.child.pid(),
        status: exit.status,
        signal: exit.signal.unwrap_or(0),
        error: run.limit_error.get().or(run.pipe_error.get()).map_or(0, Error::errno),
        output: run.output.take().into_iter().map(copy).collect::<Result<_>>()?,
    }))
}
