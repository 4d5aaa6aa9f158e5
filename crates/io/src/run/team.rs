//! Keeping ranks in step when only some of them can fail.

use std::sync::Arc;

use staggerflow_mesh::Peers;

use super::{Result, RunError};

/// All ranks run the same code. Rank 0 leads: it alone writes files and reports.
#[derive(Debug, Clone)]
pub(crate) struct Team(pub Arc<dyn Peers>);

impl Team {
    pub(crate) fn leads(&self) -> bool {
        self.0.rank() == 0
    }

    /// Fails on every rank if it failed on any.
    pub(crate) fn agree<V>(&self, outcome: Result<V>) -> Result<V> {
        let encode = |error: &RunError| format!("{}{error}", u8::from(error.is_bad_input()));
        match (self.0.first_problem(outcome.as_ref().err().map(encode)), outcome) {
            (Some(problem), Ok(_)) => {
                let (kind, message) = problem.split_at(1);
                Err(RunError::Peer { message: message.into(), is_bad_input: kind == "1" })
            }
            (_, outcome) => outcome,
        }
    }

    /// Does something on the leader only. The others learn whether it failed, and get a default.
    pub(crate) fn lead<V: Default>(&self, task: impl FnOnce() -> Result<V>) -> Result<V> {
        self.agree(if self.leads() { task() } else { Ok(V::default()) })
    }

    /// The leader's text, on every rank.
    pub(crate) fn share(&self, text: &str) -> String {
        let mut bytes = text.into();
        self.0.broadcast(0, &mut bytes);
        String::from_utf8_lossy(&bytes).into_owned()
    }
}
