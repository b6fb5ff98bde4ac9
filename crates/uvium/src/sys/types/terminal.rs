//! Terminals.

/// How a terminal treats what passes through it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TtyMode {
    /// As it was found.
    Normal,
    /// Keys arrive at once, without echo, editing or signals. Newlines in output still work.
    Raw,
    /// Every byte passes unchanged, both ways.
    Io,
}

/// The size of a terminal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WindowSize {
    /// Characters across.
    pub columns: u16,
    /// Lines down.
    pub rows: u16,
}
