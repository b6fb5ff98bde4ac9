use std::path::Path;

use napi::bindgen_prelude::*;
use napi_derive::napi;
use uvium::Lane;
use uvium::fs::{self, Listing, Lock, SetTime, Time};

use super::{Answer, Fate, query, request, submit};
use crate::convert::Offset;
use crate::paths::PathArg;

/// Options of `fs.copyfile`.
#[napi(object)]
pub struct CopyOptions {
    /// Fail with EEXIST if the destination exists.
    pub excl: Option<bool>,
    /// Share the source's blocks where the file system can.
    pub ficlone: Option<bool>,
    /// Share the source's blocks, or fail.
    pub ficlone_force: Option<bool>,
}

impl From<CopyOptions> for fs::CopyOptions {
    fn from(CopyOptions { excl, ficlone, ficlone_force }: CopyOptions) -> Self {
        Self { excl: excl == Some(true), ficlone: ficlone == Some(true), ficlone_force: ficlone_force == Some(true) }
    }
}

#[napi(string_enum = "lowercase")]
#[derive(Clone, Copy)]
pub enum SpecialTime {
    Now,
    Omit,
}

/// Seconds and nanoseconds, or a special value.
#[napi]
pub type NewTime = Either<(i64, u32), SpecialTime>;

fn set_time(time: NewTime) -> SetTime {
    match time {
        Either::A((sec, nsec)) => SetTime::At(Time { sec, nsec }),
        Either::B(SpecialTime::Now) => SetTime::Now,
        Either::B(SpecialTime::Omit) => SetTime::Omit,
    }
}

#[napi(string_enum = "lowercase")]
#[derive(Clone, Copy)]
pub enum LockKind {
    Shared,
    Exclusive,
    Unlock,
}

#[napi(string_enum = "lowercase")]
#[derive(Clone, Copy)]
pub enum LinkKind {
    File,
    Dir,
    Junction,
}

#[napi(catch_unwind)]
pub fn fs_flock(env: Env, key: u32, id: i32, fd: i32, kind: LockKind, wait: bool) -> Result<Answer> {
    let (lock, lane) = match kind {
        LockKind::Shared => (Lock::Shared, Lane::Locks),
        LockKind::Exclusive => (Lock::Exclusive, Lane::Locks),
        LockKind::Unlock => (Lock::Unlock, Lane::Files),
    };
    submit(Fate::EndsWithLoop(if wait { lane } else { Lane::Files }), &env, key, id, move || fs::flock(fd, lock, wait))
}

#[napi(catch_unwind)]
pub fn fs_open(env: Env, key: u32, id: i32, path: PathArg, flags: i32, mode: u32) -> Result<Answer> {
    let fate = if fs::open_changes_file(flags) { Fate::Lasting } else { Fate::EndsWithLoop(Lane::Files) };
    submit(fate, &env, key, id, move || fs::open(&path, flags, mode))
}

#[napi(catch_unwind)]
pub fn fs_close(env: Env, key: u32, id: i32, fd: i32) -> Result<Answer> {
    request(&env, key, id, move || fs::close(fd))
}

#[napi(catch_unwind)]
pub fn fs_unlink(env: Env, key: u32, id: i32, path: PathArg) -> Result<Answer> {
    request(&env, key, id, move || fs::unlink(&path))
}

#[napi(catch_unwind)]
pub fn fs_mkdir(env: Env, key: u32, id: i32, path: PathArg, mode: u32) -> Result<Answer> {
    request(&env, key, id, move || fs::mkdir(&path, mode))
}

#[napi(catch_unwind)]
pub fn fs_mkdir_all(env: Env, key: u32, id: i32, path: PathArg, mode: u32) -> Result<Answer> {
    request(&env, key, id, move || fs::mkdir_all(&path, mode))
}

#[napi(catch_unwind)]
pub fn fs_mkdtemp(env: Env, key: u32, id: i32, template: PathArg) -> Result<Answer> {
    request(&env, key, id, move || fs::mkdtemp(&template))
}

