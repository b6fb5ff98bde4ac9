//! File operations that carry bytes. A pool thread only ever sees copies of JavaScript's memory.

use std::io::{IoSlice, IoSliceMut};
use std::mem::take;

use napi::bindgen_prelude::*;
use napi_derive::napi;
use uvium::fs::{Failure, Reading};
use uvium::{Error, Payload, fs};

use super::reply::{WithArguments, deliverer};
use super::{Answer, Reply, queued, request, spares};
use crate::bridge::HeldBytes;
use crate::convert::Offset;
use crate::paths::PathArg;

#[napi]
pub const FS_PIECE_SIZE: u32 = fs::PIECE_SIZE as u32;

fn hold(env: &Env, views: &[Unknown]) -> Result<Vec<HeldBytes>> {
    views.iter().map(|view| HeldBytes::new(env, view)).collect()
}

fn copy_of(data: &[u8]) -> Option<Vec<u8>> {
    let mut copy = Vec::new();
    copy.try_reserve_exact(data.len()).ok()?;
    copy.extend_from_slice(data);
    Some(copy)
}

/// Spreads what it is given over `views`, in order.
fn scatter(views: Vec<HeldBytes>) -> impl FnMut(&[u8]) -> uvium::Result<()> {
    let mut rooms: Vec<_> = views.into_iter().rev().map(|view| (0..view.as_ref().len(), view)).collect();
    move |mut bytes| {
        while let (Some((room, view)), [_, ..]) = (rooms.last_mut(), bytes) {
            let (head, rest) = bytes.split_at(bytes.len().min(room.len()));
            view.overwrite(room.start, head).ok_or(Error::EFAULT)?;
            (room.start, bytes) = (room.start + head.len(), rest);
            if room.start == room.end {
                rooms.pop();
            }
        }
        Ok(())
    }
}

#[napi(catch_unwind)]
pub fn fs_read(
    env: Env,
    key: u32,
    id: i32,
    fd: i32,
    #[napi(ts_arg_type = "Uint8Array[]")] views: Vec<Unknown>,
    offset: Offset,
) -> Result<Answer> {
    let mut views = hold(&env, &views)?;
    let length = views.iter().map(|view| view.as_ref().len()).sum();
    let Ok(id) = u32::try_from(id) else {
        if let [only] = &mut views[..] {
            return Reply::from(only.lend(|bytes| fs::read(fd, &mut [IoSliceMut::new(bytes)], offset.0)))
                .into_answer(&env);
        }
        // The views may overlap, or be more than one call takes.
        let read = fs::read_up_to(fd, length, offset.0).and_then(|bytes| scatter(views)(&bytes).map(|()| bytes.len()));
        return Reply::from(read).into_answer(&env);
    };
    Ok(queued(key, id, |bridge| {
        let deliver = deliverer(bridge, id);
        fs::queue_read(&bridge.event_loop, (fd, offset.0), length, scatter(views), |read| deliver(read.into()))
    }))
}

/// Like `fsRead` from the current position, for a caller who does not mind other reads coming between the pieces.
#[napi(catch_unwind)]
pub fn fs_read_in_pieces(
    env: Env,
    key: u32,
    id: u32,
    fd: i32,
    #[napi(ts_arg_type = "Uint8Array")] view: Unknown,
) -> Result<Answer> {
    let view = HeldBytes::new(&env, &view)?;
    let length = view.as_ref().len();
    Ok(queued(key, id, |bridge| {
        let deliver = deliverer(bridge, id);
        fs::queue_read_in_pieces(&bridge.event_loop, (fd, None), length, scatter(vec![view]), |read| {
            deliver(read.into())
        })
    }))
}

/// Reads from the page cache. Returns the count, or -1 if the read must be made on the pool.
#[napi(catch_unwind)]
pub fn fs_read_cached(fd: i32, #[napi(ts_arg_type = "Uint8Array")] mut view: BufferSlice, offset: Offset) -> i64 {
    fs::read_cached(fd, &mut view, offset.0).map_or(-1, |count| count as i64)
}

/// A request that is over already, and is reported like any other.
#[napi(catch_unwind)]
pub fn request_finished(key: u32, id: u32) -> Answer {
    queued(key, id, |bridge| {
        let deliver = deliverer(bridge, id);
        bridge.event_loop.queue_finished_work(|| deliver(().into()))
    })
}

/// Like `fsWrite`, for data that is small enough to be copied whole.
#[napi(catch_unwind)]
pub fn fs_write_copy(env: Env, key: u32, id: i32, fd: i32, data: &[u8], offset: Offset) -> Result<Answer> {
    let Some(copy) = copy_of(data) else { return Reply::from(Error::ENOMEM).into_answer(&env) };
    request(&env, key, id, move || fs::write_copy(fd, &copy, offset.0))
}

