//! What git ignores, read from its files. Git itself is never run: it may be missing, and a repository's configuration
//! can make it run other programs.

mod binary;
mod config;
mod files;
mod folder;
mod glob;
mod head;
mod index;
mod patterns;
mod syntax;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use config::{Config, Environment, Layout};
pub use files::Reader;
use files::{Cache, MAX_TEXT_SIZE};
use folder::Displaced;
pub use folder::{Folder, Suspects, Verdict};
use index::Tracked;
use patterns::Patterns;

use crate::fs::{self, EntryType};
use crate::sys::os_str;

pub const DOT_GIT: &str = ".git";
pub const GITIGNORE: &str = ".gitignore";
const MAX_INDEX_SIZE: u64 = u32::MAX as u64;

pub struct Git {
    environment: Environment,
    patterns: Cache<Patterns>,
    indexes: Cache<Tracked>,
    /// Stands for an ignore file that is only among git's objects, which may bring anything back.
    unknown_patterns: Arc<Patterns>,
}

impl Git {
    pub fn new() -> Self {
        Self {
            environment: Environment::capture(),
            patterns: Cache::default(),
            indexes: Cache::default(),
            unknown_patterns: Arc::new(Patterns::new(b"!*", false)),
        }
    }

    /// The folder at `path`, where a walk begins. Its repository is found from its real path. It is wanted even if
    /// git ignores it, and outside a repository only its own `.gitignore` counts.
    pub fn begin(&mut self, reader: &mut Reader<'_>, path: &Path) -> Folder {
        let path = fs::realpath(path).unwrap_or_else(|_| path.into());
        let mut folder = path.ancestors().find_map(|holder| self.open(reader, holder, &path)).unwrap_or_default();
        folder.is_first = true;
        self.add_gitignore(reader, &mut folder, &path);
        folder
    }

    /// The folder at `path`, which is an entry of `parent`. `may_hold` spares the look for a name that is not in it.
    pub fn enter(
        &mut self,
        reader: &mut Reader<'_>,
        (parent, only_tracked): (&Folder, bool),
        path: &Path,
        may_hold: impl Fn(&str) -> bool,
    ) -> Folder {
        let repository = may_hold(DOT_GIT).then(|| self.open(reader, path, path)).flatten().or_else(|| {
            let Displaced { holder, top } = parent.outside.as_deref()?;
            let is_top = top.file_name() == path.file_name() && fs::realpath(path).ok()? == *top;
            is_top.then(|| self.open(reader, holder, path))?
        });
        let mut folder = repository.unwrap_or_else(|| parent.child(path.file_name().unwrap_or_default(), only_tracked));
        if may_hold(GITIGNORE) || folder.has_skipped_gitignore() {
            self.add_gitignore(reader, &mut folder, path);
        }
        folder
    }

    /// Git follows no link to this file.
    fn add_gitignore(&mut self, reader: &mut Reader<'_>, folder: &mut Folder, path: &Path) {
        let file = path.join(GITIGNORE);
        let stat = fs::lstat(&file);
        if !stat.as_ref().is_ok_and(|stat| stat.kind() == EntryType::File) && folder.has_skipped_gitignore() {
            folder.add_layer(self.unknown_patterns.clone());
        }
        self.add_layer(reader, folder, &file, stat);
    }

    fn add_layer(&mut self, reader: &mut Reader<'_>, folder: &mut Folder, file: &Path, stat: crate::Result<fs::Stat>) {
        let Some(stamp) = reader.stamp(file, stat) else { return };
        let ignores_case = folder.ignores_case();
        let parse = |_: &mut Reader<'_>, text: &[u8]| Some(Patterns::new(text, ignores_case));
        if let Some(patterns) = self.patterns.get(reader, (file, ignores_case), (stamp, MAX_TEXT_SIZE), parse) {
            folder.add_layer(patterns);
        }
    }

