//! What users write, as the manual shows it, against our own code.

#[path = "../../../examples/coriolis.rs"]
mod coriolis;
#[allow(dead_code, reason = "its `main` is not run")]
#[path = "../../../examples/own_solver.rs"]
mod own_solver;

use std::time::Instant;

use staggerflow::prelude::*;
use staggerflow_benches::Result;

use crate::Options;
use crate::race::{Race, Verdicts};

const STEPS: u64 = 64;
const CAVITY_STEPS: u32 = 16;

pub(crate) fn users_code(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    let shear_layer = |force: &str| -> Result<_> {
        let case =
            Case::load("shear-layer", &["grid.cells=[512,512]", &format!("fluid.force={force}")])?;
        Ok(case.builder::<f64, 2>()?.model(Gpe::default()))
    };
    let plain = shear_layer("[0,0]")?;
    let fused = Model::with_force(Gpe::default(), coriolis::Coriolis(2.0));
    for (name, builder, target) in [
        ("Coriolis by with_force", plain.clone().model(fused), Some(0.85)),
        ("Coriolis by force_term", plain.clone().force_term(coriolis::Coriolis(2.0)), Some(0.85)),
        ("Coriolis in a case file", shear_layer("['2*v','-2*u']")?, Some(0.85)),
        ("quadratic drag in a case file", shear_layer("['-u*hypot(u,v)','-v*hypot(u,v)']")?, None),
        ("classical RK4", plain.clone().scheme(Scheme::rk4()), None),
    ] {
        let mut race = Race::default();
        race.enter_flow("GPE", plain.clone(), STEPS)?;
        race.enter_flow(name, builder, STEPS)?;
        let standings = race.run(options.rounds)?;
        match target {
            Some(target) => verdicts.ratio(&standings, name, "GPE", target),
            None => standings.print_ratio(name, "GPE"),
        }
    }

    let (mut race, dt) = (Race::default(), 1e-3);
    let case = Case::load("cavity", &["grid.cells=[256,256]", "fluid.reynolds=1000"])?;
    race.enter_flow(
        "Flow",
        case.builder::<f64, 2>()?.model(Projection).dt(dt),
        CAVITY_STEPS.into(),
    )?;
    let (mut u, mut step) = own_solver::cavity(256, case.viscosity())?;
    race.enter("the 60-line cavity", f64::from(256 * 256 * CAVITY_STEPS), move || {
        let started = Instant::now();
        (0..CAVITY_STEPS).try_for_each(|_| step(&mut u, dt))?;
        Ok(started.elapsed().as_secs_f64())
    });
    verdicts.ratio(&race.run(options.rounds)?, "the 60-line cavity", "Flow", 0.2);
    Ok(())
}
