//! One folder's changes, from `ReadDirectoryChangesW`.

use std::fs::{File, OpenOptions};
use std::mem::offset_of;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::AsRawHandle;
use std::path::{Path, PathBuf};
use std::ptr::{NonNull, null_mut};

use windows_sys::Win32::Foundation::{
    ERROR_ACCESS_DENIED, ERROR_DELETE_PENDING, ERROR_INVALID_FUNCTION, ERROR_NOTIFY_ENUM_DIR, HANDLE, WIN32_ERROR,
};
use windows_sys::Win32::Storage::FileSystem::*;
use windows_sys::Win32::System::IO::{CreateIoCompletionPort, OVERLAPPED};

use super::names::lengthen;
use crate::sys::os_str::from_utf16;
use crate::sys::types::watch::Notice;
use crate::sys::windows::errno::{check, last_code, translate};
use crate::sys::windows::fs::handle::{code_units, field};
use crate::{Error, Result};

/// Reading is left out, so it cannot fill the queue.
const CHANGES: FILE_NOTIFY_CHANGE = FILE_NOTIFY_CHANGE_FILE_NAME
    | FILE_NOTIFY_CHANGE_DIR_NAME
    | FILE_NOTIFY_CHANGE_ATTRIBUTES
    | FILE_NOTIFY_CHANGE_SIZE
    | FILE_NOTIFY_CHANGE_LAST_WRITE
    | FILE_NOTIFY_CHANGE_CREATION
    | FILE_NOTIFY_CHANGE_SECURITY;
/// In bytes. The system's queue is as large as the first read, and a file server takes no more than this.
const TREE_BUFFER: usize = 64 * 1024;
const FOLDER_BUFFER: usize = 16 * 1024;

pub type Notices = Vec<(PathBuf, Notice)>;

/// `path` may name a folder. Others can still rename and remove it.
pub fn open(path: &Path, access: u32) -> Result<File> {
    let flags = FILE_FLAG_BACKUP_SEMANTICS | FILE_FLAG_OVERLAPPED;
    Ok(OpenOptions::new().access_mode(access).custom_flags(flags).open(path)?)
}

/// What the system writes to until a read's packet has come.
struct Memory {
    overlapped: OVERLAPPED,
    records: Vec<u32>,
}

pub struct Changes {
    pub folder: PathBuf,
    is_recursive: bool,
    /// `None` once it is closed.
    file: Option<File>,
    /// From a box. It is ours only while no read is under way.
    memory: NonNull<Memory>,
    is_reading: bool,
}

impl Changes {
    /// From now on, each read ends in a packet with `key` at `port`, which must be given to `finish`.
    pub fn start(folder: PathBuf, is_recursive: bool, port: HANDLE, key: usize) -> Result<Self> {
        let file = open(&folder, FILE_LIST_DIRECTORY)?;
        // SAFETY: the call takes no pointer.
        check((!unsafe { CreateIoCompletionPort(file.as_raw_handle(), port, key, 0) }.is_null()).into())?;
        let records = vec![0; if is_recursive { TREE_BUFFER } else { FOLDER_BUFFER } / size_of::<u32>()];
        let memory = Box::leak(Box::new(Memory { overlapped: OVERLAPPED::default(), records })).into();
        let mut changes = Self { folder, is_recursive, file: Some(file), memory, is_reading: false };
        // That is how a file system says that it has no notifications.
        let error_of = |code| if code == ERROR_INVALID_FUNCTION { Error::ENOTSUP } else { translate(code) };
        changes.read().map(|()| changes).map_err(error_of)
    }

    fn read(&mut self) -> Result<(), WIN32_ERROR> {
        let Some(file) = &self.file else { return Ok(()) };
        // SAFETY: no read is under way, and the memory is neither touched nor freed until this one has ended.
        self.is_reading = unsafe {
            let Memory { overlapped, records } = self.memory.as_mut();
            *overlapped = OVERLAPPED::default();
            let (size, buffer) = (size_of_val(&**records) as u32, records.as_mut_ptr().cast());
            let (handle, descends) = (file.as_raw_handle(), self.is_recursive.into());
            ReadDirectoryChangesW(handle, buffer, size, descends, CHANGES, null_mut(), overlapped, None) != 0
        };
        if self.is_reading { Ok(()) } else { Err(last_code()) }
    }

