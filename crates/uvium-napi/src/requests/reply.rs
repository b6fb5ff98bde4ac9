//! A request's result as a number or as bytes, which cross into JavaScript far more cheaply than objects do.

use std::path::PathBuf;

use napi::bindgen_prelude::*;
use napi_derive::napi;
use uvium::fs::{Failure, FileNumber, Listing, OwnedFile, PIECE_SIZE, Stat, StatFs};

use super::{Slot, spares};
use crate::bridge::{Bridge, EventKind};
use crate::paths::PathText;

pub enum Reply {
    /// A count, a descriptor, or an error number.
    Number(i64),
    Bytes(Vec<u8>),
    Failure(Box<Failure>),
}

/// The step at which an operation of several failed.
#[napi(object, object_from_js = false)]
pub struct FailedStep {
    pub errno: i32,
    pub syscall: &'static str,
    pub path: Option<PathText>,
}

#[napi]
pub type Answer = Either3<f64, Buffer, FailedStep>;

impl Reply {
    pub fn into_answer(self, env: &Env) -> Result<Answer> {
        Ok(match self {
            Self::Number(number) => Answer::A(number as f64),
            // Lending memory to JavaScript costs more than a small copy, and makes the buffer untransferable.
            Self::Bytes(bytes) if bytes.len() <= PIECE_SIZE => {
                Answer::B(BufferSlice::copy_from(env, bytes)?.into_buffer(env)?)
            }
            Self::Bytes(bytes) => Answer::B(bytes.into()),
            Self::Failure(failure) => Answer::C(FailedStep {
                errno: failure.error.errno(),
                syscall: failure.syscall,
                path: failure.path.map(|path| PathText(path.into())),
            }),
        })
    }
}

pub fn deliverer(bridge: &Bridge, id: u32) -> impl FnOnce(Reply) + use<> {
    let inbox = bridge.inbox.clone();
    move |reply| {
        inbox.forget(id);
        match reply {
            Reply::Number(number) if number == i64::from(number as i32) => {
                inbox.push(EventKind::ReplyNumber, id, number as i32, 0);
            }
            Reply::Bytes(bytes) if inbox.push_bytes(EventKind::ReplyBytes, id, &[&bytes]) => spares::keep(bytes),
            reply => {
                inbox.keep(id, Slot::Parked(reply));
                inbox.push(EventKind::ReplyParked, id, 0, 0);
            }
        }
    }
}

/// Little-endian 64-bit numbers.
fn words(words: &[u64]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

macro_rules! replies {
    ($($(#[$doc:meta])* $value:pat in $type:ty => $reply:expr;)*) => {
        $($(#[$doc])* impl From<$type> for Reply {
            fn from($value: $type) -> Self {
                $reply
            }
        })*
    };
}

replies! {
    () in () => Self::Number(0);
    count in usize => Self::Number(count as i64);
    error in uvium::Error => Self::Number(error.errno().into());
    failure in Failure => Self::Failure(Box::new(failure));
    fd in OwnedFile => Self::Number(fd.into_number().into());
    bytes in Vec<u8> => Self::Bytes(bytes);
    text in String => Self::Bytes(text.into_bytes());
    path in PathBuf => Self::Bytes(path.into_os_string().into_encoded_bytes());
    path in Option<PathBuf> => path.map_or(Self::Number(0), Self::from);
    /// Four bytes of descriptor, then the path.
    (fd, path) in (OwnedFile, PathBuf) => Self::Bytes([&fd.into_number().to_le_bytes(), path.as_os_str().as_encoded_bytes()].concat());
    stat in Stat => Self::Bytes(stat_bytes(stat));
    fs in StatFs => Self::Bytes(words(&[fs.kind, fs.bsize, fs.frsize, fs.blocks, fs.bfree, fs.bavail, fs.files, fs.ffree]));
}

pub fn stat_bytes(stat: Stat) -> Vec<u8> {
    let Stat { dev, mode, nlink, uid, gid, rdev, blksize, ino, size, blocks, .. } = stat;
    let mut all = [0; 18];
    all[..10].copy_from_slice(&[dev, mode.into(), nlink, uid.into(), gid.into(), rdev, blksize, ino, size, blocks]);
    let times = [stat.atime, stat.mtime, stat.ctime, stat.birthtime].map(|time| [time.sec as u64, time.nsec.into()]);
    all[10..].copy_from_slice(times.as_flattened());
    words(&all)
}

/// The names with a NUL after each, a byte of type for each, then four bytes of count.
impl From<Listing> for Reply {
    fn from(listing: Listing) -> Self {
        let (mut bytes, kinds) = listing.into_parts();
        bytes.reserve_exact(kinds.len() + 4);
        bytes.extend(kinds.iter().map(|&kind| kind as u8));
        bytes.extend((kinds.len() as u32).to_le_bytes());
        Self::Bytes(bytes)
    }
}

/// Takes an operation's arguments back to the thread that has allocated them, where freeing them is far cheaper.
pub struct WithArguments<T, F> {
    pub result: T,
    pub _work: F,
}

impl<T: Into<Reply>, F> From<WithArguments<T, F>> for Reply {
    fn from(done: WithArguments<T, F>) -> Self {
        done.result.into()
    }
}

impl<T: Into<Reply>, E: Into<Reply>> From<std::result::Result<T, E>> for Reply {
    fn from(result: std::result::Result<T, E>) -> Self {
        result.map_or_else(Into::into, Into::into)
    }
}
