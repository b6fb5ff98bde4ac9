//! The notify crate, where its watches go by path.

use std::path::Path;

use notify::{RecommendedWatcher, RecursiveMode, Watcher};

use super::notify::{convert, flush, notice_of, spawn};
use crate::Result;
use crate::sys::types::watch::{Deliver, Notice, Streams};

struct NotifyStreams(RecommendedWatcher);

pub fn start(deliver: Deliver) -> Result<Box<dyn Streams>> {
    let watcher = spawn(move |event| {
        let (paths, notice) = match event {
            Ok(event) if event.need_rescan() => (Vec::new(), Notice::Overflow),
            Ok(event) => {
                let Some(notice) = notice_of(&event) else { return };
                (event.paths, notice)
            }
            Err(mut error) => (std::mem::take(&mut error.paths), Notice::Ended(Some(convert(error)))),
        };
        match paths.is_empty() {
            // Every path is below the empty one.
            true => deliver(&[(Default::default(), Notice::Overflow)]),
            false => deliver(&paths.into_iter().map(|path| (path, notice)).collect::<Vec<_>>()),
        }
    })?;
    Ok(Box::new(NotifyStreams(watcher)))
}

impl Streams for NotifyStreams {
    fn open(&mut self, folder: &Path, is_recursive: bool) -> Result<()> {
        let mode = if is_recursive { RecursiveMode::Recursive } else { RecursiveMode::NonRecursive };
        self.0.watch(folder, mode).map_err(convert).inspect_err(|_| self.close(folder))
    }

    fn close(&mut self, folder: &Path) {
        // notify has ended it already if the folder is gone.
        let _ = self.0.unwatch(folder);
    }

    fn flush(&mut self) {
        flush(&mut self.0);
    }
}
