//! The files that grow during a run.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use staggerflow_case::Case;

use super::{Folder, names};
use crate::error::{Result, RunError};
use crate::formats::{Journal, Mark, remove_if_present, vtk};
use crate::pictures::animation;

/// macOS lets a process have 256 open files.
const MOST_OPEN: usize = 64;

fn footer(name: &str) -> &'static [u8] {
    match name {
        names::COLLECTION => vtk::COLLECTION_FOOTER.as_bytes(),
        _ if names::is_animation(name) => animation::TRAILER,
        _ => &[],
    }
}

/// Those that have an entry so far. Only the leader has any.
#[derive(Debug, Default)]
pub(crate) struct Journals(BTreeMap<String, Journal>);

impl Journals {
    /// Takes the files back to where they were at a checkpoint, and adds any warnings.
    pub(crate) fn rewind(
        folder: &Folder,
        case: &Case,
        marks: &BTreeMap<String, Mark>,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let mut rewind = |name: &str, footer| {
            let path = folder.file(name);
            let Some(&mark) = marks.get(name) else {
                // A file of this name that the case does not write is the user's.
                let is_own = names::is_written_by(case, name);
                return if is_own { remove_if_present(&path).map(|()| None) } else { Ok(None) };
            };
            let journal = Journal::rewind(&path, mark, footer)?;
            if journal.is_none() && folder.holds(name) {
                let (stem, extension) = name.rsplit_once('.').unwrap_or_default();
                let aside = folder.free_name(&format!("{stem}.changed"), extension);
                fs::rename(&path, folder.file(&aside))?;
                warnings
                    .push(format!("{name} was changed; it is kept as {aside}, and starts afresh"));
            } else if journal.is_none() {
                warnings.push(format!("{name} is missing, so it starts afresh"));
            }
            Ok(journal)
        };
        folder.team.lead(|| {
            let mut journals = Self::default();
            let bodies = case.bodies().map(|(name, _)| names::body_table(name));
            let statistics = names::statistics(case)
                .filter(|&names| names != names::PROFILE)
                .map(|[table, _]| table);
            let begun = marks.keys().filter(|name| names::is_animation(name)).cloned();
            let animations = BTreeSet::from_iter(
                case.output().animations().iter().map(names::animation).chain(begun),
            );
            for name in [names::HISTORY, names::PROBES, names::COLLECTION]
                .into_iter()
                .chain(statistics)
                .chain(case.steady_solve().map(|_| names::RESIDUAL[0]))
                .map(String::from)
                .chain(animations)
                .chain(bodies)
            {
                let journal =
                    rewind(&name, footer(&name)).map_err(RunError::writing(&folder.file(&name)))?;
                journal.into_iter().for_each(|journal| journals.keep(&name, journal));
            }
            Ok(journals)
        })
    }

    fn keep(&mut self, name: &str, mut journal: Journal) {
        if self.0.len() > MOST_OPEN {
            journal.close();
        }
        self.0.insert(name.into(), journal);
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// Adds the leader's entry, which comes with the file's header.
    pub(crate) fn append(
        &mut self,
        folder: &Folder,
        name: &str,
        (header, entry): (impl AsRef<[u8]>, impl AsRef<[u8]>),
    ) -> Result {
        folder.team.lead(|| {
            let path = folder.file(name);
            let mut journal = match self.0.remove(name) {
                Some(journal) => journal,
                None => Journal::create(&path, footer(name)).map_err(RunError::writing(&path))?,
            };
            journal.append(header.as_ref(), entry.as_ref()).map_err(RunError::writing(&path))?;
            self.keep(name, journal);
            Ok(())
        })
    }

    /// Puts all entries on the disk, as they must be before a checkpoint counts on them.
    pub(crate) fn sync(&self, folder: &Folder) -> Result<BTreeMap<String, Mark>> {
        let sync = |(name, journal): (&String, &Journal)| {
            Ok((name.to_string(), journal.sync().map_err(RunError::writing(&folder.file(name)))?))
        };
        folder.team.lead(|| self.0.iter().map(sync).collect())
    }
}
