//! Keeping ranks in step when only some of them can fail.

use std::collections::BTreeMap;
use std::sync::Arc;

use staggerflow_mesh::Peers;

use crate::error::{Result, RunError};

/// Values in words, by what they are of.
type Facts = BTreeMap<String, String>;

const MOST_NAMED: usize = 4;

/// All ranks run the same code. Rank 0 leads: it alone writes files and reports.
#[derive(Debug, Clone)]
pub(crate) struct Team(pub Arc<dyn Peers>);

impl Team {
    pub(crate) fn leads(&self) -> bool {
        self.0.rank() == 0
    }

    /// Fails on every rank if it failed on any.
    pub(crate) fn agree<V>(&self, outcome: Result<V>) -> Result<V> {
        match self.peer_error(outcome.as_ref().err()) {
            Some(error) => Err(error),
            None => outcome,
        }
    }

    /// Another rank's error, if this one has none of its own.
    fn peer_error(&self, own: Option<&RunError>) -> Option<RunError> {
        let encode = |error: &RunError| format!("{}{error}", u8::from(error.is_bad_input()));
        let problem = self.0.first_problem(own.map(encode)).filter(|_| own.is_none())?;
        let (kind, message) = problem.split_at(1);
        Some(RunError::Peer { message: message.into(), is_bad_input: kind == "1" })
    }

    /// Does something on the leader only. The others learn whether it failed, and get a default.
    pub(crate) fn lead<V: Default>(&self, task: impl FnOnce() -> Result<V>) -> Result<V> {
        self.agree(if self.leads() { task() } else { Ok(V::default()) })
    }

    /// Fails on every rank unless all have the leader's facts.
    pub(crate) fn require_same(&self, own: &Facts) -> Result {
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

    /// The leader's text, on every rank.
    pub(crate) fn share(&self, text: &str) -> String {
        let mut bytes = text.into();
        self.0.broadcast(0, &mut bytes);
        String::from_utf8_lossy(&bytes).into_owned()
    }
}
