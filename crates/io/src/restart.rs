//! What a checkpoint holds, and when a case may resume from it.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use staggerflow_case::{Case, Difference};
use staggerflow_flow::{Clock, Quantity};
use staggerflow_mesh::Location;

use crate::any_flow::{AnyFlow, indices};
use crate::error::{Result, RunError};
use crate::folder::{Folder, names};
use crate::formats::checkpoint::{Reader, Unusable, Writer};
use crate::formats::{Float, Mark};
use crate::notices::Notices;
use crate::results::surfaces::WallMeans;
use crate::results::{Averages, LoadMeans};
use crate::schedule::sampling::Sampling;
use crate::schedule::timetable::{Task, is_before};

/// Keys that say how the same equations are solved. Changing one is the way past a blow-up.
const ADJUSTABLE: [&str; 5] =
    ["time.dt", "time.scheme", "time.diffusion", "pressure.solver", "pressure.tolerance"];

/// What a run remembers besides its fields. This is part of the checkpoint format.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Ledger {
    /// The step at which each task was last done.
    pub done: BTreeMap<Task, u64>,
    pub journals: BTreeMap<String, Mark>,
    pub field_files: u64,
    pub average_samples: u64,
    /// The simulated time that the samples stand for.
    pub average_duration: f64,
    /// As found by the last test for a steady state.
    pub rate_of_change: Option<f64>,
    pub stepping_seconds: f64,
    // Version 1 has none of the rest.
    #[serde(default)]
    pub sampling: Sampling,
    /// The verdict of the last test for a steady state, and what the test remembers.
    pub is_steady: Option<bool>,
    #[serde(default)]
    pub steady_memory: Vec<f64>,
    #[serde(default)]
    pub warnings: Notices,
    /// By axis, the mean over the samples of the force that holds a bulk velocity.
    #[serde(default)]
    pub driving_force: [f64; 3],
    /// When the loads on the bodies are next recorded, unless the averages' samples decide that.
    pub next_loads: Option<f64>,
    /// By body, what the file of its shape held, and that of its copies' places.
    #[serde(default)]
    pub shapes: BTreeMap<String, Mark>,
    /// The memory of the mean profiles, and the simulated time that they stand for.
    #[serde(default)]
    pub profiles: Vec<f64>,
    #[serde(default)]
    pub profile_duration: f64,
    // Version 2 has none of the rest.
    #[serde(default)]
    pub load_means: LoadMeans,
    /// For each body and each copy.
    #[serde(default)]
    pub wall_means: Vec<WallMeans>,
    /// By name, the least and the greatest value of each field that the initial file had.
    #[serde(default)]
    pub initial_ranges: BTreeMap<String, [f64; 2]>,
    /// The name of the device that made the last steps, unless that was the CPU.
    pub device: Option<String>,
    /// The memory of the free bodies.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub bodies: Vec<f64>,
}

pub(crate) fn shape_marks(case: &Case) -> BTreeMap<String, Mark> {
    let shapes = case.shape_files().map(|(body, path)| (body.to_owned(), path));
    // No name has a slash.
    let places = case.place_files().map(|(body, path)| (format!("{body}/copies"), path));
    let mut known = BTreeMap::new();
    let mut mark =
        |path| *known.entry(path).or_insert_with(|| Mark::of_file(path).unwrap_or_default());
    shapes.chain(places).map(|(name, path)| (name, mark(path))).collect()
}

#[derive(Debug, Serialize, Deserialize)]
struct Header {
    case: String,
    clock: [u64; 5],
    /// Those of the pressure and the scalars. Version 1 has none, and stores whole values.
    datums: Option<Vec<f64>>,
    #[serde(flatten)]
    ledger: Ledger,
}

fn with_datums(case: &Case) -> impl Iterator<Item = Quantity> {
    [Quantity::Pressure].into_iter().chain((0..case.scalar_names().count()).map(Quantity::Scalar))
}

