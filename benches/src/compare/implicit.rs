//! What an implicit step costs, and how many a creeping flow takes.

use std::process::Command;

use staggerflow::prelude::*;
use staggerflow_benches::Result;

use crate::command::{self, CaseRun};
use crate::race::{Race, Verdicts};
use crate::{Options, THREADS};

const SPHERE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../xtask/cases/creeping-sphere.toml");

pub(crate) fn costs(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    let cavity = |extra: &[&str]| -> Result<Case> {
        let settings = [&["fluid.reynolds=100", "time.dt=1e-5", "output=default"], extra].concat();
        Ok(Case::parse(staggerflow::case::BuiltIn::find("cavity")?.source(), &settings)?)
    };
    let cube = [
        "grid.cells=[64, 64, 64]",
        "boundary.y_high.velocity=[1, 0, 0]",
        "boundary.z_low.type=wall",
        "boundary.z_high.type=wall",
    ];
    let ratios = [
        ("256²", ratio::<2>(&cavity(&["grid.cells=[256, 256]"])?, options)?),
        ("1024²", ratio::<2>(&cavity(&["grid.cells=[1024, 1024]"])?, options)?),
        ("64³", ratio::<3>(&cavity(&cube)?, options)?),
    ];
    for (cells, ratio) in ratios {
        verdicts.at_most(&format!("implicit step / explicit, cavity at {cells}"), ratio, 3.0);
    }
    let rod = ["grid.cells=[256, 256]", "bodies.rod.sphere={ center = [0.4, 0.5], radius = 0.2 }"];
    println!("  the same around a body, at 256²: {:.0}", ratio::<2>(&cavity(&rod)?, options)?);

    for (what, setting) in [("steps", "time.end=10"), ("iterations", "steady.stability=false")] {
        let command = Command::new(command::binary()?);
        let cost = CaseRun::built_in(SPHERE).set(setting).run(
            command,
            THREADS,
            &options.out.join("sphere"),
        )?;
        println!("  the sphere at Re 0.1 takes {:.1} s", cost.stepping_seconds);
        verdicts.at_most(
            &format!("its {what}"),
            cost.summary["steps"].as_f64().unwrap_or(f64::NAN),
            200.0,
        );
    }
    Ok(())
}

fn ratio<const D: usize>(case: &Case, options: &Options) -> Result<f64> {
    let mut race = Race::default();
    for (name, diffusion) in [("explicit", Diffusion::Explicit), ("implicit", Diffusion::Implicit)]
    {
        race.enter_flow(name, case.builder::<f64, D>()?.model(Projection).diffusion(diffusion), 4)?;
    }
    Ok(race.run(options.rounds)?.ratio("explicit", "implicit")[1])
}
