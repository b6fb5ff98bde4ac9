//! A `Read` record of either handle holds bytes that begin with the epoch and a status, four bytes each.

use napi_derive::napi;
use uvium::os_str::as_bytes;
use uvium::{FsChange, FsEvent, FsEventOptions, FsPoll};

use crate::bridge::{EventKind, find, init, with};
use crate::convert::{PathArg, status};
use crate::requests::stat_bytes;
use crate::watch::WatchSource;

#[napi(catch_unwind)]
pub fn fs_event_init(key: u32, id: u32) -> i32 {
    status(init(key, id, FsEvent::new))
}

/// The status has 1 added for a rename, and 2 if a name follows, which may be empty. After an error, the path that it is about may follow.
#[napi(catch_unwind)]
pub fn fs_event_start(
    key: u32,
    id: u32,
    epoch: i32,
    path: PathArg,
    recursive: bool,
    watch_entry: bool,
    source: WatchSource,
) -> i32 {
    status(with(key, id, |handle: FsEvent, bridge| {
        let inbox = bridge.inbox.clone();
        handle.start(&path, FsEventOptions { recursive, watch_entry, source: source.into() }, move |handle, change| {
            let failed_path = change.is_err().then(|| handle.failed_path()).flatten().unwrap_or_default();
            let (status, name) = match &change {
                Ok(FsChange { name, is_rename }) => {
                    (i32::from(*is_rename) + 2 * i32::from(name.is_some()), name.as_deref().unwrap_or_default())
                }
                Err(error) => (error.errno(), failed_path.as_os_str()),
            };
            inbox.push_parts(EventKind::Read, id, &[&epoch.to_le_bytes(), &status.to_le_bytes(), as_bytes(name)]);
        })
    }))
}

#[napi(catch_unwind)]
pub fn fs_event_report_verbatim(key: u32, id: u32) -> i32 {
    status(find(key, id).map(|handle: FsEvent| handle.report_verbatim()))
}

/// The folder that a start has failed at.
#[napi(catch_unwind)]
pub fn fs_event_failed_path(key: u32, id: u32) -> Option<String> {
    Some(find::<FsEvent>(key, id).ok()?.failed_path()?.to_string_lossy().into())
}

#[napi(catch_unwind)]
pub fn fs_event_stop(key: u32, id: u32) -> i32 {
    status(find(key, id).map(|handle: FsEvent| handle.stop()))
}

#[napi(catch_unwind)]
pub fn fs_poll_init(key: u32, id: u32) -> i32 {
    status(init(key, id, FsPoll::new))
}

/// The previous and the current metadata follow. After an error, the second is zeros.
#[napi(catch_unwind)]
pub fn fs_poll_start(key: u32, id: u32, epoch: i32, path: PathArg, interval: u32) -> i32 {
    status(with(key, id, |handle: FsPoll, bridge| {
        let inbox = bridge.inbox.clone();
        handle.start(&path, interval.into(), move |_, previous, current| {
            let head = [epoch, status(current.map(drop))].map(i32::to_le_bytes);
            let [previous, current] = [*previous, current.unwrap_or_default()].map(stat_bytes);
            inbox.push_parts(EventKind::Read, id, &[head.as_flattened(), &previous, &current]);
        })
    }))
}

#[napi(catch_unwind)]
pub fn fs_poll_stop(key: u32, id: u32) -> i32 {
    status(find(key, id).map(|handle: FsPoll| handle.stop()))
}
