//! From options to a flow and a folder that are ready. All that can be refused comes first.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::Instant;

use staggerflow_case::Case;
use staggerflow_flow::{
    Diffusion, Flow, FlowBuilder, FlowError, Model, Projection, Quantity, UntilSteady,
};
use staggerflow_mesh::Real;

use super::Run;
use crate::any_flow::AnyFlow;
use crate::error::{Result, RunError};
use crate::folder::journals::Journals;
use crate::folder::{Folder, names};
use crate::initial;
use crate::initial::Ranges;
use crate::memory::needs;
use crate::memory::room::Room;
use crate::plan::Plan;
use crate::recorder::{Coarser, Recorder};
use crate::report::Event;
use crate::restart::{Checkpoint, Ledger, shape_marks};
use crate::results::Averages;
use crate::schedule::timetable::Timetable;

pub(super) type Adapt<'a, T, const D: usize> = &'a dyn Fn(FlowBuilder<T, D>) -> FlowBuilder<T, D>;

impl<'a> Run<'a> {
    #[inline(never)]
    pub(super) fn plan<T: Real, const D: usize>(&mut self, model: Model<T, D>) -> Result<Plan> {
        self.require_same_input("check")?;
        let (builder, memory_bytes) = self.builder(self.case, model, &|builder| builder)?;
        let ranges = Ranges::read(self.case, &self.team);
        let mut flow = build(
            self.device.serving(self.case).apply(builder),
            ranges.datums(self.case),
            ranges.by_quantity(self.case),
        )?;
        let warnings = initial::load(self.case, &mut flow, &self.team)?;
        warnings.iter().for_each(|warning| self.reporter.warn("initial_file", warning));
        self.reporter.pass_on(flow.warnings());
        flow.require_served(self.case)?;
        Plan::new(self.case, &flow, memory_bytes)
    }

    pub(super) fn start<T: Real, const D: usize>(
        self,
        model: Model<T, D>,
        adapt: Adapt<'_, T, D>,
    ) -> Result<(Recorder<'a>, Flow<T, D>)> {
        self.require_same_input("run")?;
        let (mut builder, mut memory_bytes) = self.builder(self.case, model.clone(), adapt)?;
        // A folder that exists is examined before the costly set-up, and a new one is made after.
        let folder = self.claim_existing()?;
        let checkpoint = folder.as_ref().map(|f| self.examine(f)).transpose()?.flatten();

        let (ranges, datums) = match &checkpoint {
            Some(checkpoint) => {
                // Its shapes make room for the next one's.
                drop(builder);
                let case = self.case.continuing(&checkpoint.earlier)?;
                let is_projected = self.case.model() == "auto" && case.model() == "projection";
                let model = if is_projected { Projection.into() } else { model.fixed() };
                (builder, memory_bytes) = self.builder(&case, model, adapt)?;
                builder = builder.resuming();
                (Ranges(checkpoint.ledger.initial_ranges.clone()), checkpoint.datums())
            }
            None => {
                let ranges = Ranges::read(self.case, &self.team);
                let datums = ranges.datums(self.case);
                (ranges, datums)
            }
        };
        let is_steady = self.case.steady_solve().is_some() || self.case.steady().is_some();
        let is_judged =
            is_steady && self.case.has_fixed_bodies() && self.case.output().has_grid_error();
        let coarser = is_judged.then(|| Coarser::new(&builder));
        let stored = checkpoint.as_ref().map(|checkpoint| checkpoint.ledger.device.as_ref());
        let device = stored.map_or(self.device.clone(), |stored| self.device.continuing(stored));
        let mut flow = build(device.serving(self.case).apply(builder), datums, ranges.by_quantity(self.case)).map_err(|error| match (error, &folder) {
            (RunError::Flow(FlowError::Device(error)), Some(folder)) if device != self.device => RunError::Checkpoint {
                path: folder.file(names::CHECKPOINT),
                reason: format!("was made on another device than the CPU, and {error}; --device cpu goes on without it"),
            },
            (error, _) => error,
        })?;
        let mut recorder = self.into_recorder(&mut flow, folder, checkpoint, memory_bytes)?;
        (recorder.ledger.initial_ranges, recorder.ledger.device) =
            (ranges.0, flow.device().map(Into::into));
        Ok((Recorder { coarser, ..recorder }, flow))
    }

