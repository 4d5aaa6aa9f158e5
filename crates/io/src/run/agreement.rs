//! Ranks make sure that they were given the same, or one stale file would blend two flows.

use super::Run;
use crate::error::Result;
use crate::formats::Mark;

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