/// Writes a checkpoint. The one before it is kept, in case the disk spoils this one.
pub(crate) fn save(
    folder: &Folder,
    case: &Case,
    ledger: Ledger,
    flow: &dyn AnyFlow,
    averages: Option<&Averages>,
) -> Result {
    let has_averages = ledger.average_samples > 0;
    let datums = with_datums(case).map(|quantity| flow.datum(quantity)).collect();
    let header = Header {
        case: case.to_toml(),
        clock: flow.clock().to_words(),
        datums: Some(datums),
        ledger: Ledger { bodies: flow.body_memory(), ..ledger },
    };
    let mut draft = folder.draft(names::CHECKPOINT);
    let mut writer = Writer::new(&mut draft, &header);
    for quantity in flow.stored() {
        flow.gather(quantity, &mut |values| writer.put(values, flow.float()))?;
    }
    if let Some(averages) = averages.filter(|_| has_averages) {
        averages.gather_all(flow, &mut |values| writer.put(values, Float::Double));
    }
    writer.finish();

    let path = folder.file(names::CHECKPOINT);
    let keep_previous = || match fs::rename(&path, folder.file(names::PREVIOUS_CHECKPOINT)) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        outcome => outcome,
    };
    folder.team.agree(draft.commit_after(keep_previous).map_err(RunError::writing(&path)))
}

/// A verified checkpoint that suits the case.
#[derive(Debug)]
pub(crate) struct Checkpoint {
    path: PathBuf,
    clock: Clock,
    datums: Option<Vec<f64>>,
    arrays: Reader,
    pub earlier: Case,
    pub ledger: Ledger,
    pub warnings: Vec<String>,
}

impl Checkpoint {
    /// The folder's newest checkpoint, if it has any.
    pub(crate) fn find(folder: &Folder, case: &Case) -> Result<Option<Self>> {
        let mut candidates = [names::CHECKPOINT, names::PREVIOUS_CHECKPOINT].into_iter();
        let name = folder.team.share(candidates.find(|name| folder.holds(name)).unwrap_or(""));
        if name.is_empty() {
            return Ok(None);
        }
        let path = folder.file(&name);
        let refusal = |reason: String| RunError::Checkpoint { path: path.clone(), reason };
        let opened = Self::open(path.clone()).map_err(|unusable| match unusable {
            Unusable::Damaged(_) if candidates.any(|name| folder.holds(name)) => {
                format!("{unusable}; remove it to resume from {}", names::PREVIOUS_CHECKPOINT)
            }
            _ => unusable.to_string(),
        });
        let checkpoint = opened.and_then(|checkpoint| checkpoint.adapted_to(case));
        let checkpoint = folder.team.agree(checkpoint.map_err(refusal))?;
        // The folder may not be the same one on every machine.
        folder.team.require_same(&[(name, checkpoint.arrays.mark.to_string())].into())?;
        Ok(Some(checkpoint))
    }

    fn open(path: PathBuf) -> std::result::Result<Self, Unusable> {
        let (Header { case, clock, datums, ledger }, arrays) = Reader::open(&path)?;
        let earlier = Case::parse_stored(&case).map_err(|e| Unusable::Damaged(e.to_string()))?;
        let clock = Clock::from_words(clock);
        let clock = clock.ok_or_else(|| Unusable::Damaged("its clock is invalid".into()))?;
        Ok(Self { path, clock, datums, arrays, earlier, ledger, warnings: Vec::new() })
    }

    /// What the checkpoint's fields are stored less of.
    pub(crate) fn datums(&self) -> Vec<(Quantity, f64)> {
        with_datums(&self.earlier).zip(self.datums.iter().flatten().copied()).collect()
    }

    /// The keys in which a case solves another problem.
    pub(crate) fn refusals(&self, case: &Case) -> Vec<String> {
        // A path changes when a folder is moved. An initial file has done its work, and a shape is known by its content.
        let has_file = |case: &Case, key: &str| case.files().any(|(own, _)| own == key);
        let matters = |change: &&Difference| {
            !(ADJUSTABLE.contains(&change.key())
                || has_file(case, change.key()) && has_file(&self.earlier, change.key()))
        };
        case.differences(&self.earlier).iter().filter(matters).map(Difference::to_string).collect()
    }