#[napi(catch_unwind)]
pub fn fs_mkstemp(env: Env, key: u32, id: i32, template: PathArg) -> Result<Answer> {
    request(&env, key, id, move || fs::mkstemp(&template))
}

#[napi(catch_unwind)]
pub fn fs_rmdir(env: Env, key: u32, id: i32, path: PathArg) -> Result<Answer> {
    request(&env, key, id, move || fs::rmdir(&path))
}

#[napi(catch_unwind)]
pub fn fs_remove_tree(env: Env, key: u32, id: i32, path: PathArg) -> Result<Answer> {
    request(&env, key, id, move || fs::remove_tree(&path))
}

#[napi(catch_unwind)]
pub fn fs_opendir(env: Env, key: u32, id: i32, path: PathArg) -> Result<Answer> {
    query(&env, key, id, move || fs::opendir(&path))
}

#[napi(catch_unwind)]
pub fn fs_readdir(env: Env, key: u32, id: i32, fd: i32) -> Result<Answer> {
    query(&env, key, id, move || {
        let mut listing = Listing::default();
        fs::readdir(fd, |name, kind| listing.push(Path::new(""), name, kind)).map(|_| listing)
    })
}

#[napi(catch_unwind)]
pub fn fs_scandir(env: Env, key: u32, id: i32, path: PathArg) -> Result<Answer> {
    query(&env, key, id, move || fs::scandir(&path))
}

#[napi(catch_unwind)]
pub fn fs_scandir_recursive(env: Env, key: u32, id: i32, path: PathArg, follow_links: bool) -> Result<Answer> {
    query(&env, key, id, move || fs::scandir_recursive(&path, follow_links))
}

#[napi(catch_unwind)]
pub fn fs_scandir_through_cycles(env: Env, key: u32, id: i32, path: PathArg) -> Result<Answer> {
    query(&env, key, id, move || fs::scandir_through_cycles(&path))
}

#[napi(catch_unwind)]
pub fn fs_stat(env: Env, key: u32, id: i32, path: PathArg) -> Result<Answer> {
    query(&env, key, id, move || fs::stat(&path))
}

#[napi(catch_unwind)]
pub fn fs_lstat(env: Env, key: u32, id: i32, path: PathArg) -> Result<Answer> {
    query(&env, key, id, move || fs::lstat(&path))
}

#[napi(catch_unwind)]
pub fn fs_fstat(env: Env, key: u32, id: i32, fd: i32) -> Result<Answer> {
    query(&env, key, id, move || fs::fstat(fd))
}

#[napi(catch_unwind)]
pub fn fs_statfs(env: Env, key: u32, id: i32, path: PathArg) -> Result<Answer> {
    query(&env, key, id, move || fs::statfs(&path))
}

#[napi(catch_unwind)]
pub fn fs_rename(env: Env, key: u32, id: i32, from: PathArg, to: PathArg) -> Result<Answer> {
    request(&env, key, id, move || fs::rename(&from, &to))
}

#[napi(catch_unwind)]
pub fn fs_fsync(env: Env, key: u32, id: i32, fd: i32) -> Result<Answer> {
    request(&env, key, id, move || fs::fsync(fd))
}

#[napi(catch_unwind)]
pub fn fs_fdatasync(env: Env, key: u32, id: i32, fd: i32) -> Result<Answer> {
    request(&env, key, id, move || fs::fdatasync(fd))
}

#[napi(catch_unwind)]
pub fn fs_ftruncate(env: Env, key: u32, id: i32, fd: i32, length: Offset) -> Result<Answer> {
    request(&env, key, id, move || fs::ftruncate(fd, length.0.unwrap_or(0)))
}

#[napi(catch_unwind)]
pub fn fs_copyfile(env: Env, key: u32, id: i32, from: PathArg, to: PathArg, options: CopyOptions) -> Result<Answer> {
    request(&env, key, id, move || fs::copyfile(&from, &to, options.into()))
}

