//! The folder of a run: claiming it, making room in it, and writing to it.

pub(crate) mod journals;
pub(crate) mod names;

use std::cell::LazyCell;
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use staggerflow_case::Case;

use crate::error::{Result, RunError};
use crate::formats::{DRAFT_SUFFIX, Draft, remove_if_present, sync};
use crate::team::Team;

/// Tells the case files that runs write from those that people write.
const CASE_HEADING: &str = "# Written by staggerflow: the case as it ran, with every default.";

/// A folder that no other run can claim while this value lives.
#[derive(Debug)]
pub(crate) struct Folder {
    path: PathBuf,
    pub team: Team,
    /// Only the leader has it.
    lock: Option<Lock>,
}

/// The system releases it when the process ends, however that happens. The file stays, since
/// removing it would let two runs lock two different files.
#[derive(Debug)]
struct Lock {
    _file: File,
    is_held: bool,
    can_sync: bool,
}

impl Folder {
    pub(crate) fn claim(path: &Path, team: &Team) -> Result<Self> {
        let unwritable = |error| RunError::Unwritable { folder: path.into(), error };
        let lock = team.lead(|| {
            if path.exists() && !path.is_dir() {
                return Err(unwritable(io::Error::other("it is a file, not a folder")));
            }
            fs::create_dir_all(path).map_err(unwritable)?;
            // Windows cannot lock a file that is open only for appending, nor NFS one that is only read.
            let file = File::options()
                .read(true)
                .write(true)
                .create(true)
                .truncate(false)
                .open(path.join(names::LOCK));
            let file = file.map_err(unwritable)?;
            let is_held = match file.try_lock() {
                Err(TryLockError::WouldBlock) => {
                    return Err(RunError::Locked { folder: path.into() });
                }
                outcome => outcome.is_ok(),
            };
            let can_sync = sync(&file).map_err(RunError::writing(&path.join(names::LOCK)))?;
            Ok(Some(Lock { _file: file, is_held, can_sync }))
        })?;
        Ok(Self { path: path.into(), team: team.clone(), lock })
    }

