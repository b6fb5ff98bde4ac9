//! Patterns of what to leave out.

use std::path::Path;

use ignore::Match;
use ignore::gitignore::{Gitignore, GitignoreBuilder};

use super::Problem;
use crate::Error;

pub struct Rules(Gitignore);

impl Rules {
    pub fn from_patterns(patterns: &[String]) -> Result<Option<Self>, Problem> {
        let invalid = |pattern: &str, error: ignore::Error| {
            Problem::new(Error::EINVAL, "ignore", pattern).because(error.to_string())
        };
        let mut builder = GitignoreBuilder::new(".");
        builder.allow_unclosed_class(false);
        for pattern in patterns {
            builder.add_line(None, pattern).map_err(|error| invalid(pattern, error))?;
        }
        let rules = builder.build().map_err(|error| invalid("", error))?;
        Ok((!rules.is_empty()).then_some(Self(rules)))
    }

    /// What git would ignore by the files of this folder. As in git, a line that is no pattern matches nothing.
    pub fn of_git(folder: &Path, is_repository: bool) -> Option<Self> {
        let files = [is_repository.then(|| folder.join(".git/info/exclude")), Some(folder.join(".gitignore"))];
        let mut builder = GitignoreBuilder::new(".");
        builder.allow_unclosed_class(false);
        // Git follows no symlink here, and a FIFO would never end.
        let is_file = |path: &std::path::PathBuf| path.symlink_metadata().is_ok_and(|metadata| metadata.is_file());
        for bytes in files.into_iter().flatten().filter(is_file).flat_map(std::fs::read) {
            let text = String::from_utf8_lossy(&bytes);
            for line in text.trim_start_matches('\u{feff}').lines() {
                let _ = builder.add_line(None, &escape_braces(line));
            }
        }
        builder.build().ok().filter(|rules| !rules.is_empty()).map(Self)
    }

    /// `None` if no pattern matches.
    pub fn ignores(&self, relative: &Path, is_folder: bool) -> Option<bool> {
        match self.0.matched(relative, is_folder) {
            Match::None => None,
            verdict => Some(verdict.is_ignore()),
        }
    }
}

/// Braces are plain characters to git.
fn escape_braces(line: &str) -> String {
    let (mut escaped, mut after_backslash) = (String::new(), false);
    for character in line.chars() {
        if matches!(character, '{' | '}') && !after_backslash {
            escaped.push('\\');
        }
        after_backslash = character == '\\' && !after_backslash;
        escaped.push(character);
    }
    escaped
}
