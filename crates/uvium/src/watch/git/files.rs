//! Reading git's files: each once while it stays the same, and with one complaint for each that cannot be read.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};

use crate::Error;
use crate::fs::{self, EntryType};
use crate::sys::clock;
use crate::sys::fs::flags::{O_NONBLOCK, O_RDONLY};
use crate::watch::Problem;
use crate::watch::stamp::{Stamp, could_hide_change};

/// Git's own limit for an ignore file.
pub const MAX_TEXT_SIZE: u64 = 100 << 20;

/// Reads for one folder.
pub struct Reader<'a> {
    /// Called before each file that the folder's own watch does not cover is read, whether or not it is there.
    pub consult: &'a mut dyn FnMut(&Path),
    pub problems: &'a mut Vec<Problem>,
    pub complained_of: &'a mut HashSet<PathBuf>,
}

impl Reader<'_> {
    /// `None` if it is missing or cannot be read.
    pub fn read(&mut self, path: &Path) -> Option<Vec<u8>> {
        (self.consult)(path);
        self.stamp(path, fs::stat(path))?;
        self.contents(path, MAX_TEXT_SIZE)
    }

    /// Only a regular file has one: a FIFO would never end, and `/dev/null` is a way to name no file.
    pub fn stamp(&mut self, path: &Path, stat: crate::Result<fs::Stat>) -> Option<Stamp> {
        let stat = stat.map_err(|error| self.complain(Problem::new(error, "stat", path))).ok()?;
        let stamp = (stat.kind() == EntryType::File).then(|| Stamp::of(&stat))?;
        Some(if could_hide_change(&stat, clock::now) { stamp.unsure() } else { stamp })
    }

    pub fn contents(&mut self, path: &Path, max_size: u64) -> Option<Vec<u8>> {
        let result = fs::read_file(path, O_RDONLY | O_NONBLOCK, max_size);
        result.map_err(|failure| self.complain(Problem::new(failure.error, "read", path))).ok()
    }

    pub fn refuse(&mut self, path: &Path, reason: &str) {
        self.complain(Problem::new(Error::EINVAL, "read", path).because(reason));
    }

    fn complain(&mut self, problem: Problem) {
        if matches!(problem.error, Error::ENOENT | Error::ENOTDIR) {
            self.complained_of.remove(&problem.path);
        } else if self.complained_of.insert(problem.path.clone()) {
            self.problems.push(problem);
        }
    }
}

struct Parsed<T> {
    stamp: Stamp,
    value: Weak<T>,
}

/// Gives the same value for as long as a file means the same, so values can be compared by address.
pub struct Cache<T> {
    /// By path, and by whether case is ignored.
    files: HashMap<(PathBuf, bool), Parsed<T>>,
}

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Self { files: HashMap::new() }
    }
}

impl<T: PartialEq> Cache<T> {
    /// `parse` makes the value from the contents. Those above `max_size` are refused.
    pub fn get(
        &mut self,
        reader: &mut Reader<'_>,
        (path, ignores_case): (&Path, bool),
        (stamp, max_size): (Stamp, u64),
        parse: impl FnOnce(&mut Reader<'_>, &[u8]) -> Option<T>,
    ) -> Option<Arc<T>> {
        let key = (path.to_owned(), ignores_case);
        let known = self.files.get(&key).and_then(|known| Some((known, known.value.upgrade()?)));
        if let Some((_, value)) = known.as_ref().filter(|(known, _)| known.stamp == stamp && !stamp.is_unsure()) {
            return Some(value.clone());
        }
        let bytes = reader.contents(path, max_size)?;
        let parsed = parse(reader, &bytes)?;
        let value = known.map(|(_, value)| value).filter(|value| **value == parsed).unwrap_or_else(|| Arc::new(parsed));
        reader.complained_of.remove(path);
        if self.files.len() == self.files.capacity() {
            self.files.retain(|_, known| known.value.strong_count() > 0);
        }
        self.files.insert(key, Parsed { stamp, value: Arc::downgrade(&value) });
        Some(value)
    }
}
