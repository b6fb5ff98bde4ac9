//! What a watcher is told to do.

use std::ops::Deref;
use std::time::Duration;

use super::SourceKind;

/// What to watch, and how.
#[derive(Clone, Debug)]
pub struct Options {
    /// Patterns in the syntax of `.gitignore`, plus `{a,b}`, relative to each root. The last that matches decides.
    pub ignore: Vec<String>,
    /// Also leave out `.git`, and what git would ignore.
    pub gitignore: bool,
    /// Ask the consumer about each new name, with [`Message::Question`](super::Message::Question).
    pub asks: bool,
    /// How many levels of folders to enter below a root. 0 is the root's own entries.
    pub depth: Option<u32>,
    /// Treat a symlink as what it points to. A root is always followed.
    pub follow_symlinks: bool,
    /// Report what is there when a root is added, as created.
    pub initial: bool,
    /// Report a move as one event rather than as deletions and creations.
    pub renames: bool,
    /// Wait until nothing has changed for this long, or for at most ten times as long.
    pub debounce: Duration,
    /// Report the first change after a pause of ten times `debounce` within a millisecond.
    pub leading: bool,
    /// Hold back a file's event until it has not changed for this long.
    pub settle: Duration,
    /// Where hints come from.
    pub source: SourceKind,
    /// The pause between polls, and between looks at what cannot be watched.
    pub interval: Duration,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            ignore: Vec::new(),
            gitignore: false,
            asks: false,
            depth: None,
            follow_symlinks: false,
            initial: false,
            renames: true,
            debounce: Duration::ZERO,
            leading: false,
            settle: Duration::ZERO,
            source: SourceKind::Native,
            interval: Duration::from_millis(500),
        }
    }
}

/// [`Options`], and the rarer choices. More may be added, so begin with `Settings::from(options)`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The usual ones.
    pub options: Options,
    /// Also leave out what these match.
    pub expressions: Vec<Expression>,
    /// Report the roots and nothing below them. Then a root is followed only with `follow_symlinks`.
    pub roots_only: bool,
    /// Tell of initial events in an [`Inventory`](super::Inventory), which takes a `stat` for each, and of
    /// [`replacements`](super::Batch::replacements).
    pub times: bool,
    /// Like `settle`, for an empty file, which is usually about to be written.
    pub settle_empty: Duration,
    /// Also poll what is on a file system that does not announce others' changes. On by default.
    pub polls_silent: bool,
    /// On Linux, give a file with several hard links a watch of its own, which hears of writes through any of them. It
    /// takes a `stat` for each file.
    pub hard_links: bool,
}

impl From<Options> for Settings {
    fn from(options: Options) -> Self {
        let (expressions, settle_empty) = Default::default();
        Self {
            options,
            expressions,
            roots_only: false,
            times: false,
            settle_empty,
            polls_silent: true,
            hard_links: false,
        }
    }
}

impl Deref for Settings {
    type Target = Options;

    fn deref(&self) -> &Options {
        &self.options
    }
}

/// A regular expression in JavaScript's syntax.
#[derive(Clone, Debug, Default)]
pub struct Expression {
    /// Without the slashes.
    pub source: String,
    /// Such as "i".
    pub flags: String,
    /// One for the regex crate, which is faster, that matches at least what this one does. If it is the same as
    /// `source`, it must match no more.
    pub outline: Option<String>,
    /// It is matched against the absolute path, and not the part below the root.
    pub is_absolute: bool,
}
