//! Rules out at little cost the paths that no pattern matches, which are nearly all.
//!
//! One automaton holds an outline of every pattern. It reads a folder's path once, and then only each entry's name.

use std::cell::RefCell;

use globset::GlobBuilder;
use regex_automata::MatchKind;
use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::nfa::thompson;
use regex_automata::util::{start, syntax};

use super::Settings;

/// Each state is worked out from all the patterns. Among more, a search for their literal parts is faster.
const MAX_PATTERNS: usize = 256;

pub struct Sieve {
    automaton: DFA,
    cache: RefCell<Cache>,
}

/// The state after a folder's path.
#[derive(Clone, Copy)]
pub struct Mark {
    state: LazyStateID,
    /// The state is void once the cache has been cleared again.
    clearings: usize,
}

/// An expression that matches at least what the pattern does.
fn outline_of(pattern: &str) -> Option<String> {
    if pattern.contains('\\') || pattern.ends_with(char::is_whitespace) {
        return None;
    }
    let glob = pattern.strip_prefix('!').unwrap_or(pattern);
    let glob = glob.strip_prefix('/').unwrap_or(glob);
    let glob = format!("**/{}", glob.strip_suffix('/').unwrap_or(glob));
    Some(GlobBuilder::new(&glob).literal_separator(true).build().ok()?.regex().into())
}

impl Sieve {
    /// `None` if some pattern has no outline.
    pub fn new(settings: &Settings) -> Option<Self> {
        if settings.ignore.len() + settings.expressions.len() > MAX_PATTERNS {
            return None;
        }
        let given = settings.expressions.iter().map(|one| one.outline.clone().filter(|_| !one.is_absolute));
        let outlines = settings.ignore.iter().map(|pattern| outline_of(pattern)).chain(given);
        let automaton = DFA::builder()
            .configure(DFA::config().match_kind(MatchKind::All))
            .syntax(syntax::Config::new().utf8(false).dot_matches_new_line(true))
            .thompson(thompson::Config::new().utf8(false).nfa_size_limit(Some(1 << 20)))
            .build_many(&outlines.collect::<Option<Vec<_>>>()?)
            .ok()?;
        Some(Self { cache: automaton.create_cache().into(), automaton })
    }

    /// `folder` is relative to its root, and unless it is empty ends in a slash. `None` if anything in it may match.
    pub fn enter(&self, folder: &[u8]) -> Option<Mark> {
        let cache = &mut *self.cache.borrow_mut();
        let start = self.automaton.start_state(cache, &start::Config::new()).ok()?;
        Some(Mark { state: self.read(cache, start, folder)?, clearings: cache.clear_count() })
    }

    /// [`enter`](Self::enter) for the folder of this name in one that has been entered.
    pub fn descend(&self, parent: Mark, name: &[u8]) -> Option<Mark> {
        let cache = &mut *self.cache.borrow_mut();
        let state = (parent.clearings == cache.clear_count()).then(|| self.read(cache, parent.state, name))??;
        Some(Mark { state: self.read(cache, state, b"/")?, clearings: cache.clear_count() })
    }

    /// Whether it is certain that no pattern matches this entry of the folder.
    pub fn rules_out(&self, folder: Mark, name: &[u8]) -> bool {
        let cache = &mut *self.cache.borrow_mut();
        folder.clearings == cache.clear_count()
            && self
                .read(cache, folder.state, name)
                .is_some_and(|state| self.automaton.next_eoi_state(cache, state).is_ok_and(|end| !end.is_match()))
    }

    /// `None` at a match, and beyond ASCII, where the kinds of pattern differ in what a character is.
    fn read(&self, cache: &mut Cache, state: LazyStateID, text: &[u8]) -> Option<LazyStateID> {
        text.iter().try_fold(state, |state, &byte| {
            self.automaton.next_state(cache, state, byte).ok().filter(|next| byte.is_ascii() && !next.is_match())
        })
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::watch::Options;
    use crate::watch::rules::Rules;

    fn settings(ignore: &[&str]) -> Settings {
        Options { ignore: ignore.iter().map(|&pattern| pattern.into()).collect(), ..Options::default() }.into()
    }

    #[test]
    fn only_what_may_match_gets_through() {
        let sieve = Sieve::new(&settings(&["*.{log,tmp}", "/dist/**"])).unwrap();
        let is_out = |folder: &str, name: &str| sieve.rules_out(sieve.enter(folder.as_ref()).unwrap(), name.as_ref());
        assert!(is_out("", "dist") && is_out("src/", "a.logs"));
        assert!(!is_out("dist/", "a") && !is_out("src/", "a.log"));
        let below = |name: &str| sieve.descend(sieve.enter(b"").unwrap(), name.as_ref()).unwrap();
        assert!(sieve.rules_out(below("src"), b"a") && !sieve.rules_out(below("dist"), b"a"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn no_match_is_ruled_out(
            pattern in r"[!#]?(a|b|é|/|/|\*|\*\*|\?|\[!a\]|\{a,\*\*/b\}| ){1,5}",
            paths in prop::collection::vec(("([ab\n]{1,2}/){0,2}", "[abé ]{1,2}"), 20),
        ) {
            let settings = settings(&[&pattern]);
            let (Ok(Some(rules)), Some(sieve)) = (Rules::new(&settings), Sieve::new(&settings)) else { return Ok(()) };
            for (folder, name) in paths {
                if sieve.enter(folder.as_ref()).is_some_and(|mark| sieve.rules_out(mark, name.as_ref())) {
                    prop_assert_eq!(rules.ignores(Path::new(&(folder + &name)), 0, true), None);
                }
            }
        }
    }
}
