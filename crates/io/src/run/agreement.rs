//! Ranks make sure that they were given the same, or one stale file would blend two flows.

use std::collections::BTreeMap;

use super::{Result, Run, RunError, Team};
use crate::formats::Mark;

/// Values in words, by what they are of.
pub(super) type Facts = BTreeMap<String, String>;

const MOST_NAMED: usize = 4;

impl Run<'_> {
    /// The first thing that ranks do together.
    pub(super) fn require_same_input(&self, action: &str) -> Result {
        if self.team.0.count() == 1 {
            return Ok(());
        }
        let own = [
            ("the version of staggerflow", env!("CARGO_PKG_VERSION").into()),
            ("the command", action.into()),
            (
                "--out",
                self.folder.as_ref().map_or("not given".into(), |path| path.display().to_string()),
            ),
            ("--resume", self.resume.to_string()),
            ("--force", self.force.to_string()),
            ("--device", self.device.to_string()),
        ];
        self.team.require_same(&own.map(|(name, value)| (name.into(), value)).into())?;

        let mut facts = self.case.settings();
        // Each machine may have its own copy, in a place of its own.
        for (key, path) in self.case.files() {
            facts.insert(
                key,
                Mark::of_file(path)
                    .map_or_else(|error| format!("unreadable ({error})"), |mark| mark.to_string()),
            );
        }
        self.team.require_same(&facts)
    }
}

impl Team {
    /// Fails on every rank unless all have the leader's facts.
    pub(super) fn require_same(&self, own: &Facts) -> Result {
        let shared = self.share(&serde_json::to_string(own).unwrap_or_default());
        let (leaders, rank): (Facts, _) =
            (serde_json::from_str(&shared).unwrap_or_default(), self.0.rank());
        let keys = leaders.keys().chain(own.keys().filter(|key| !leaders.contains_key(*key)));
        let differing = Vec::from_iter(keys.filter(|key| leaders.get(*key) != own.get(*key)));
        let in_words = |key: &&String| {
            let [first, other] =
                [&leaders, own].map(|facts| facts.get(*key).map_or("not given", String::as_str));
            format!("{key} is {first:.80} on rank 0, and {other:.80} on rank {rank}")
        };
        let mut named = Vec::from_iter(differing.iter().take(MOST_NAMED).map(in_words));
        if differing.len() > MOST_NAMED {
            named.push(format!("and {} more", differing.len() - MOST_NAMED));
        }
        let problem = self.0.first_problem((!named.is_empty()).then(|| named.join("; ")));
        problem.map_or(Ok(()), |differences| Err(RunError::Disagreement { differences }))
    }
}
