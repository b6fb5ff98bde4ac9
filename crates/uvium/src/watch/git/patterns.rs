//! The lines of one ignore file.

use aho_corasick::{AhoCorasick, AhoCorasickKind};

use super::glob::Glob;

/// Up to this many bytes of literals, the fastest search is also small.
const SMALL: usize = 4096;

#[derive(PartialEq)]
struct Line {
    glob: Glob,
    is_negated: bool,
    only_folders: bool,
    /// It has a slash, so it is matched against the path and not the name.
    is_anchored: bool,
}

/// Only a line whose literal part is in a path is tried on it, so a long file costs no more per path than a short one.
pub struct Patterns {
    lines: Vec<Line>,
    literals: Option<AhoCorasick>,
    line_of_literal: Vec<usize>,
    always_tried: Vec<usize>,
}

impl PartialEq for Patterns {
    fn eq(&self, other: &Self) -> bool {
        self.lines == other.lines
    }
}

impl Patterns {
    pub fn new(text: &[u8], ignores_case: bool) -> Self {
        let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text);
        let lines: Vec<_> =
            text.split(|&byte| byte == b'\n').filter_map(|line| read_line(line, ignores_case)).collect();
        let literals: Vec<_> = lines.iter().map(|line| line.glob.literal()).collect();
        let is_small = literals.iter().map(Vec::len).sum::<usize>() <= SMALL;
        let search = AhoCorasick::builder()
            .ascii_case_insensitive(ignores_case)
            .kind(is_small.then_some(AhoCorasickKind::DFA))
            .prefilter(false)
            .build(literals.iter().filter(|literal| !literal.is_empty()))
            .ok();
        let (line_of_literal, always_tried) =
            (0..lines.len()).partition(|&index| search.is_some() && !literals[index].is_empty());
        Self { lines, literals: search, line_of_literal, always_tried }
    }

    fn lines_hinted_by<'a>(&'a self, text: &'a [u8]) -> impl Iterator<Item = usize> {
        self.literals
            .iter()
            .flat_map(move |search| search.find_overlapping_iter(text))
            .map(|hit| self.line_of_literal[hit.pattern()])
    }

    /// The lines that any entry of a folder may match. `folder` is relative to the file's, with a slash after each name.
    pub fn suspects_in(&self, folder: &[u8]) -> Vec<usize> {
        self.lines_hinted_by(folder).filter(|&index| self.lines[index].is_anchored).collect()
    }

    /// `None` if no line matches; otherwise the last that does decides.
    pub fn ignores(&self, (folder, suspects): (&[u8], &[usize]), name: &[u8], is_folder: bool) -> Option<bool> {
        let mut last = None;
        let mut attempt = |index: usize| {
            let line = &self.lines[index];
            if Some(index) > last
                && (is_folder || !line.only_folders)
                && line.glob.matches_entry(if line.is_anchored { folder } else { b"" }, name)
            {
                last = Some(index);
            }
        };
        self.always_tried.iter().rev().chain(suspects).copied().for_each(&mut attempt);
        self.lines_hinted_by(name).for_each(attempt);
        last.map(|index| !self.lines[index].is_negated)
    }
}

fn read_line(line: &[u8], ignores_case: bool) -> Option<Line> {
    let line = without_trailing_spaces(line.strip_suffix(b"\r").unwrap_or(line));
    if *line.first()? == b'#' {
        return None;
    }
    let (is_negated, line) = line.strip_prefix(b"!").map_or((false, line), |rest| (true, rest));
    let (only_folders, line) = line.strip_suffix(b"/").map_or((false, line), |rest| (true, rest));
    let glob = Glob::new(line.strip_prefix(b"/").unwrap_or(line), ignores_case)?;
    Some(Line { glob, is_negated, only_folders, is_anchored: line.contains(&b'/') })
}

/// A space after a backslash stays.
fn without_trailing_spaces(line: &[u8]) -> &[u8] {
    let end = line.iter().rposition(|&byte| byte != b' ').map_or(0, |last| last + 1);
    let backslashes = line[..end].iter().rev().take_while(|&&byte| byte == b'\\').count();
    &line[..line.len().min(end + backslashes % 2)]
}
