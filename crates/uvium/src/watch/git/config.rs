//! The few settings that bear on what git ignores, from all of its configuration files.

use std::env::var_os;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::files::Reader;
use super::glob::Glob;
use super::head;
use super::syntax::{self, Setting};
use crate::fs;
use crate::sys::os_str::from_bytes_lossy;
use crate::sys::watch::{HOME_VARIABLES, git_system_config, home_of};
use crate::watch::spelling::with_slashes;

/// Git's own limit.
const MAX_NESTING: usize = 10;
/// Includes that fan out could otherwise take for ever.
const MAX_FILES: usize = 1000;
/// The same number on every system.
const R_OK: u32 = 4;
const HAS_REMOTE: &[u8] = b"hasconfig:remote.*.url:";

/// What the environment says, as it was when the watcher was made.
pub struct Environment {
    home: Option<PathBuf>,
    /// The system's, and then the user's.
    files: Vec<PathBuf>,
    default_excludes: Option<PathBuf>,
    /// `GIT_CONFIG_KEY_0` and so on.
    overrides: Vec<Setting>,
}

impl Environment {
    pub fn capture() -> Self {
        let path_in = |name| var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let home = HOME_VARIABLES.iter().copied().find_map(path_in);
        let in_home = |name| Some(home.as_ref()?.join(name));
        let folder = path_in("XDG_CONFIG_HOME").or_else(|| in_home(".config")).map(|folder| folder.join("git"));
        let in_folder = |name| Some(folder.as_ref()?.join(name));
        let skips_system = var_os("GIT_CONFIG_NOSYSTEM").is_some_and(|value| is_true(value.as_encoded_bytes()));
        let system =
            var_os("GIT_CONFIG_SYSTEM").map(PathBuf::from).or_else(git_system_config).filter(|_| !skips_system);
        let user = match var_os("GIT_CONFIG_GLOBAL") {
            Some(file) => [Some(file.into()), None],
            None => [in_folder("config"), in_home(".gitconfig")],
        };
        let count = std::env::var("GIT_CONFIG_COUNT").ok().and_then(|count| count.parse().ok()).unwrap_or(0usize);
        let pair = |at| Some((var_os(format!("GIT_CONFIG_KEY_{at}"))?, var_os(format!("GIT_CONFIG_VALUE_{at}"))?));
        let setting = |(key, value): (OsString, OsString)| {
            let (head, name) = key.to_str()?.rsplit_once('.')?;
            let (section, subsection) = head.split_once('.').map_or((head, None), |(one, two)| (one, Some(two.into())));
            let [section, name] = [section, name].map(|part| part.as_bytes().to_ascii_lowercase());
            Some(Setting { section, subsection, name, value: value.into_encoded_bytes() })
        };
        Self {
            files: [system].into_iter().chain(user).flatten().filter(|file: &PathBuf| file.is_absolute()).collect(),
            default_excludes: in_folder("ignore"),
            overrides: (0..count).map_while(pair).filter_map(setting).collect(),
            home,
        }
    }

    /// With `~/` or `~name/` for a home folder.
    fn expand(&self, path: &[u8]) -> PathBuf {
        let in_home = || {
            let mut parts = path.strip_prefix(b"~")?.splitn(2, |&byte| byte == b'/');
            let (user, rest) = (str::from_utf8(parts.next()?).ok()?, parts.next()?);
            let home = if user.is_empty() { self.home.clone() } else { home_of(user) };
            Some(home?.join(from_bytes_lossy(rest)))
        };
        in_home().unwrap_or_else(|| PathBuf::from(&*from_bytes_lossy(path)))
    }
}

#[derive(Default)]
pub struct Config {
    /// Relative to the repository's top, unless it is absolute.
    pub excludes_file: Option<PathBuf>,
    pub ignores_case: bool,
    pub uses_sha256: bool,
    /// Relative to the repository's own folder, unless it is absolute.
    pub work_tree: Option<PathBuf>,
    has_worktree_file: bool,
    /// Their URLs.
    remotes: Vec<Vec<u8>>,
    asks_for_remotes: bool,
}

/// A repository's own folders. The two differ for a linked worktree.
pub struct Layout {
    pub own: PathBuf,
    pub common: PathBuf,
    /// The contents of `HEAD`.
    pub head: Vec<u8>,
    /// Whether a file `.git` names `own`. Git then knows that by its real path alone.
    pub is_pointed_at: bool,
}

impl Config {
    pub fn load(environment: &Environment, layout: &Layout, reader: &mut Reader<'_>) -> Self {
        let first = Self::load_knowing(&[], environment, layout, reader);
        // An include may depend on a remote that a later file names.
        if first.asks_for_remotes { Self::load_knowing(&first.remotes, environment, layout, reader) } else { first }
    }

