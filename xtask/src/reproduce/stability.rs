//! Section 4.2: the largest stable step, by bisection.

use anyhow::{Result, ensure};

use super::shear_layer::{MACH, closure, projection};
use crate::analysis::{largest, peak, range};
use crate::report::{Claim, Report, Table, brief};
use crate::simulation::{CLOSURES, Setup, title};
use crate::suite::{Lab, Study};

pub(super) const STUDY: Study =
    Study { name: "stability", about: "the largest stable step of each model", tables: &[], run };

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    let grids = lab.pick([48, 96], [256, 512]);
    let mut table = Table::new(["cells", "model", "stable_dt", "unstable_dt"]);
    for cells in grids {
        // A third-order scheme holds up to √3 on the imaginary axis.
        let theory = 3f64.sqrt() * MACH / (8f64.sqrt() * cells as f64);
        let mut steps = Vec::new();
        for model in CLOSURES {
            let is_stable = |dt| holds_sound(lab, model, cells, dt);
            let bracket = bisect([0.92 * theory, 1.08 * theory], 4, is_stable)?;
            table.row(&[&cells, &model], &bracket);
            let subject = format!("{cells}², {}: largest stable step", title(model));
            report.claim(Claim::within(subject, bracket[0], theory, 2.5));
            steps.push(bracket[0]);
        }
        let spread = 100.0 * range(steps.iter().copied()) / largest(steps);
        let claim = Claim::at_most(format!("{cells}²: their spread, %"), spread, 2.5);
        report.claim(claim.paper("the same for GPE, ACM and EDAC"));

        let width = 1.0 / cells as f64;
        let bracket = bisect([0.6 * width, 2.2 * width], 4, |dt| holds_vortices(lab, cells, dt))?;
        table.row(&[&cells, &"projection"], &bracket);
        let subject = format!("{cells}², projection: largest stable step");
        let papers = 0.256 * width;
        report.claim(Claim::at_least(subject, bracket[0], papers).paper("it uses that step"));
    }

    // The paper's two steps, scaled from its 512² to this grid.
    let cells = grids[1];
    let blows_up = |dt_at_512: f64| -> Result<Claim> {
        let dt = dt_at_512 * 512.0 / cells as f64;
        let blew_up = lab.attempt(&for_steps(closure("gpe", cells, MACH), dt, 2000))?.is_none();
        let subject = format!("{cells}², GPE: 2,000 steps of {}", brief(dt));
        Ok(Claim::that(subject, blew_up, "blows up", if blew_up { "blows up" } else { "stable" }))
    };
    report.claim(blows_up(2.5e-5)?.against_paper("stable"));
    report.claim(blows_up(5e-5)?.paper("not stable"));
    report.table("steps", &table)
}

/// Narrows a stable and an unstable step.
fn bisect(
    mut bracket: [f64; 2],
    halvings: usize,
    is_stable: impl Fn(f64) -> Result<bool>,
) -> Result<[f64; 2]> {
    let start = bracket;
    for _ in 0..halvings {
        let middle = 0.5 * (bracket[0] + bracket[1]);
        bracket[usize::from(!is_stable(middle)?)] = middle;
    }
    // Only an end that never moved costs another run.
    ensure!(is_stable(bracket[0])? && !is_stable(bracket[1])?, "the limit is not within {start:?}");
    Ok(bracket)
}

fn for_steps(setup: Setup, dt: f64, steps: u32) -> Setup {
    let end = dt * f64::from(steps);
    setup.set("time.dt", dt).set("time.end", end).sample_every(end / 20.0)
}

/// From round-off, an unstable wave takes thousands of steps to show. So the run starts with the
/// shortest wave, a checkerboard, and is stable if that does not grow.
fn holds_sound(lab: &Lab, model: &str, cells: usize, dt: f64) -> Result<bool> {
    let checkerboard = format!("0.01*sin({cells}*pi*x)*sin({cells}*pi*y)");
    let setup = closure(model, cells, MACH).set("initial.p", checkerboard);
    Ok(lab.attempt(&for_steps(setup, dt, 420))?.is_some_and(|run| {
        let (early, late) = run.divergence.split_at(run.divergence.len() / 2);
        peak(late) < peak(early)
    }))
}

/// Convection is fastest once the layers have rolled up, so this runs to about t = 1. It is stable
/// if the energy never rises.
fn holds_vortices(lab: &Lab, cells: usize, dt: f64) -> Result<bool> {
    let steps = 20 * (0.05 / dt).round() as u32;
    let run = lab.attempt(&for_steps(projection("direct", cells), dt, steps))?;
    Ok(run.is_some_and(|run| run.energy.is_sorted_by(|before, after| before.1 > after.1)))
}
