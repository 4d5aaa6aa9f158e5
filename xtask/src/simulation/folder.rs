//! Long 3D runs, which go into folders as a user's do, and resume from their checkpoints.

use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use staggerflow_case::Precision;
use staggerflow_io::{Run, Summary};

use super::Setup;
use super::models::gpe_or_projection;

/// A fresh run replaces what an earlier one has left under `parent`.
pub(crate) fn run_to_folder(setup: &Setup, parent: &Path, is_fresh: bool) -> Result<Summary> {
    let (case, started) = (setup.case()?, Instant::now());
    let name = setup.file_stem(&case.to_toml());
    let run = Run::new(&case).folder(parent.join(name)).force(is_fresh).resume(!is_fresh);
    let summary = match case.precision() {
        Precision::F32 => run.execute::<f32, 3>(gpe_or_projection(&case)?)?,
        Precision::F64 => run.execute::<f64, 3>(gpe_or_projection(&case)?)?,
    };
    eprintln!("{:>6.1} s  {setup}", started.elapsed().as_secs_f64());
    Ok(summary)
}
