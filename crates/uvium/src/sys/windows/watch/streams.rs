//! The thread that reads every folder's changes. It begins each read too, since a read may end with its thread.

use std::collections::HashMap;
use std::os::windows::io::{AsRawHandle, HandleOrNull, OwnedHandle};
use std::path::{Path, PathBuf};
use std::ptr::{null, null_mut};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;

use slab::Slab;
use windows_sys::Win32::Foundation::INVALID_HANDLE_VALUE;
use windows_sys::Win32::System::IO::{CreateIoCompletionPort, GetQueuedCompletionStatus, PostQueuedCompletionStatus};
use windows_sys::Win32::System::Threading::INFINITE;

use super::changes::{Changes, Notices};
use crate::sys::types::watch::{Deliver, Streams};
use crate::sys::windows::errno::{check, last_code, last_error};
use crate::{Error, Result};

/// A writer that never stops must not keep an order waiting.
const PACKETS_PER_DRAIN: usize = 4096;

enum Order {
    Open(PathBuf, bool),
    Close(PathBuf),
    Flush,
}

struct Client {
    port: Arc<OwnedHandle>,
    orders: Sender<Order>,
    answers: Receiver<Result<()>>,
}

impl Client {
    fn order(&self, order: Order) -> Result<()> {
        self.orders.send(order).map_err(|_| Error::EIO)?;
        // SAFETY: a packet needs no structure.
        check(unsafe { PostQueuedCompletionStatus(self.port.as_raw_handle(), 0, 0, null()) })?;
        self.answers.recv().map_err(|_| Error::EIO)?
    }
}

impl Streams for Client {
    fn open(&mut self, folder: &Path, is_recursive: bool) -> Result<()> {
        self.order(Order::Open(folder.into(), is_recursive))
    }

    fn close(&mut self, folder: &Path) {
        // If the thread has ended, it has closed them all.
        let _ = self.order(Order::Close(folder.into()));
    }

    fn flush(&mut self) {
        let _ = self.order(Order::Flush);
    }
}

struct Reader {
    port: Arc<OwnedHandle>,
    /// By the keys of their packets. One that is closed stays until its last has come.
    streams: Slab<Changes>,
    keys: HashMap<PathBuf, usize>,
    moves: u32,
    notices: Notices,
    deliver: Deliver,
}

pub fn start(deliver: Deliver) -> Result<Box<dyn Streams>> {
    // SAFETY: the call takes no pointer, and its handle is new.
    let port = unsafe { HandleOrNull::from_raw_handle(CreateIoCompletionPort(INVALID_HANDLE_VALUE, null_mut(), 0, 1)) };
    let port = Arc::new(OwnedHandle::try_from(port).map_err(|_| last_error())?);
    let ((orders, their_orders), (their_answers, answers)) = (mpsc::channel(), mpsc::channel());
    let client = Client { port: port.clone(), orders, answers };
    thread::Builder::new().name("uvium-changes".into()).spawn(move || {
        let mut reader =
            Reader { port, streams: Slab::new(), keys: HashMap::new(), moves: 0, notices: Vec::new(), deliver };
        while reader.take_packet(INFINITE) {
            reader.drain();
            for order in their_orders.try_iter() {
                let _ = their_answers.send(reader.obey(order));
            }
        }
    })?;
    Ok(Box::new(client))
}

impl Reader {
    /// Returns whether one came in time.
    fn take_packet(&mut self, timeout: u32) -> bool {
        let (mut size, mut key, mut overlapped) = (0, 0, null_mut());
        // SAFETY: the pointers are to whole values.
        let result = unsafe {
            GetQueuedCompletionStatus(self.port.as_raw_handle(), &mut size, &mut key, &mut overlapped, timeout)
        };
        if overlapped.is_null() {
            return result != 0;
        }
        let outcome = if result == 0 { Err(last_code()) } else { Ok(size) };
        // SAFETY: only that stream's reads have this key.
        if !unsafe { self.streams[key].finish(outcome, &mut self.moves, &mut self.notices) } {
            let ended = self.streams.remove(key);
            if self.keys.get(&ended.folder) == Some(&key) {
                self.keys.remove(&ended.folder);
            }
        }
        true
    }

    /// What the system has queued since one read ends the next at once.
    fn drain(&mut self) {
        (0..PACKETS_PER_DRAIN).take_while(|_| self.take_packet(0)).for_each(drop);
        if !self.notices.is_empty() {
            (self.deliver)(&std::mem::take(&mut self.notices));
        }
    }

    fn obey(&mut self, order: Order) -> Result<()> {
        match order {
            Order::Open(folder, is_recursive) => {
                self.close(&folder);
                let (port, key) = (self.port.as_raw_handle(), self.streams.vacant_key());
                self.streams.insert(Changes::start(folder.clone(), is_recursive, port, key)?);
                self.keys.insert(folder, key);
            }
            Order::Close(folder) => self.close(&folder),
            Order::Flush => self.drain(),
        }
        Ok(())
    }

    fn close(&mut self, folder: &Path) {
        if let Some(key) = self.keys.remove(folder) {
            self.streams[key].close();
        }
    }
}