    /// Makes `runs/NAME-001`, or the number after the highest there.
    pub(crate) fn numbered(name: &str, team: &Team) -> Result<Self> {
        let (parent, name) = (Path::new("runs"), &names::portable(name));
        let unwritable = |error| RunError::Unwritable { folder: parent.into(), error };
        let made = team.lead(|| {
            fs::create_dir_all(parent).map_err(unwritable)?;
            let number_of = |file: String| file.strip_prefix(name)?.strip_prefix('-')?.parse().ok();
            let highest: Option<u32> = listing(parent).filter_map(number_of).max();
            let mut number = u64::from(highest.unwrap_or(0));
            loop {
                number += 1;
                let child = format!("{name}-{number:03}");
                match fs::create_dir(parent.join(&child)) {
                    Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                    outcome => return outcome.map(|()| child).map_err(unwritable),
                }
            }
        })?;
        Self::claim(&parent.join(team.share(&made)), team)
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    pub(crate) fn holds(&self, name: &str) -> bool {
        self.file(name).symlink_metadata().is_ok()
    }

    /// The warnings, each after its kind, of a file system that lacks something and is usable all the same.
    pub(crate) fn shortcomings(&self) -> Vec<(&'static str, &'static str)> {
        let Some(lock) = &self.lock else { return Vec::new() };
        let locks = "this file system has no locks, so nothing keeps another run out of the folder";
        let syncs = "this file system cannot sync files, so a power cut may spoil the latest results and checkpoint";
        let all = [
            (!lock.is_held).then_some(("no_locks", locks)),
            (!lock.can_sync).then_some(("no_sync", syncs)),
        ];
        all.into_iter().flatten().collect()
    }

    /// Writes a whole file or none. All ranks produce the content, and the leader's is kept.
    pub(crate) fn write(&self, name: &str, content: impl FnOnce(&mut Draft) -> Result) -> Result {
        let mut draft = self.draft(name);
        let outcome = content(&mut draft);
        let commit = |()| draft.commit().map_err(RunError::writing(&self.file(name)));
        self.team.agree(outcome.and_then(commit))
    }

    pub(crate) fn write_text(&self, name: &str, text: &str) -> Result {
        self.write(name, |file| {
            file.put(text.as_bytes());
            Ok(())
        })
    }

    pub(crate) fn draft(&self, name: &str) -> Draft {
        if self.team.leads() { Draft::new(&self.file(name)) } else { Draft::discarded() }
    }

    pub(crate) fn write_case(&self, case: &Case) -> Result {
        let is_free = !self.holds(names::CASE[0]) || self.recorded_case(names::CASE[0]).is_some();
        let name = names::CASE[usize::from(!is_free)];
        self.write_text(name, &format!("{CASE_HEADING}\n{}", case.to_toml()))
    }

    pub(crate) fn require_vacant(&self, case: &Case) -> Result {
        self.team.lead(|| {
            let cases = names::CASE.into_iter().filter(|name| self.recorded_case(name).is_some());
            let mut results = self.results(case).into_iter().chain(cases.map(String::from));
            match results.find(|name| self.holds(name)) {
                Some(file) => Err(RunError::Occupied { folder: self.path.clone(), file }),
                None => Ok(()),
            }
        })
    }

    /// Refuses to go on from earlier runs of a case where it would replace a file that they did not write.
    pub(crate) fn require_own(&self, case: &Case, earlier: &[Case]) -> Result {
        let is_foreign = |name: &String| {
            self.holds(name)
                && names::is_written_by(case, name)
                && !earlier.iter().any(|earlier| names::is_written_by(earlier, name))
        };
        self.team.lead(|| match self.results(case).into_iter().find(is_foreign) {
            Some(file) => Err(RunError::Foreign { folder: self.path.clone(), file }),
            None => Ok(()),
        })
    }

    /// The cases that runs have recorded here, as the leader finds them.
    pub(crate) fn earlier_cases(&self) -> Vec<Case> {
        let shared = |name| self.team.share(&self.recorded_case(name).unwrap_or_default());
        names::CASE.map(shared).iter().filter_map(|text| Case::parse_stored(text).ok()).collect()
    }

    /// Removes the results that are not to be kept, and all that was half written.
    pub(crate) fn clear(&self, case: &Case, keep: impl Fn(&str) -> bool) -> Result {
        self.team.lead(|| {
            // Better to find out now than with half of the results gone.
            let unwritable = |error| RunError::Unwritable { folder: self.path.clone(), error };
            Draft::new(&self.file(names::SUMMARY)).abandon().map_err(unwritable)?;
            for name in self.results(case) {
                let whole = (!keep(&name)).then(|| self.file(&name));
                for path in whole.into_iter().chain([self.file(&(name + DRAFT_SUFFIX))]) {
                    remove_if_present(&path).map_err(RunError::writing(&path))?;
                }
            }
            // This succeeds only if it is empty.
            let _ = fs::remove_dir(self.file(names::FIELDS_FOLDER));
            Ok(())
        })
    }

    /// `STEM.EXTENSION`, or `STEM-2.EXTENSION` and so on if that is taken.
    pub(crate) fn free_name(&self, stem: &str, extension: &str) -> String {
        let (mut name, mut number) = (format!("{stem}.{extension}"), 1);
        while self.holds(&name) {
            number += 1;
            name = format!("{stem}-{number}.{extension}");
        }
        name
    }

    /// The first of these inputs that is also a result, with that result's name.
    pub(crate) fn result_among<'a, K>(
        &self,
        inputs: impl IntoIterator<Item = (K, &'a Path)>,
        case: &Case,
    ) -> Option<(K, String)> {
        let results = LazyCell::new(|| {
            let real = |name: String| Some((fs::canonicalize(self.file(&name)).ok()?, name));
            Vec::from_iter(self.results(case).into_iter().filter_map(real))
        });
        inputs.into_iter().find_map(|(key, path)| {
            let input = fs::canonicalize(path).ok()?;
            results.iter().find(|(result, _)| *result == input).map(|(_, name)| (key, name.clone()))
        })
    }

    /// What the last run here may have written and this one will, but for the case file.
    fn results(&self, case: &Case) -> Vec<String> {
        let mut results = Vec::from(names::FIXED.map(String::from));
        let texts = names::CASE.into_iter().filter_map(|name| self.recorded_case(name));
        let earlier: Vec<Case> = texts.filter_map(|text| Case::parse_stored(&text).ok()).collect();
        results.extend(earlier.iter().chain([case]).flat_map(names::chosen_by));
        results.extend(earlier.iter().flat_map(names::unescaped));
        let fields = listing(&self.file(names::FIELDS_FOLDER)).map(|file| {
            format!("{}/{}", names::FIELDS_FOLDER, file.trim_end_matches(DRAFT_SUFFIX))
        });
        results.extend(fields.filter(|name| names::field_number(name).is_some()));
        results
    }

    fn recorded_case(&self, name: &str) -> Option<String> {
        fs::read_to_string(self.file(name)).ok().filter(|text| text.starts_with(CASE_HEADING))
    }
}

fn listing(folder: &Path) -> impl Iterator<Item = String> + use<> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().into_string().ok())
}
