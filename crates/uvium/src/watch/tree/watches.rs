//! The nodes' watches, and the later looks that stand in for one.

use std::ffi::OsStr;
use std::path::Path;
use std::time::{Duration, Instant};

use slotmap::Key;

use super::probe::{self, is_absence};
use super::{NodeId, Revisit, Tree, reach_of};
use crate::Error;
use crate::watch::Problem;
use crate::watch::hints::Hint;
use crate::watch::source::Watch;
use crate::watch::stamp::Stamp;

impl Tree {
    pub(super) fn revisit(&mut self, id: NodeId, name: &OsStr, after: Duration, hint: Hint, stamp: Stamp) {
        self.revisits.insert((id, name.into()), Revisit { due: Instant::now() + after, hint, stamp });
    }

    /// Watches again even if it is watched, since the path may lead to something new.
    pub(super) fn watch_node(&mut self, id: NodeId, path: &Path) {
        let Some((source, sink)) = self.source.as_ref().filter(|_| id != self.top) else { return };
        let node = &self.nodes[id];
        let reach = reach_of(node.levels);
        if node.levels == 0 && !node.leads_to_roots && !node.is_file {
            self.nodes[id].watch = None;
            return;
        }
        if node.leads_to_roots || node.is_narrowed {
            let is_narrowed = node.levels == 0;
            self.nodes[id].is_narrowed = is_narrowed;
            self.host.narrow(id, is_narrowed.then(|| self.names_toward_roots(path)));
        }
        self.keep_watch(id, path, Watch::new(*source, path, reach, sink, id.data().as_ffi()));
    }

    pub(super) fn keep_watch(&mut self, id: NodeId, path: &Path, watch: crate::Result<Watch>) {
        match watch {
            Ok(watch) => self.nodes[id].watch = Some(watch),
            Err(error) => self.fail(id, probe::watch_problem(error, path)),
        }
    }

    /// Says so once, and has the node looked at from time to time instead.
    pub(super) fn fail(&mut self, id: NodeId, problem: Problem) {
        let node = &mut self.nodes[id];
        // A folder above the roots is none of the user's business, unless it bars the way or is the limit on watches.
        let bars_way = problem.syscall == "lstat" && matches!(problem.error, Error::EACCES | Error::ENAMETOOLONG);
        let concerns_user = node.levels > 0 || bars_way || problem.error == Error::ENOSPC;
        if !std::mem::replace(&mut node.is_failing, true) && concerns_user && !is_absence(problem.error) {
            self.problems.push(problem);
        }
        if let (Some(parent), name) = (node.parent, node.name.clone())
            && !self.is_settling(parent, &name)
        {
            self.revisit(parent, &name, self.options.interval, Hint::default(), Stamp::UNKNOWN);
        }
    }
}
