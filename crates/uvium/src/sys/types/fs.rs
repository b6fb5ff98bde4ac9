//! Files and their metadata.

/// The number of an open file. On Windows it is a descriptor of the C runtime.
pub type RawFile = i32;

/// The number of an [`OwnedFile`](crate::fs::OwnedFile), on any platform.
pub trait FileNumber {
    /// Valid for as long as the file is kept.
    fn number(&self) -> RawFile;
    /// Leaves the closing to the caller.
    fn into_number(self) -> RawFile;
}

/// What [`flock`](crate::fs::flock) does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lock {
    /// Takes a lock that others may share.
    Shared,
    /// Takes the only lock.
    Exclusive,
    /// Gives the lock up.
    Unlock,
}

/// Options of [`copyfile`](crate::fs::copyfile).
#[derive(Clone, Copy, Debug, Default)]
pub struct CopyOptions {
    /// Fail with `EEXIST` if the destination exists.
    pub excl: bool,
    /// Share the source's blocks where the file system can.
    pub ficlone: bool,
    /// Share the source's blocks, or fail.
    pub ficlone_force: bool,
}

/// What a symlink is made for. Only Windows tells them apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinkKind {
    /// A symlink to a file.
    File,
    /// A symlink to a folder.
    Dir,
    /// A link to a folder's absolute path, which takes no privilege to make.
    Junction,
}

/// A time since the Unix epoch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Time {
    /// Whole seconds, rounded down.
    pub sec: i64,
    /// Nanoseconds past them.
    pub nsec: u32,
}

/// A new value for one of a file's times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SetTime {
    /// This time.
    At(Time),
    /// The current time.
    Now,
    /// The time that it has.
    Omit,
}

/// What a name in a folder is, with libuv's numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
#[repr(u8)]
pub enum EntryType {
    Unknown,
    File,
    Dir,
    Link,
    Fifo,
    Socket,
    Char,
    Block,
}

impl EntryType {
    /// The bits of `S_IFMT` mean the same on every platform.
    pub(crate) fn from_mode(mode: u32) -> Self {
        match mode & 0o170_000 {
            0o100_000 => Self::File,
            0o040_000 => Self::Dir,
            0o120_000 => Self::Link,
            0o010_000 => Self::Fifo,
            0o140_000 => Self::Socket,
            0o020_000 => Self::Char,
            0o060_000 => Self::Block,
            _ => Self::Unknown,
        }
    }
}

/// A file's metadata. The fields are those of stat(2); `birthtime` is 0 where the file system keeps none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Stat {
    pub dev: u64,
    pub mode: u32,
    pub nlink: u64,
    pub uid: u32,
    pub gid: u32,
    pub rdev: u64,
    pub blksize: u64,
    pub ino: u64,
    pub size: u64,
    pub blocks: u64,
    pub atime: Time,
    pub mtime: Time,
    pub ctime: Time,
    pub birthtime: Time,
}

impl Stat {
    /// The type that `mode` holds.
    pub fn kind(&self) -> EntryType {
        EntryType::from_mode(self.mode)
    }
}

/// A file system's metadata. The fields are those of statfs(2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct StatFs {
    pub kind: u64,
    pub bsize: u64,
    pub frsize: u64,
    pub blocks: u64,
    pub bfree: u64,
    pub bavail: u64,
    pub files: u64,
    pub ffree: u64,
}
