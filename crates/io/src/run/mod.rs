//! A run from its options to its summary.

mod agreement;
mod device;
mod start;

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use staggerflow_case::Case;
use staggerflow_flow::{FlowBuilder, Model};
use staggerflow_mesh::{Alone, Peers, Real};

pub use device::DeviceChoice;
use start::Adapt;

use crate::error::Result;
use crate::notices::Notices;
use crate::plan::Plan;
use crate::report::{Event, Reporter};
use crate::results::Summary;
use crate::team::Team;

/// Other crates reuse these instances, and so do not compile a run again.
#[cfg(not(test))]
#[used]
static INSTANCES: [fn(); 4] =
    [mention::<f32, 2>, mention::<f32, 3>, mention::<f64, 2>, mention::<f64, 3>];

#[cfg(not(test))]
fn mention<T: Real, const D: usize>() {
    std::hint::black_box([Run::perform::<T, D> as *const (), Run::plan::<T, D> as *const ()]);
}

/// A case, and how to run it into a folder. It works on the current rayon pool.
#[must_use]
pub struct Run<'a> {
    case: &'a Case,
    folder: Option<PathBuf>,
    resume: bool,
    force: bool,
    device: DeviceChoice,
    team: Team,
    interrupt: Option<&'a AtomicBool>,
    reporter: Reporter<'a>,
}

impl<'a> Run<'a> {
    /// A run of one process, into a new folder `runs/NAME-001`, that tells nothing.
    pub fn new(case: &'a Case) -> Self {
        Self {
            case,
            folder: None,
            resume: false,
            force: false,
            device: DeviceChoice::Auto,
            team: Team(Arc::new(Alone)),
            interrupt: None,
            reporter: Reporter {
                listener: Box::new(|_| {}),
                leads: true,
                seeks_steady_state: case.steady().is_some(),
                notices: Notices::default(),
            },
        }
    }

    /// Sets the folder for the results, which is made if need be.
    pub fn folder(self, folder: impl Into<PathBuf>) -> Self {
        Self { folder: Some(folder.into()), ..self }
    }

    /// Continues from the folder's checkpoint, bit for bit, or starts afresh if it has none yet.
    /// It replaces no file that a run of this same case did not write.
    pub fn resume(self, resume: bool) -> Self {
        Self { resume, ..self }
    }

    /// Replaces the results in the folder, once the case has proved valid. Other files stay.
    pub fn force(self, force: bool) -> Self {
        Self { force, ..self }
    }

    /// Chooses what makes the steps. Checkpoints pass both ways between devices.
    pub fn device(self, device: impl Into<DeviceChoice>) -> Self {
        Self { device: device.into(), ..self }
    }

    /// Shares the grid among processes, which all make the same run. Rank 0 writes the files and
    /// hears the events; all must be able to read the checkpoint and the case's files. They first
    /// compare those, the case and these options, and any difference is a [`RunError::Disagreement`](crate::RunError::Disagreement).
    pub fn peers(self, peers: Arc<dyn Peers>) -> Self {
        Self {
            reporter: Reporter { leads: peers.rank() == 0, ..self.reporter },
            team: Team(peers),
            ..self
        }
    }

    /// Stops with a checkpoint and [`RunError::Interrupted`](crate::RunError::Interrupted) soon after any rank's flag is set.
    pub fn interrupt(self, flag: &'a AtomicBool) -> Self {
        Self { interrupt: Some(flag), ..self }
    }

    /// Sets the function that hears of progress and warnings.
    pub fn on_event(self, listener: impl FnMut(Event<'_>) + Send + 'a) -> Self {
        Self { reporter: Reporter { listener: Box::new(listener), ..self.reporter }, ..self }
    }

    /// Validates the case and its initial state, and makes no step and no file.
    ///
    /// # Errors
    /// If the case or its initial file is invalid, `T` and `D` are not its precision and
    /// dimension, or it needs more memory than there is.
    pub fn check<T: Real, const D: usize>(mut self, model: impl Into<Model<T, D>>) -> Result<Plan> {
        self.plan(model.into()).map_err(|error| error.traced(self.case))
    }

    /// Runs the case to its end or its steady state, and writes the results.
    ///
    /// `model` stands in for the case's `pressure.model`, which is only recorded. For the default,
    /// `auto`, give [`Automatic`](staggerflow_flow::Automatic).
    ///
    /// # Errors
    /// As [`check`](Self::check), or if the folder or its checkpoint cannot be used: then no
    /// result has been changed. Also if the flow blows up, a file cannot be written, or the run is
    /// interrupted: then the last checkpoint stands, and there is no `summary.json`.
    pub fn execute<T: Real, const D: usize>(
        self,
        model: impl Into<Model<T, D>>,
    ) -> Result<Summary> {
        self.execute_with(model, |builder| builder)
    }

    /// As [`execute`](Self::execute), with what a case file cannot say added to the flow's builder:
    /// terms or a Poisson solver of your own. A run that resumes must add the same.
    ///
    /// # Errors
    /// As [`execute`](Self::execute).
    pub fn execute_with<T: Real, const D: usize>(
        self,
        model: impl Into<Model<T, D>>,
        adapt: impl Fn(FlowBuilder<T, D>) -> FlowBuilder<T, D>,
    ) -> Result<Summary> {
        self.perform(model.into(), &adapt)
    }

    #[inline(never)]
    fn perform<T: Real, const D: usize>(
        self,
        model: Model<T, D>,
        adapt: Adapt<'_, T, D>,
    ) -> Result<Summary> {
        let case = self.case;
        let outcome = self.start(model, adapt).and_then(|(recorder, flow)| recorder.record(flow));
        outcome.map_err(|error| error.traced(case))
    }
}

impl fmt::Debug for Run<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Run");
        fields.field("case", &self.case.name()).field("folder", &self.folder);
        fields.field("resume", &self.resume).field("force", &self.force).finish_non_exhaustive()
    }
}