    /// Gives the flow its state, and then readies the folder.
    fn into_recorder(
        mut self,
        flow: &mut dyn AnyFlow,
        folder: Option<Folder>,
        mut checkpoint: Option<Checkpoint>,
        memory_bytes: u64,
    ) -> Result<Recorder<'a>> {
        let mut averages = self.case.output().averaging().map(|_| Averages::new(flow));
        let (kind, mut warnings) = match (&mut checkpoint, &folder) {
            (Some(checkpoint), Some(folder)) => {
                checkpoint.restore(folder, flow, averages.as_mut())?;
                self.reporter.notices = checkpoint.ledger.warnings.clone();
                ("restart", checkpoint.warnings.clone())
            }
            _ => ("initial_file", initial::load(self.case, flow, &self.team)?),
        };
        flow.require_served(self.case)?;
        let plan = Plan::new(self.case, flow, memory_bytes)?;
        let timetable = Timetable::new(self.case)?;
        let folder = match folder {
            Some(folder) => folder,
            // Another run may have come and gone during the set-up.
            None => self.claim().and_then(|new| new.require_vacant(self.case).map(|()| new))?,
        };

        let resumed_at = checkpoint.is_some().then(|| flow.time());
        let (case, ledger) = match checkpoint {
            Some(checkpoint) => self.wind_back(&folder, checkpoint)?,
            None => (
                self.make_room(&folder)?,
                Ledger { shapes: shape_marks(self.case), ..Ledger::default() },
            ),
        };
        let case = case.at_reference_speed(flow.choices().reference_speed)?;
        let case = case.settled(&plan.method.model, &plan.method.scheme, plan.method.mach)?;
        let journals = Journals::rewind(&folder, &case, &ledger.journals, &mut warnings)?;
        folder.write_case(&case)?;