    fn adapted_to(mut self, case: &Case) -> std::result::Result<Self, String> {
        let case = &case.continuing(&self.earlier).map_err(|error| error.to_string())?;
        let time = self.clock.time();
        let mut refused = self.refusals(case);
        let changes = case.differences(&self.earlier).into_iter();
        let adjusted = changes.filter(|change| ADJUSTABLE.contains(&change.key()));
        if shape_marks(case) != self.ledger.shapes {
            refused.push("the file of a body's shape or of its copies has changed".into());
        }
        self.warnings.extend(adjusted.map(|change| format!("from t = {time} on, {change}")));

        let [before, now] = [&self.earlier, case].map(Case::output);
        if self.ledger.journals.contains_key(names::PROBES) && before.probes() != now.probes() {
            let (before, now) = (before.probes(), now.probes());
            refused.push(format!("output.probes was {before:?} and is now {now:?}"));
        }
        match [before, now].map(|output| output.averaging().map(|averaging| averaging.start())) {
            [before, now] if before == now => {}
            [_, Some(start)] if is_before(start, time) => refused.push(format!(
                "output.average_from is now {start}, but the run is already at t = {time}"
            )),
            _ if self.ledger.average_samples > 0 => {
                self.warnings.push(
                    "output.average_from has changed, so the averages so far are dropped".into(),
                );
                (self.ledger.average_samples, self.ledger.average_duration) = (0, 0.0);
                (self.ledger.sampling, self.ledger.load_means, self.ledger.wall_means) =
                    Default::default();
                self.ledger.done.remove(&Task::Average);
            }
            _ => {}
        }
        if before.profile_axis() != now.profile_axis() || self.ledger.average_samples == 0 {
            (self.ledger.profiles, self.ledger.profile_duration) = (Vec::new(), 0.0);
            if now.profile_axis().is_some() && self.ledger.average_samples > 0 {
                self.warnings.push(format!(
                    "output.profile_axis has changed, so the profiles are from t = {time} on"
                ));
            }
        }
        if case.steady() != self.earlier.steady() || case.end() != self.earlier.end() {
            // The verdict was for another tolerance, or for forces up to another end.
            self.ledger.is_steady = Some(false);
        }
        if is_before(case.end(), time) {
            refused
                .push(format!("time.end is {}, but the run is already at t = {time}", case.end()));
        }
        if refused.is_empty() {
            Ok(self)
        } else {
            Err(format!("does not fit this case: {}", refused.join("; ")))
        }
    }

    /// Every rank reads the whole file and keeps its share, so the number of ranks is free.
    pub(crate) fn restore(
        &mut self,
        folder: &Folder,
        flow: &mut dyn AnyFlow,
        averages: Option<&mut Averages>,
    ) -> Result {
        let (float, cells, is_whole) =
            (flow.float(), flow.shape(Location::Center), self.datums.is_none());
        let stored = flow.stored().into_iter().map(|quantity| match quantity {
            Quantity::StoredVariable if is_whole => Quantity::Variable,
            Quantity::StoredScalar(number) if is_whole => Quantity::Scalar(number),
            _ => quantity,
        });
        let stored =
            Vec::from_iter(stored.map(|quantity| (quantity, flow.shape(quantity.location()))));
        let mut edit = flow.edit();
        let read = || {
            for (quantity, shape) in stored {
                let mut indices = indices(&shape);
                for values in self.arrays.values(shape.iter().product(), float) {
                    for (value, index) in values?.into_iter().zip(&mut indices) {
                        edit.set(quantity, index, value).map_err(io::Error::other)?;
                    }
                }
            }
            edit.set_body_memory(&self.ledger.bodies).map_err(io::Error::other)?;
            match averages.filter(|_| self.ledger.average_samples > 0) {
                Some(averages) => averages.restore(&cells, &mut self.arrays),
                None => Ok(()),
            }
        };
        let outcome = { read }().map_err(|error| RunError::Checkpoint {
            path: self.path.clone(),
            reason: Unusable::Unreadable(error).to_string(),
        });
        folder.team.agree(outcome)?;
        edit.set_clock(self.clock);
        edit.finish()?;
        self.warn_of_replaced_methods(flow);
        Ok(())
    }

    /// Tells what this release does in another way than the one that made the checkpoint.
    fn warn_of_replaced_methods(&mut self, flow: &dyn AnyFlow) {
        let (case, time) = (&self.earlier, self.clock.time());
        if self.arrays.version >= 3 {
            return;
        }
        if flow.has_bodies() {
            self.warnings.push(format!(
                "from t = {time} on, the bodies are cut cells, so their loads may jump by the error of \
                 the earlier method, and any bulk velocity is the mean over the fluid"
            ));
        }
        if case.dt().is_none() && flow.step_limit().has_own_times {
            self.warnings.push(format!(
                "from t = {time} on, the automatic step follows pulses, waves and bodies more closely than \
                 in the release that began this run"
            ));
        }
        if flow.has_bodies() && case.output().averaging().is_some() {
            self.warnings.push(match self.ledger.average_samples {
                0 => "the means of the loads are now taken at every step, and not from the rows of their table",
                _ => "the means of the loads stay those of the rows of their table, as this run began them; a new run takes them at every step",
            }.into());
        }
    }
}
