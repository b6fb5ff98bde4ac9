use std::io::IoSlice;
use std::path::Path;

use super::{Failure, FileNumber, OwnedFile, RawFile, close, fsync, open, write_until_error};
use crate::sys::fs::io::read_appending;
use crate::sys::fs::stat::regular_size;
use crate::{Error, Loop, prefer_huge_pages};

const FIRST_GUESS: usize = 8 * 1024;
/// The most that is read from a file of unknown size, which may be endless.
const MAX_UNSIZED: usize = i32::MAX as usize;

/// Opens a file with `O_*` flags, and does [`read_to_end`].
pub fn read_file(path: &Path, flags: i32, max_size: u64) -> Result<Vec<u8>, Failure> {
    Reading::of_path(path, flags, max_size, Vec::new())?.finish()
}

/// Reads from the current position to the end. `EFBIG` at `fstat`, with nothing read, if the file says that it is
/// larger than `max_size`; and at `read` if one that has no size goes on for 2 GiB.
pub fn read_to_end(fd: RawFile, max_size: u64) -> Result<Vec<u8>, Failure> {
    Reading::of_descriptor(fd, max_size)?.finish()
}

/// A read of a whole file, after the steps that wait for nobody. For a regular file those are all.
pub struct Reading {
    fd: RawFile,
    opened: Option<OwnedFile>,
    bytes: Vec<u8>,
    state: State,
}

#[derive(PartialEq)]
enum State {
    Over,
    TooLarge,
    /// It is a pipe, a terminal or the like.
    Waiting,
}

impl Reading {
    /// Begins [`read_file`]. The memory of `room` is used if it is large enough.
    pub fn of_path(path: &Path, flags: i32, max_size: u64, room: Vec<u8>) -> Result<Self, Failure> {
        let file = open(path, flags, 0o666).map_err(Failure::at("open", path))?;
        let named = |failure: Failure| Failure::at(failure.syscall, path)(failure.error);
        let reading = Self::begin(file.number(), max_size, room).map_err(named)?;
        Ok(Self { opened: (reading.state != State::Over).then_some(file), ..reading })
    }

    /// Begins [`read_to_end`].
    pub fn of_descriptor(fd: RawFile, max_size: u64) -> Result<Self, Failure> {
        Self::begin(fd, max_size, Vec::new())
    }

    /// With more room than the file needs, one that has grown since its `fstat` is read past the bytes that are returned.
    fn begin(fd: RawFile, max_size: u64, mut bytes: Vec<u8>) -> Result<Self, Failure> {
        let size = regular_size(fd).map_err(Failure::during("fstat"))?;
        bytes.clear();
        let mut reading = Self { fd, opened: None, bytes, state: State::Waiting };
        match size {
            Some(size) if size > max_size => reading.state = State::TooLarge,
            // The files of /proc say that they are empty.
            Some(0) => reading.read_rest()?,
            Some(size) => reading.read_sized(size as usize).map_err(Failure::during("read"))?,
            None => {}
        }
        Ok(reading)
    }

    fn read_sized(&mut self, size: usize) -> crate::Result<()> {
        self.bytes.try_reserve_exact(size).map_err(|_| Error::ENOMEM)?;
        prefer_huge_pages(self.bytes.spare_capacity_mut());
        while self.bytes.len() < size && read_appending(self.fd, &mut self.bytes, None)? > 0 {}
        self.bytes.truncate(size);
        self.state = State::Over;
        Ok(())
    }

    fn read_once(&mut self) -> Result<(), Failure> {
        let failed = |error| Failure::during("read")(error);
        self.bytes.try_reserve(FIRST_GUESS).map_err(|_| failed(Error::ENOMEM))?;
        if read_appending(self.fd, &mut self.bytes, None).map_err(failed)? == 0 {
            (self.state, self.opened) = (State::Over, None);
        }
        if self.bytes.len() > MAX_UNSIZED { Err(failed(Error::EFBIG)) } else { Ok(()) }
    }

    fn read_rest(&mut self) -> Result<(), Failure> {
        while self.state == State::Waiting {
            self.read_once()?;
        }
        Ok(())
    }

    /// The file that has been opened, with nothing read, if it is too large. Its name may be gone by a second open.
    pub fn take_large_file(&mut self) -> Option<OwnedFile> {
        self.opened.take_if(|_| self.state == State::TooLarge)
    }

    /// Blocks until the end.
    pub fn finish(mut self) -> Result<Vec<u8>, Failure> {
        self.read_rest()?;
        if self.state == State::TooLarge { Err(Failure::during("fstat")(Error::EFBIG)) } else { Ok(self.bytes) }
    }

    /// Makes each read a job of its own, so that other work gets its turn, and the reading ends with the loop. `after`
    /// is called at once if none is needed.
    pub fn finish_on_pool(mut self, event_loop: &Loop, after: impl FnOnce(Result<Vec<u8>, Failure>) + 'static) {
        if self.state != State::Waiting {
            return after(self.finish());
        }
        let same_loop = event_loop.clone();
        let go_on =
            move |step: crate::Result<Result<Self, Failure>>| match step.map_err(Failure::during("read")).flatten() {
                Ok(reading) => reading.finish_on_pool(&same_loop, after),
                Err(failure) => after(Err(failure)),
            };
        // Only a closed loop refuses work, and that calls nobody back.
        let _ = event_loop.queue_work(move || self.read_once().map(|()| self), go_on);
    }
}

/// Opens a file with `O_*` flags, writes all of `data`, flushes it to the device if asked to, and closes it.
pub fn write_file(path: &Path, flags: i32, mode: u32, data: &[u8], flush: bool) -> Result<(), Failure> {
    let file = open(path, flags, mode).map_err(Failure::at("open", path))?;
    if !data.is_empty() {
        write_until_error(file.number(), &mut [IoSlice::new(data)], None).1.map_err(Failure::during("write"))?;
    }
    if flush {
        fsync(file.number()).map_err(Failure::during("fsync"))?;
    }
    close(file.into_number()).map_err(Failure::during("close"))
}

#[test]
fn nothing_that_was_in_the_room_is_read() {
    let (folder, expected) = (tempfile::tempdir().unwrap(), b"contents");
    let path = folder.path().join("file");
    std::fs::write(&path, expected).unwrap();
    for size in [0, 1, expected.len(), expected.len() * 2] {
        let reading = Reading::of_path(&path, 0, u64::MAX, vec![b'!'; size]);
        assert_eq!(reading.and_then(Reading::finish).unwrap(), expected);
    }
}
