//! The processes that this one was started with.

use std::env;
use std::sync::Arc;

use staggerflow_mesh::{Alone, Peers};

use crate::failure::Failure;

/// Where launchers put the number of tasks. `SLURM_NTASKS` is left out, since every process of a
/// batch script has it.
const TASK_COUNTS: [&str; 4] =
    ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"];

pub(crate) struct Launch {
    pub peers: Arc<dyn Peers>,
    /// The threads to use unless told otherwise; zero leaves it to rayon.
    pub threads: usize,
}

impl Launch {
    pub(crate) fn detect() -> Result<Self, Failure> {
        let count = |name: &'static str| Some((name, env::var(name).ok()?.parse::<usize>().ok()?));
        match TASK_COUNTS.into_iter().find_map(count) {
            Some((name, tasks @ 2..)) => Self::join(tasks).map_err(|problem| {
                Failure::Launch(format!("started as one of {tasks} tasks ({name}), but {problem}"))
            }),
            _ => Ok(Self { peers: Arc::new(Alone), threads: 0 }),
        }
    }

    #[cfg(feature = "mpi")]
    fn join(tasks: usize) -> Result<Self, String> {
        let world = staggerflow_mpi::World::start().map_err(|error| error.to_string())?;
        if world.count() != tasks {
            return Err(format!(
                "MPI sees {}: use the launcher of the MPI library that this was built with",
                world.count()
            ));
        }
        Ok(Self { threads: world.threads(), peers: world })
    }

    #[cfg(not(feature = "mpi"))]
    fn join(_: usize) -> Result<Self, String> {
        let problem = "built without MPI, so each would run the whole case: build with \
                       `--features mpi`, or start one task and use --threads";
        Err(problem.into())
    }
}
