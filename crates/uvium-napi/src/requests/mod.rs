//! Operations that run at once or on the pool.
//!
//! Each takes a loop's key and a request's id. With a negative id it runs at once and returns its answer. Otherwise it
//! returns 0 or an error number, and the answer follows as a record.

mod dns;
mod fs;
mod fs_io;
mod reply;
mod spares;

use napi::Env;
use napi_derive::napi;
use reply::WithArguments;
pub use reply::{Answer, Reply, stat_bytes};
use uvium::{Lane, WorkRequest};

use crate::bridge::Bridge;
use crate::convert::status;

/// The state of a request, by id.
pub enum Slot {
    Queued(WorkRequest),
    /// Its reply did not fit in a record, and waits for `requestTake`.
    Parked(Reply),
}

/// For an operation that changes something. It is carried out even if the thread or the process ends first.
pub fn request<T: Into<Reply> + Send + 'static>(
    env: &Env,
    key: u32,
    id: i32,
    work: impl FnOnce() -> T + Send + 'static,
) -> napi::Result<Answer> {
    submit(Fate::Lasting, env, key, id, work)
}

/// For an operation whose only use is its answer.
pub fn query<T: Into<Reply> + Send + 'static>(
    env: &Env,
    key: u32,
    id: i32,
    mut work: impl FnMut() -> T + Send + 'static,
) -> napi::Result<Answer> {
    submit(Fate::EndsWithLoop(Lane::Files), env, key, id, move || WithArguments { result: work(), _work: work })
}

#[derive(Clone, Copy)]
enum Fate {
    Lasting,
    EndsWithLoop(Lane),
}

/// A result that owns a descriptor becomes a number only on delivery, so one that nobody receives is closed.
fn submit<T: Into<Reply> + Send + 'static>(
    fate: Fate,
    env: &Env,
    key: u32,
    id: i32,
    work: impl FnOnce() -> T + Send + 'static,
) -> napi::Result<Answer> {
    let Ok(id) = u32::try_from(id) else { return work().into().into_answer(env) };
    Ok(queued(key, id, |bridge| {
        let deliver = reply::deliverer(bridge, id);
        let after = move |result: uvium::Result<T>| deliver(result.into());
        match fate {
            Fate::Lasting => bridge.event_loop.queue_lasting_work(work, after),
            Fate::EndsWithLoop(lane) => bridge.event_loop.queue_work_on(lane, work, after),
        }
    }))
}

fn queued(key: u32, id: u32, queue: impl FnOnce(&Bridge) -> uvium::Result<WorkRequest>) -> Answer {
    let result =
        Bridge::of(key).and_then(|bridge| queue(&bridge).map(|work| bridge.inbox.keep(id, Slot::Queued(work))));
    Answer::A(status(result).into())
}

/// Before a file call that Node's pool is to make.
#[napi(catch_unwind)]
pub fn request_let_change_lead() {
    Lane::Files.let_change_lead();
}

#[napi(catch_unwind)]
pub fn request_cancel(key: u32, id: u32) -> i32 {
    status(Bridge::of(key).and_then(|bridge| bridge.inbox.queued(id).ok_or(uvium::Error::EBUSY)?.cancel()))
}

#[napi(catch_unwind)]
pub fn request_take(env: Env, key: u32, id: u32) -> napi::Result<Answer> {
    match Bridge::of(key).ok().and_then(|bridge| bridge.inbox.forget(id)) {
        Some(Slot::Parked(reply)) => reply.into_answer(&env),
        _ => Ok(Answer::A(uvium::Error::EINVAL.errno().into())),
    }
}

#[napi(catch_unwind)]
pub fn random(env: Env, key: u32, id: i32, size: u32) -> napi::Result<Answer> {
    query(&env, key, id, move || {
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(size as usize).map_err(|_| uvium::Error::ENOMEM)?;
        bytes.resize(size as usize, 0);
        uvium::random(&mut bytes).map(|()| bytes)
    })
}
