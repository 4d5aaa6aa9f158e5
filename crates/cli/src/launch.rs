//! The processes that this one was started with.

use std::env;
use std::sync::Arc;

use staggerflow_mesh::{Alone, Peers};

use crate::failure::Failure;

/// Where launchers put the number of tasks. `SLURM_NTASKS` is left out, since every process of a
/// batch script has it.
const TASK_COUNTS: [&str; 4] =
    ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"];

pub(crate) fn peers() -> Result<Arc<dyn Peers>, Failure> {
    let count = |name: &'static str| Some((name, env::var(name).ok()?.parse::<u64>().ok()?));
    match TASK_COUNTS.into_iter().find_map(count) {
        Some((name, tasks @ 2..)) => Err(Failure::Launch(format!(
            "started as one of {tasks} tasks ({name}), but built without MPI, so each would run \
             the whole case: build with `--features mpi`, or start one task and use --threads"
        ))),
        _ => Ok(Arc::new(Alone)),
    }
}
