//! What the options leave out.

use std::ffi::OsStr;
use std::path::Path;

use ignore::Match;
use ignore::gitignore::{Gitignore, GitignoreBuilder};
use regex_automata::meta::Regex;

use super::sieve::{Mark, Sieve};
use super::spelling::with_slashes;
use super::{Expression, Problem, Settings};
use crate::Error;
use crate::sys::os_str;

pub struct Rules {
    sieve: Option<Sieve>,
    patterns: Gitignore,
    /// The plain expressions, as one automaton.
    automaton: Option<Regex>,
    /// The others, and whether each is matched against the absolute path.
    expressions: Vec<(regress::Regex, bool)>,
}

fn invalid(pattern: &str, error: impl ToString) -> Problem {
    Problem::new(Error::EINVAL, "ignore", pattern).because(error.to_string())
}

impl Rules {
    /// `None` if there are none.
    pub fn new(options: &Settings) -> Result<Option<Self>, Problem> {
        if options.ignore.is_empty() && options.expressions.is_empty() {
            return Ok(None);
        }
        let mut builder = GitignoreBuilder::new(".");
        builder.allow_unclosed_class(false);
        for pattern in &options.ignore {
            builder.add_line(None, pattern).map_err(|error| invalid(pattern, error))?;
        }
        let patterns = builder.build().map_err(|error| invalid("", error))?;

        let is_plain = |expression: &&Expression| {
            expression.outline.as_ref() == Some(&expression.source) && !expression.is_absolute
        };
        let plain: Vec<_> = options.expressions.iter().filter(is_plain).map(|one| &one.source).collect();
        // One that would be too large is left to backtracking.
        let automaton = (!plain.is_empty()).then(|| Regex::new_many(&plain).ok()).flatten();
        let compile = |Expression { source, flags, is_absolute, .. }: &Expression| {
            let compiled = regress::Regex::with_flags(source, &**flags).map_err(|error| invalid(source, error))?;
            Ok((compiled, *is_absolute))
        };
        let others = options.expressions.iter().filter(|one| automaton.is_none() || !is_plain(one));
        let expressions = others.map(compile).collect::<Result<_, _>>()?;
        Ok(Some(Self { sieve: Sieve::new(options), patterns, automaton, expressions }))
    }

    /// What `rules_out` needs to know of a folder. In the paths of its entries, the part below the root begins at `offset`.
    pub fn enter(&self, folder: &Path, offset: usize) -> Option<Mark> {
        self.sieve.as_ref()?.enter(with_slashes(&folder.join("")).get(offset..)?)
    }

    /// The same for a folder inside the one that `parent` is of. `None` if that does not tell.
    pub fn descend(&self, parent: Option<Mark>, name: &OsStr) -> Option<Mark> {
        self.sieve.as_ref()?.descend(parent?, os_str::as_bytes(name))
    }

    /// Whether `ignores` is sure to find no match for this entry.
    pub fn rules_out(&self, folder: Option<Mark>, name: &OsStr) -> bool {
        self.sieve.as_ref().zip(folder).is_some_and(|(sieve, folder)| sieve.rules_out(folder, os_str::as_bytes(name)))
    }

    /// The part of `path` below its root begins at `offset`. `None` if nothing matches.
    pub fn ignores(&self, path: &Path, offset: usize, is_folder: bool) -> Option<bool> {
        let absolute = &*with_slashes(path);
        let relative = absolute.get(offset..)?;
        let matches = |(expression, is_absolute): &(regress::Regex, bool)| {
            expression.find(&String::from_utf8_lossy(if *is_absolute { absolute } else { relative })).is_some()
        };
        let matches_plain = |automaton: &Regex| match relative.is_ascii() {
            true => automaton.is_match(relative),
            false => automaton.is_match(&*String::from_utf8_lossy(relative)),
        };
        if self.automaton.as_ref().is_some_and(matches_plain) || self.expressions.iter().any(matches) {
            return Some(true);
        }
        match self.patterns.matched(os_str::from_bytes_lossy(relative), is_folder) {
            Match::None => None,
            verdict => Some(verdict.is_ignore()),
        }
    }
}