#[napi(catch_unwind)]
pub fn fs_write(
    env: Env,
    key: u32,
    id: i32,
    fd: i32,
    #[napi(ts_arg_type = "Uint8Array[]")] views: Vec<Unknown>,
    offset: Offset,
) -> Result<Answer> {
    let views = hold(&env, &views)?;
    let Ok(id) = u32::try_from(id) else {
        let mut slices: Vec<_> = views.iter().map(|view| IoSlice::new(view.as_ref())).collect();
        return Reply::from(fs::write(fd, &mut slices, offset.0)).into_answer(&env);
    };
    Ok(queued(key, id, |bridge| {
        let deliver = deliverer(bridge, id);
        let payloads = views.into_iter().map(|view| Box::new(view) as Payload).collect();
        fs::queue_write(&bridge.event_loop, (fd, offset.0), payloads, |written| deliver(written.into()))
    }))
}

/// Like `fsWrite` at the current position, for a caller who does not mind other writes coming between the pieces.
#[napi(catch_unwind)]
pub fn fs_write_in_pieces(
    env: Env,
    key: u32,
    id: u32,
    fd: i32,
    #[napi(ts_arg_type = "Uint8Array")] view: Unknown,
) -> Result<Answer> {
    let payload = Box::new(HeldBytes::new(&env, &view)?) as Payload;
    Ok(queued(key, id, |bridge| {
        let deliver = deliverer(bridge, id);
        fs::queue_write_in_pieces(&bridge.event_loop, (fd, None), vec![payload], |written| deliver(written.into()))
    }))
}

/// Whether a file that is too large stays open, with its descriptor as the answer.
#[derive(Clone, Copy, PartialEq)]
enum LargeFile {
    Fails,
    StaysOpen,
}

fn read_whole(
    env: &Env,
    (key, id): (u32, i32),
    large_file: LargeFile,
    mut begin: impl FnMut() -> std::result::Result<Reading, Failure> + Send + 'static,
) -> Result<Answer> {
    let Ok(id) = u32::try_from(id) else { return Reply::from(begin().and_then(Reading::finish)).into_answer(env) };
    Ok(queued(key, id, |bridge| {
        let (deliver, event_loop) = (deliverer(bridge, id), bridge.event_loop.clone());
        let work = move || WithArguments { result: begin(), _work: begin };
        bridge.event_loop.queue_work(work, move |begun| match begun.map(|begun| begun.result) {
            Ok(Ok(mut reading)) => match reading.take_large_file().filter(|_| large_file == LargeFile::StaysOpen) {
                Some(file) => deliver(file.into()),
                None => reading.finish_on_pool(&event_loop, |bytes| deliver(bytes.into())),
            },
            Ok(Err(failure)) => deliver(failure.into()),
            Err(error) => deliver(error.into()),
        })
    }))
}

#[napi(catch_unwind)]
pub fn fs_read_file(env: Env, key: u32, id: i32, path: PathArg, flags: i32, max_size: f64) -> Result<Answer> {
    read_whole(&env, (key, id), LargeFile::Fails, move || Reading::of_path(&path, flags, max_size as u64, Vec::new()))
}

/// Like `fsReadFile` on the pool, but a file that says it is larger than `max_size` stays open, and the answer is its descriptor.
#[napi(catch_unwind)]
pub fn fs_read_or_open(env: Env, key: u32, id: i32, path: PathArg, flags: i32, max_size: f64) -> Result<Answer> {
    let mut room = spares::take();
    let begin = move || Reading::of_path(&path, flags, max_size as u64, take(&mut room));
    read_whole(&env, (key, id), LargeFile::StaysOpen, begin)
}

#[napi(catch_unwind)]
pub fn fs_read_to_end(env: Env, key: u32, id: i32, fd: i32, max_size: f64) -> Result<Answer> {
    read_whole(&env, (key, id), LargeFile::Fails, move || Reading::of_descriptor(fd, max_size as u64))
}

#[napi(catch_unwind)]
#[allow(clippy::too_many_arguments, reason = "an options object costs more to convert than the whole call")]
pub fn fs_write_file(
    env: Env,
    key: u32,
    id: i32,
    path: PathArg,
    data: &[u8],
    flags: i32,
    mode: u32,
    flush: bool,
) -> Result<Answer> {
    if id < 0 {
        return Reply::from(fs::write_file(&path, flags, mode, data, flush)).into_answer(&env);
    }
    let Some(copy) = copy_of(data) else { return Reply::from(Error::ENOMEM).into_answer(&env) };
    request(&env, key, id, move || fs::write_file(&path, flags, mode, &copy, flush))
}

#[napi(catch_unwind)]
pub fn fs_has_preloaded_calls() -> bool {
    uvium::fs::has_preloaded_calls()
}

#[napi(catch_unwind)]
pub fn prefer_huge_pages(memory: &[u8]) {
    uvium::prefer_huge_pages(memory);
}
