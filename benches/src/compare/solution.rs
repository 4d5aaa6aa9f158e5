//! The time that the shear layer takes to reach t = 1, and the error that buys.

use std::fmt::Write as _;

use staggerflow_benches::{CLOSURES, Result, model};
use staggerflow_flow::{Flow, FlowBuilder, Projection, Quantity, SplitExplicit, TimeScheme};
use staggerflow_io::pictures::{Chart, Figure, Series};
use staggerflow_mesh::Field;

use crate::Options;
use crate::peers::Peer;
use crate::race::{Race, Verdicts};
use crate::rates::uniform;

/// The contenders take turns at advancing by one over this.
const SLICES: u16 = 20;
const PROJECTION_DT: f64 = 1e-3;

pub(crate) fn time_to_solution(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    let (mut race, plain) = (Race::default(), uniform::<f64, 2>(512)?);
    let mut enter = |name: &str, builder: FlowBuilder<f64, 2>| -> Result<()> {
        let (mut flow, mut slice) = (builder.build()?, 0.0);
        race.enter(name, 1.0, move || {
            let before = flow.stepping_time();
            slice += 1.0;
            flow.advance_to(slice / f64::from(SLICES))?;
            Ok((flow.stepping_time() - before).as_secs_f64())
        });
        Ok(())
    };
    enter("williamson7", plain.clone())?;
    enter("split-explicit", plain.clone().scheme(SplitExplicit))?;
    enter("projection", plain.model(Projection).dt(PROJECTION_DT))?;
    let mut jax = Peer::jax_cfd(&options.out, 512, PROJECTION_DT)?;
    let steps = (PROJECTION_DT.recip() / f64::from(SLICES)).round() as u64;
    race.enter("jax-cfd", 1.0, move || jax.seconds(steps));

    let standings = race.run(SLICES)?;
    for name in ["williamson7", "split-explicit", "projection", "jax-cfd"] {
        println!("  {name:<44} {:.1} s", standings.total_seconds(name));
    }
    verdicts.ratio(&standings, "split-explicit", "williamson7", 2.5);
    verdicts.ratio(&standings, "projection", "jax-cfd", 4.0);
    Ok(())
}

fn solve(builder: FlowBuilder<f64, 2>) -> Result<Flow<f64, 2>> {
    let mut flow = builder.build()?;
    flow.advance_to(1.0)?;
    Ok(flow)
}

/// The rms difference in u, at the points of `reference`.
fn difference(flow: &Flow<f64, 2>, reference: &Field<f64, 2>) -> Result<f64> {
    let mut difference = reference.clone();
    for (index, value) in reference.iter() {
        let position = reference.grid().position(reference.location(), index);
        difference[index] = flow.sample(Quantity::Velocity(0), position)? - value;
    }
    Ok(difference.rms())
}

/// At 256², against the projection with a step too small to matter.
pub(crate) fn work_precision(options: &Options) -> Result<()> {
    let base = uniform::<f64, 2>(256)?;
    let reference = solve(base.clone().model(Projection).dt(2e-4))?.field(Quantity::Velocity(0))?;
    let mut table = String::from("model,scheme,setting,seconds,error\n");
    let mut series = |model: &str,
                      scheme: &str,
                      runs: Vec<(f64, FlowBuilder<f64, 2>)>|
     -> Result<Series> {
        let mut points = Vec::new();
        for (setting, builder) in runs {
            let flow = solve(builder)?;
            let (seconds, error) =
                (flow.stepping_time().as_secs_f64(), difference(&flow, &reference)?);
            println!("  {model:<10} {scheme:<15} {setting:<7} {seconds:6.2} s   error {error:.2e}");
            writeln!(table, "{model},{scheme},{setting},{seconds},{error}")?;
            points.push((seconds, error));
        }
        Ok(Series::new(model, points).markers())
    };

    let steps = [2.5e-3, 2e-3, 1e-3].map(|dt| (dt, base.clone().model(Projection).dt(dt)));
    let projection = series("projection", "williamson7", steps.into())?;
    let grid_error = difference(&solve(uniform(512)?.model(Projection))?, &reference)?;
    println!("  the grid's own error, against 512²: {grid_error:.2e}");
    let mut figure =
        Figure::new().title("Shear layer, 256², t = 1: Ma 0.1, 0.05, 0.02, and the projection");
    for (label, scheme) in
        [("williamson7", TimeScheme::default()), ("split-explicit", SplitExplicit.into())]
    {
        let mut chart = Chart::new("seconds", "rms error in u").title(label).log_x().log_y();
        for name in CLOSURES {
            let builder = base.clone().model(model(name)).scheme(scheme.clone());
            let runs = [0.1, 0.05, 0.02].map(|mach| (mach, builder.clone().mach(mach)));
            chart = chart.series(series(name, label, runs.into())?);
        }
        let floor =
            Series::new("the grid's error", [0.3, 6.0].map(|seconds| (seconds, grid_error)));
        figure = figure.chart(chart.series(projection.clone()).series(floor.dashed()));
    }
    std::fs::write(options.out.join("work-precision.csv"), table)?;
    Ok(figure.save(options.out.join("work-precision.svg"))?)
}
