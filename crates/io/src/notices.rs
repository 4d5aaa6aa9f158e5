//! The warnings of a run, from its first step on and through any restarts.

use serde::{Deserialize, Serialize};
use staggerflow_flow::Warning;

/// A warning, as it stands in `summary.json`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Notice {
    /// A name that scripts can rely on, such as `compressibility`.
    pub kind: String,
    /// What is doubtful, and what to do about it.
    pub message: String,
}

/// The kind of a closure's measured error. It is the only one that a worse one replaces.
pub(crate) const COMPRESSIBILITY: &str = "compressibility";

/// This is part of the checkpoint format.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Notices {
    pub list: Vec<Notice>,
    /// The error that the warning of compressibility tells of.
    worst_error: f64,
    /// The flow's warnings when they were last taken in.
    #[serde(skip)]
    seen: Vec<Warning>,
}

impl Notices {
    /// Adds a warning, unless it stands there already.
    pub(crate) fn add(&mut self, kind: &str, message: &str) {
        let notice = Notice { kind: kind.into(), message: message.into() };
        if !self.list.contains(&notice) {
            self.list.push(notice);
        }
    }

    /// Takes in a flow's warnings, and returns those of a new kind.
    pub(crate) fn take_in(&mut self, warnings: &[Warning]) -> Vec<Notice> {
        let mut new = Vec::new();
        if self.seen == warnings {
            return new;
        }
        for warning in warnings.iter().filter(|warning| !self.seen.contains(warning)) {
            let notice = Notice { kind: warning.kind().into(), message: warning.to_string() };
            let error = if let Warning::Compressible { error, .. } = warning {
                error.min(f64::MAX)
            } else {
                0.0
            };
            match self.list.iter_mut().find(|known| known.kind == notice.kind) {
                Some(known) if error > self.worst_error => *known = notice,
                Some(_) => {}
                None => {
                    new.push(notice.clone());
                    self.list.push(notice);
                }
            }
            self.worst_error = self.worst_error.max(error);
        }
        self.seen = warnings.into();
        new
    }

    /// Forgets a closure's error on the way to a steady state.
    pub(crate) fn forgive_transient(&mut self) {
        self.list.retain(|notice| notice.kind != COMPRESSIBILITY);
        self.seen.retain(|warning| warning.kind() != COMPRESSIBILITY);
        self.worst_error = 0.0;
    }
}
