//! The processes that this one was started with.

use std::env;
use std::sync::Arc;

use staggerflow_mesh::{Alone, Peers};

use crate::console;
use crate::failure::Failure;

/// Where launchers of MPI put the number of tasks.
const COUNTS: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE"];
/// PMIx, Cray's PALS and Hydra with `-pmi-port` give only each task's own number.
const NUMBERS: [&str; 4] = ["PMIX_RANK", "PALS_RANKID", "PMI_ID", "PMI_RANK"];
/// The last two also give the tasks on this machine.
const LOCAL_COUNTS: [&str; 2] = ["PALS_LOCAL_SIZE", "MPI_LOCALNRANKS"];
/// Another launcher may run within a step, so this comes last. Every process of a batch script has `SLURM_NTASKS`.
const SLURM_COUNT: &str = "SLURM_STEP_NUM_TASKS";

/// What the environment tells of the tasks, and in which variable.
struct Tasks {
    variable: &'static str,
    least: usize,
    is_exact: bool,
}

impl Tasks {
    fn find() -> Option<Self> {
        let read = |variable: &'static str, is_exact: bool| {
            Some(Self { variable, least: env::var(variable).ok()?.parse().ok()?, is_exact })
        };
        let is_slurms = env::var("PMIX_NAMESPACE").is_ok_and(|job| job.starts_with("slurm."));
        let mut numbers = NUMBERS.into_iter().filter(|&name| !(is_slurms && name == "PMIX_RANK"));
        let number = numbers.find_map(|name| read(name, false));
        let bounded = number.map(|number| {
            let others =
                LOCAL_COUNTS.into_iter().chain([SLURM_COUNT]).filter_map(|name| read(name, false));
            let own = Self { least: number.least.saturating_add(1), ..number };
            others.fold(own, |most, other| if other.least > most.least { other } else { most })
        });
        COUNTS
            .into_iter()
            .find_map(|name| read(name, true))
            .or(bounded)
            .or_else(|| read(SLURM_COUNT, true))
    }
}

pub(crate) struct Launch {
    pub peers: Arc<dyn Peers>,
    /// The threads to use unless told otherwise; zero leaves it to rayon.
    pub threads: usize,
}

impl Launch {
    pub(crate) fn alone() -> Self {
        Self { peers: Arc::new(Alone), threads: 0 }
    }

    pub(crate) fn detect() -> Result<Self, Failure> {
        let Some(tasks) = Tasks::find().filter(|tasks| tasks.least > 1 || !tasks.is_exact) else {
            return Ok(Self::alone());
        };
        let Tasks { variable, least, is_exact } = tasks;
        if least == 1 && !cfg!(feature = "mpi") {
            console::warn(&format!(
                "started by a launcher that does not count its tasks ({variable}), and built without MPI, so this \
                 one runs the whole case: build with `--features mpi`, or give --serial"
            ));
            return Ok(Self::alone());
        }
        Self::join(&tasks).map_err(|problem| {
            let at_least = if is_exact { "" } else { "at least " };
            Failure::Launch(format!(
                "started as one of {at_least}{least} tasks ({variable}), but {problem}; --serial runs this process by itself"
            ))
        })
    }

    #[cfg(feature = "mpi")]
    fn join(tasks: &Tasks) -> Result<Self, String> {
        let world = staggerflow_mpi::World::start().map_err(|error| error.to_string())?;
        // A bound may come from a step around the launcher, so it only shows that a task is not alone.
        let count = world.count();
        let sees_all =
            if tasks.is_exact { count == tasks.least } else { count > 1 || tasks.least == 1 };
        if !sees_all {
            return Err(format!(
                "MPI sees {count}: use the launcher of the MPI library that this was built with"
            ));
        }
        Ok(Self { threads: world.threads(), peers: world })
    }

    #[cfg(not(feature = "mpi"))]
    fn join(_: &Tasks) -> Result<Self, String> {
        let problem = "built without MPI, so each would run the whole case: build with \
                       `--features mpi`, or start one task and use --threads";
        Err(problem.into())
    }
}