    fn load_knowing(remotes: &[Vec<u8>], environment: &Environment, layout: &Layout, reader: &mut Reader<'_>) -> Self {
        let config = Self { excludes_file: environment.default_excludes.clone(), ..Self::default() };
        let mut loader = Loader { environment, layout, remotes, reader, config, file_count: 0 };
        for file in &environment.files {
            // Git passes over these when they are another user's.
            if fs::access(file, R_OK) != Err(crate::Error::EACCES) {
                loader.read(file, 0);
            }
        }
        // Only these two files can name the work tree.
        loader.config.work_tree = None;
        loader.read(&layout.common.join("config"), 0);
        if loader.config.has_worktree_file {
            loader.read(&layout.own.join("config.worktree"), 0);
        } else if layout.own != layout.common {
            loader.config.work_tree = None;
        }
        let work_tree = loader.config.work_tree.take();
        environment.overrides.iter().for_each(|setting| loader.apply(setting, Path::new("/"), 0));
        Self { work_tree, ..loader.config }
    }
}

struct Loader<'a, 'b> {
    environment: &'a Environment,
    layout: &'a Layout,
    remotes: &'a [Vec<u8>],
    reader: &'a mut Reader<'b>,
    config: Config,
    file_count: usize,
}

impl Loader<'_, '_> {
    fn read(&mut self, file: &Path, nesting: usize) {
        let Some(text) = self.reader.read(file) else { return };
        self.file_count += 1;
        if nesting > MAX_NESTING || self.file_count > MAX_FILES {
            return self.reader.refuse(file, "git's configuration has too many includes");
        }
        let Some(settings) = syntax::parse(&text) else {
            return self.reader.refuse(file, "git's configuration has a bad line");
        };
        settings.iter().for_each(|setting| self.apply(setting, file.parent().unwrap_or(file), nesting));
    }

    fn apply(&mut self, Setting { section, subsection, name, value }: &Setting, folder: &Path, nesting: usize) {
        let environment = self.environment;
        let path = || environment.expand(value);
        match (&section[..], subsection, &name[..]) {
            (b"core", None, b"excludesfile") => self.config.excludes_file = (!value.is_empty()).then(path),
            (b"core", None, b"ignorecase") => self.config.ignores_case = is_true(value),
            (b"core", None, b"worktree") if nesting == 0 => {
                self.config.work_tree = Some(PathBuf::from(&*from_bytes_lossy(value)));
            }
            (b"extensions", None, b"objectformat") => self.config.uses_sha256 = value == b"sha256",
            (b"extensions", None, b"worktreeconfig") => self.config.has_worktree_file = is_true(value),
            (b"include", None, b"path") => self.read(&folder.join(path()), nesting + 1),
            (b"includeif", Some(condition), b"path") => {
                self.config.asks_for_remotes |= condition.starts_with(HAS_REMOTE);
                if self.holds(condition, folder) == Some(true) {
                    self.read(&folder.join(path()), nesting + 1);
                }
            }
            (b"remote", Some(_), b"url") => self.config.remotes.push(value.clone()),
            _ => {}
        }
    }

    fn holds(&mut self, condition: &[u8], folder: &Path) -> Option<bool> {
        if let Some(pattern) = condition.strip_prefix(HAS_REMOTE) {
            let glob = Glob::new(pattern, false)?;
            return Some(self.remotes.iter().any(|url| glob.matches(url)));
        }
        let (kind, pattern) = condition.split_at(condition.iter().position(|&byte| byte == b':')? + 1);
        let below: &[u8] = if pattern.ends_with(b"/") { b"**" } else { b"" };
        if kind == b"onbranch:" {
            let branch = head::branch(self.reader, &self.layout.own, &self.layout.head)?;
            return Some(Glob::new(&[pattern, below].concat(), false)?.matches(&branch));
        }
        let ignores_case = [&b"gitdir:"[..], b"gitdir/i:"].iter().position(|known| *known == kind)? == 1;
        let pattern = match pattern.strip_prefix(b"./") {
            Some(rest) => fs::realpath(folder).ok()?.join(from_bytes_lossy(rest)),
            None => Path::new("**").join(self.environment.expand(pattern)),
        };
        let glob = Glob::new(&[&*with_slashes(&pattern), below].concat(), ignores_case)?;
        let matches = |path: &Path| glob.matches(&with_slashes(path));
        let Layout { own, is_pointed_at, .. } = self.layout;
        Some(matches(&fs::realpath(own).ok()?) || (!is_pointed_at && matches(own)))
    }
}

fn is_true(value: &[u8]) -> bool {
    !matches!(&value.to_ascii_lowercase()[..], b"" | b"0" | b"false" | b"no" | b"off")
}