    /// The folder at `path` but for its own `.gitignore`. `None` unless `holder`, at or above it, has a repository.
    fn open(&mut self, reader: &mut Reader<'_>, holder: &Path, path: &Path) -> Option<Folder> {
        let layout = find_layout(reader, holder)?;
        let config = Config::load(&self.environment, &layout, reader);
        let displaced = config.work_tree.as_ref().and_then(|named| {
            let top = layout.own.join(named);
            (reader.consult)(&top);
            fs::realpath(&top).ok().zip(fs::realpath(path).ok())
        });
        let (mut place, path) = displaced.unwrap_or_else(|| (holder.into(), path.into()));
        let Ok(way) = path.strip_prefix(&place) else {
            return Some(Folder::outside_of(Displaced { holder: holder.into(), top: place }));
        };
        let mut folder = self.top_folder(reader, &layout, config, &place);
        for name in way {
            (reader.consult)(&place.join(GITIGNORE));
            self.add_gitignore(reader, &mut folder, &place);
            folder = folder.child(name, false);
            place.push(name);
        }
        folder.is_first = true;
        Some(folder)
    }

    fn top_folder(&mut self, reader: &mut Reader<'_>, layout: &Layout, config: Config, top: &Path) -> Folder {
        let tracked = self.read_index(reader, layout, &config).unwrap_or_default();
        let mut folder = Folder::at_top(tracked, config.ignores_case);
        let global = config.excludes_file.map(|file| top.join(file));
        for file in global.into_iter().chain([layout.common.join("info/exclude")]) {
            (reader.consult)(&file);
            self.add_layer(reader, &mut folder, &file, fs::stat(&file));
        }
        folder
    }

    fn read_index(&mut self, reader: &mut Reader<'_>, layout: &Layout, config: &Config) -> Option<Arc<Tracked>> {
        let (file, hash_size) = (layout.own.join("index"), if config.uses_sha256 { 32 } else { 20 });
        let read = |reader: &mut Reader<'_>, bytes: &[u8]| {
            let (mut tracked, link) = Tracked::read(bytes, hash_size)?;
            if let Some(link) = link {
                let name: String = link.shared.iter().map(|byte| format!("{byte:02x}")).collect();
                let shared = layout.own.join(format!("sharedindex.{name}"));
                (reader.consult)(&shared);
                let shared = reader.contents(&shared, MAX_INDEX_SIZE)?;
                tracked.join(&Tracked::read(&shared, hash_size)?.0, &link)?;
            }
            Some(tracked.sorted(config.ignores_case))
        };
        (reader.consult)(&file);
        let stamp = reader.stamp(&file, fs::stat(&file))?;
        self.indexes.get(reader, (&file, config.ignores_case), (stamp, MAX_INDEX_SIZE), |reader, bytes| {
            let tracked = read(reader, bytes);
            if tracked.is_none() {
                reader.refuse(&file, "git's index is damaged, lacks its shared part, or is of an unknown version");
            }
            tracked
        })
    }
}

/// In a submodule or a linked worktree, `.git` is a file that names the folder.
fn find_layout(reader: &mut Reader<'_>, top: &Path) -> Option<Layout> {
    let path_in = |text: &[u8]| PathBuf::from(&*os_str::from_bytes_lossy(text.trim_ascii_end()));
    let pointer = reader.read(&top.join(DOT_GIT));
    let own = match &pointer {
        Some(text) => top.join(path_in(text.strip_prefix(b"gitdir: ")?)),
        None => top.join(DOT_GIT),
    };
    let head = head::read(reader, &own)?;
    let common = reader.read(&own.join("commondir")).map_or_else(|| own.clone(), |text| own.join(path_in(&text)));
    let has = |name| {
        (reader.consult)(&common.join(name));
        fs::stat(&common.join(name)).is_ok()
    };
    ["objects", "refs"].into_iter().all(has).then_some(Layout { own, common, head, is_pointed_at: pointer.is_some() })
}