    /// Frees the folder at once, which ends the read.
    pub fn close(&mut self) {
        self.file = None;
    }

    /// Adds what the read has brought, and begins the next. Returns whether another packet will come.
    ///
    /// # Safety
    ///
    /// `outcome` is the size or the error in the packet of the read under way.
    pub unsafe fn finish(&mut self, outcome: Result<u32, WIN32_ERROR>, moves: &mut u32, notices: &mut Notices) -> bool {
        self.is_reading = false;
        if self.file.is_none() {
            return false;
        }
        let mut may_be_gone = false;
        let outcome = match outcome {
            Ok(0) | Err(ERROR_NOTIFY_ENUM_DIR) => {
                notices.push((self.folder.clone(), Notice::Overflow));
                Ok(())
            }
            Ok(size) => {
                // SAFETY: the read has ended.
                let words = &unsafe { self.memory.as_ref() }.records;
                let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).take(size as usize).collect();
                for (action, below) in records(&bytes) {
                    may_be_gone |= below.as_os_str().is_empty();
                    let (path, unsure) = lengthen(&self.folder, &below);
                    notices.push((path, notice_of(action, moves)));
                    notices.extend(unsure.map(|folder| (folder, Notice::Suspect)));
                }
                Ok(())
            }
            Err(code) => Err(code),
        };
        let error = match outcome
            .and_then(|()| if may_be_gone && self.is_gone() { Err(ERROR_DELETE_PENDING) } else { self.read() })
        {
            Ok(()) => return true,
            Err(ERROR_DELETE_PENDING) => None,
            Err(ERROR_ACCESS_DENIED) if self.is_gone() => None,
            Err(code) => Some(translate(code)),
        };
        // A folder that has been removed keeps its name until it is closed.
        self.close();
        notices.push((self.folder.clone(), Notice::Ended(error)));
        false
    }

    fn is_gone(&self) -> bool {
        let Some(file) = &self.file else { return true };
        // As bytes, since the structure has `bool`s that the system need not leave valid.
        let mut info = [0u64; size_of::<FILE_STANDARD_INFO>() / 8];
        let (buffer, size) = (info.as_mut_ptr().cast(), size_of_val(&info) as u32);
        // SAFETY: the buffer has that size.
        let result = unsafe { GetFileInformationByHandleEx(file.as_raw_handle(), FileStandardInfo, buffer, size) };
        let offset = offset_of!(FILE_STANDARD_INFO, DeletePending);
        result != 0 && info[offset / 8].to_le_bytes()[offset % 8] != 0
    }
}

impl Drop for Changes {
    fn drop(&mut self) {
        if !self.is_reading {
            // SAFETY: it came from a box, and the system is done with it.
            drop(unsafe { Box::from_raw(self.memory.as_ptr()) });
        }
    }
}

/// The action and the path of each `FILE_NOTIFY_INFORMATION`. Wine does not align them.
fn records(bytes: &[u8]) -> impl Iterator<Item = (FILE_ACTION, PathBuf)> {
    let word = |record, index: usize| field(record, 4 * index).map(u32::from_le_bytes);
    let starts = std::iter::successors(Some(bytes), move |&record| match word(record, 0)? {
        0 => None,
        next => record.get(next as usize..),
    });
    starts.filter_map(move |record| {
        let name = record.get(12..)?.get(..word(record, 2)? as usize)?;
        Some((word(record, 1)?, from_utf16(&code_units(name)).into()))
    })
}

/// A new name comes right after its old one. A move to another folder is told as a removal and an addition.
fn notice_of(action: FILE_ACTION, moves: &mut u32) -> Notice {
    match action {
        FILE_ACTION_ADDED => Notice::Created,
        FILE_ACTION_REMOVED => Notice::Removed,
        FILE_ACTION_RENAMED_OLD_NAME => {
            *moves = moves.wrapping_add(1);
            Notice::MovedFrom(*moves)
        }
        FILE_ACTION_RENAMED_NEW_NAME => Notice::MovedTo(*moves),
        _ => Notice::Modified,
    }
}