        self.reporter.tell(Event::Started { folder: folder.path(), plan: &plan, resumed_at });
        folder.shortcomings().into_iter().for_each(|(kind, text)| self.reporter.warn(kind, text));
        warnings.iter().for_each(|warning| self.reporter.warn(kind, warning));
        self.reporter.pass_on(flow.warnings());
        let steady =
            case.steady().map(|steady| UntilSteady::new(steady.tolerance(), steady.interval()));
        let steady = steady.transpose()?.map(|steady| steady.remembering(&ledger.steady_memory));
        let saved_at = Instant::now();
        Ok(Recorder {
            given: self.case,
            interrupt: self.interrupt,
            reporter: self.reporter,
            case,
            folder,
            timetable,
            journals,
            ledger,
            averages,
            steady,
            coarser: None,
            saved_at,
        })
    }

    /// The builder and the memory that the run needs, if there is that much.
    fn builder<T: Real, const D: usize>(
        &self,
        case: &Case,
        model: Model<T, D>,
        adapt: Adapt<'_, T, D>,
    ) -> Result<(FlowBuilder<T, D>, u64)> {
        self.require_readable(case, T::NAME)?;
        let builder = self.team.agree(case.builder().map_err(RunError::from))?;
        // A steady state has no sound, and so no use for a closure that was not asked for.
        let model = if case.steady_solve().is_some() && case.model() == "auto" {
            Projection.into()
        } else {
            model
        };
        let builder = adapt(builder.model(model).peers(self.team.0.clone()));

        let bytes = builder.memory_bytes();
        let is_valid = bytes.is_ok();
        let needed = self.require_room(case, bytes, size_of::<T>()).or_else(|error| {
            let explicit = builder.clone().diffusion(Diffusion::Explicit);
            self.require_room(case, explicit.memory_bytes(), size_of::<T>())?;
            let cause =
                "implicit steps need more memory than is available, and \"explicit\" ones would fit";
            Err(if is_valid { case.error_at("time.diffusion", cause).into() } else { error })
        })?;
        Ok((builder, needed))
    }

    /// Refuses a case of another precision, or whose shapes are too large to read.
    fn require_readable(&self, case: &Case, precision: &str) -> Result {
        let cause = format!("is {}, but the model is one for {precision}", case.precision());
        self.team.agree(match case.precision().to_string() == precision {
            true => Ok(()),
            false => Err(case.error_at("precision", cause).into()),
        })?;
        let (mut to_read, mut seen) = (0, BTreeSet::new());
        for (key, path) in
            case.files().filter(|(key, path)| key.starts_with("bodies.") && seen.insert(*path))
        {
            to_read += needs::to_read(path);
            Room::now().require(to_read, case, &key, &self.team)?;
        }
        Ok(())
    }

    fn require_room(
        &self,
        case: &Case,
        flow_bytes: std::result::Result<u64, FlowError>,
        value_bytes: usize,
    ) -> Result<u64> {
        let flow_bytes =
            self.team.agree(flow_bytes.map_err(|error| RunError::from(error).traced(case)))?;
        let needed = needs::to_run(case, flow_bytes, value_bytes, self.team.0.count());
        Room::now().require(needed, case, "grid.cells", &self.team).map(|()| needed)
    }

    fn claim_existing(&self) -> Result<Option<Folder>> {
        let exists = self.folder.as_deref().is_some_and(Path::exists);
        let exists = !self.team.share(if exists { "yes" } else { "" }).is_empty();
        exists.then(|| self.claim()).transpose()
    }

    fn claim(&self) -> Result<Folder> {
        match &self.folder {
            Some(path) => Folder::claim(path, &self.team),
            None => Folder::numbered(self.case.name(), &self.team),
        }
    }

    /// The checkpoint to resume from, or none if the run may start afresh here.
    fn examine(&self, folder: &Folder) -> Result<Option<Checkpoint>> {
        initial::protect_inputs(self.case, folder)?;
        let checkpoint = if self.resume { Checkpoint::find(folder, self.case)? } else { None };
        match (self.force, self.resume) {
            (true, _) => {}
            (false, false) => folder.require_vacant(self.case)?,
            (false, true) => {
                if checkpoint.is_none() {
                    self.require_unfinished(folder)?;
                }
                folder.require_own(self.case, &self.earlier_runs(folder, checkpoint.as_ref()))?;
            }
        }
        Ok(checkpoint)
    }

    /// Only a run of this case that was cut short before its first checkpoint has nothing worth keeping.
    fn require_unfinished(&self, folder: &Folder) -> Result {
        let recorded = folder.earlier_cases();
        let difference = recorded.iter().find_map(|earlier| self.differences(earlier).pop());
        self.team.lead(|| {
            let reason = match difference {
                Some(difference) => {
                    format!("is missing, and the results are of another case ({difference})")
                }
                None if !recorded.is_empty() && folder.holds(names::SUMMARY) => {
                    "is missing from a finished run".into()
                }
                None => return Ok(()),
            };
            let reason = format!("{reason}; --force replaces its results");
            Err(RunError::Checkpoint { path: folder.file(names::CHECKPOINT), reason })
        })
    }

    fn differences(&self, earlier: &Case) -> Vec<String> {
        match self.case.continuing(earlier) {
            Ok(case) => case.differences(earlier).iter().map(ToString::to_string).collect(),
            Err(error) => vec![error.to_string()],
        }
    }

    /// The runs of this case whose files are in the folder.
    fn earlier_runs(&self, folder: &Folder, checkpoint: Option<&Checkpoint>) -> Vec<Case> {
        let mut cases = folder.earlier_cases();
        cases.retain(|earlier| match checkpoint {
            Some(checkpoint) => checkpoint.refusals(earlier).is_empty(),
            None => self.differences(earlier).is_empty(),
        });
        cases.extend(checkpoint.map(|checkpoint| checkpoint.earlier.clone()));
        cases
    }

    /// Whether a file under a result's name may be removed.
    fn may_remove(&self, earlier: &[Case], name: &str) -> bool {
        self.force || earlier.iter().any(|case| names::is_written_by(case, name))
    }

    /// Removes earlier results, and returns the case to record.
    fn make_room(&self, folder: &Folder) -> Result<Case> {
        // The initial file stays for now, so that the same command works again after a kill.
        let (spared, case) = initial::preserve(self.case, folder)?.unzip();
        let earlier = self.earlier_runs(folder, None);
        folder.clear(self.case, |name| {
            Some(name) == spared.as_deref() || !self.may_remove(&earlier, name)
        })?;
        Ok(case.unwrap_or_else(|| self.case.clone()))
    }

    /// Removes the results that this run will not bring up to date, and those that come after the
    /// checkpoint. Returns the case to record.
    fn wind_back(&self, folder: &Folder, checkpoint: Checkpoint) -> Result<(Case, Ledger)> {
        let earlier = self.earlier_runs(folder, Some(&checkpoint));
        let (case, ledger) = (self.case.continuing(&checkpoint.earlier)?, checkpoint.ledger);
        folder.clear(&case, |name| match name {
            _ if !self.may_remove(&earlier, name) => true,
            names::SUMMARY => false,
            names::AVERAGES | names::AVERAGES_GRID => ledger.average_samples > 0,
            _ if matches!(name, names::PROBES | names::COLLECTION) || names::is_animation(name) => {
                ledger.journals.contains_key(name)
            }
            _ if names::FIXED.contains(&name) => true,
            _ => match names::field_number(name) {
                Some(number) => number < ledger.field_files,
                None => names::chosen_by(&case).any(|chosen| chosen == name),
            },
        })?;
        let case = match checkpoint.earlier.initial_file() {
            Some(path) => initial::with_file(&case, path)?,
            None => case,
        };
        Ok((case, ledger))
    }
}

fn build<T: Real, const D: usize>(
    mut builder: FlowBuilder<T, D>,
    datums: Vec<(Quantity, f64)>,
    ranges: Vec<(Quantity, [f64; 2])>,
) -> Result<Flow<T, D>> {
    for (quantity, datum) in datums {
        builder = builder.datum(quantity, datum);
    }
    for (quantity, range) in ranges {
        builder = builder.initial_range(quantity, range);
    }
    Ok(builder.build()?)
}
