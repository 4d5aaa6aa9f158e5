//! What a run tells its caller while it goes.

use std::path::Path;

use staggerflow_flow::Warning;

use crate::notices::{COMPRESSIBILITY, Notices};
use crate::plan::Plan;

/// What a run tells while it goes.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Event<'a> {
    /// The flow is set up, and the folder is ready.
    #[non_exhaustive]
    Started {
        /// Where the results go.
        folder: &'a Path,
        /// The step and the memory.
        plan: &'a Plan,
        /// The time of the checkpoint, if the run resumes from one.
        resumed_at: Option<f64>,
    },
    /// A few more steps are made. This can come many thousand times a second.
    #[non_exhaustive]
    Progress {
        /// The simulated time.
        time: f64,
        /// The steps since the start.
        steps: u64,
        /// The last step.
        dt: f64,
    },
    /// A steady solve has made an iteration, or is in the middle of one.
    #[non_exhaustive]
    Iteration {
        /// Those since the start.
        iterations: u64,
        /// The estimate of the error, in parts of the fields' sizes.
        residual: f64,
        /// How many times too viscous the fluid still is.
        thickening: f64,
        /// Whether it is the search for the least stable mode.
        is_of_mode: bool,
    },
    /// Something is doubtful, and the run goes on. [`Summary::warnings`](crate::Summary::warnings) has the last word.
    Warning(&'a str),
}

pub(crate) struct Reporter<'a> {
    /// Only the leader's is called.
    pub(crate) listener: Box<dyn FnMut(Event<'_>) + Send + 'a>,
    pub(crate) leads: bool,
    pub(crate) seeks_steady_state: bool,
    pub(crate) notices: Notices,
}

impl Reporter<'_> {
    pub(crate) fn tell(&mut self, event: Event<'_>) {
        if self.leads {
            (self.listener)(event);
        }
    }

    pub(crate) fn warn(&mut self, kind: &str, text: &str) {
        self.notices.add(kind, text);
        self.tell(Event::Warning(text));
    }

    pub(crate) fn pass_on(&mut self, warnings: &[Warning]) {
        for notice in self.notices.take_in(warnings) {
            // On the way to a steady state, a closure's error may yet prove not to matter.
            if notice.kind != COMPRESSIBILITY || !self.seeks_steady_state {
                self.tell(Event::Warning(&notice.message));
            }
        }
    }
}