#[napi(catch_unwind)]
pub fn fs_copy_tree(env: Env, key: u32, id: i32, from: PathArg, to: PathArg) -> Result<Answer> {
    request(&env, key, id, move || fs::copy_tree(&from, &to))
}

#[napi(catch_unwind)]
pub fn fs_sendfile(env: Env, key: u32, id: i32, to: i32, from: i32, offset: Offset, length: f64) -> Result<Answer> {
    request(&env, key, id, move || fs::sendfile(to, from, offset.0.unwrap_or(0), length as usize))
}

#[napi(catch_unwind)]
pub fn fs_access(env: Env, key: u32, id: i32, path: PathArg, mode: u32) -> Result<Answer> {
    query(&env, key, id, move || fs::access(&path, mode))
}

#[napi(catch_unwind)]
pub fn fs_chmod(env: Env, key: u32, id: i32, path: PathArg, mode: u32) -> Result<Answer> {
    request(&env, key, id, move || fs::chmod(&path, mode))
}

#[napi(catch_unwind)]
pub fn fs_fchmod(env: Env, key: u32, id: i32, fd: i32, mode: u32) -> Result<Answer> {
    request(&env, key, id, move || fs::fchmod(fd, mode))
}

#[napi(catch_unwind)]
pub fn fs_utime(env: Env, key: u32, id: i32, path: PathArg, atime: NewTime, mtime: NewTime) -> Result<Answer> {
    request(&env, key, id, move || fs::utime(&path, set_time(atime), set_time(mtime)))
}

#[napi(catch_unwind)]
pub fn fs_futime(env: Env, key: u32, id: i32, fd: i32, atime: NewTime, mtime: NewTime) -> Result<Answer> {
    request(&env, key, id, move || fs::futime(fd, set_time(atime), set_time(mtime)))
}

#[napi(catch_unwind)]
pub fn fs_lutime(env: Env, key: u32, id: i32, path: PathArg, atime: NewTime, mtime: NewTime) -> Result<Answer> {
    request(&env, key, id, move || fs::lutime(&path, set_time(atime), set_time(mtime)))
}

#[napi(catch_unwind)]
pub fn fs_link(env: Env, key: u32, id: i32, existing: PathArg, path: PathArg) -> Result<Answer> {
    request(&env, key, id, move || fs::link(&existing, &path))
}

#[napi(catch_unwind)]
pub fn fs_symlink(env: Env, key: u32, id: i32, target: PathArg, path: PathArg, kind: LinkKind) -> Result<Answer> {
    let kind = match kind {
        LinkKind::File => fs::LinkKind::File,
        LinkKind::Dir => fs::LinkKind::Dir,
        LinkKind::Junction => fs::LinkKind::Junction,
    };
    request(&env, key, id, move || fs::symlink_as(&target, &path, kind))
}

#[napi(catch_unwind)]
pub fn fs_readlink(env: Env, key: u32, id: i32, path: PathArg) -> Result<Answer> {
    query(&env, key, id, move || fs::readlink(&path))
}

#[napi(catch_unwind)]
pub fn fs_realpath(env: Env, key: u32, id: i32, path: PathArg) -> Result<Answer> {
    query(&env, key, id, move || fs::realpath(&path))
}

#[napi(catch_unwind)]
pub fn fs_chown(env: Env, key: u32, id: i32, path: PathArg, uid: u32, gid: u32) -> Result<Answer> {
    request(&env, key, id, move || fs::chown(&path, uid, gid))
}

#[napi(catch_unwind)]
pub fn fs_fchown(env: Env, key: u32, id: i32, fd: i32, uid: u32, gid: u32) -> Result<Answer> {
    request(&env, key, id, move || fs::fchown(fd, uid, gid))
}

#[napi(catch_unwind)]
pub fn fs_lchown(env: Env, key: u32, id: i32, path: PathArg, uid: u32, gid: u32) -> Result<Answer> {
    request(&env, key, id, move || fs::lchown(&path, uid, gid))
}
