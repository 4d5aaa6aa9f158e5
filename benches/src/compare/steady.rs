//! The steady solver's races. A grid counts only if the next finer one is right too, since errors can cancel on one.

use std::f64::consts::PI;
use std::process::Command;
use std::time::Instant;

use staggerflow::case::BuiltIn;
use staggerflow::flow::FlowBuilder;
use staggerflow::mesh::Real;
use staggerflow::prelude::*;
use staggerflow_benches::Result;

use crate::command::{self, CaseRun};
use crate::peers::Peer;
use crate::race::{Race, Verdicts};
use crate::{Options, THREADS};

const ARRAY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../xtask/cases/sphere-array.toml");
const CYLINDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../xtask/cases/steady-cylinder.toml");
/// The part of the box that the spheres fill, with Zick and Homsy's drag, and that of Gautier et al. for the cylinder.
const SOLID: f64 = 0.125;
const ARRAY_DRAG: f64 = 4.292;
const CYLINDER_DRAG: f64 = 1.4931;
/// Our residual in a race, which adds about as much to an error.
const TOLERANCE: f64 = 1e-4;
const MOST_ROUNDS: u16 = 5;

pub(crate) fn races(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    against_a_march(options, verdicts)?;
    against_peclet_flow(options, verdicts)?;
    for solid in [0.125, 0.45] {
        let cycles = |cells| {
            permeability::<f64>(array(solid, cells)?, 1e-8).map(|solved| solved.cycles as f64)
        };
        let [coarse, middle, fine] = [cycles(24)?, cycles(48)?, cycles(96)?];
        println!(
            "  spheres that fill {solid} take {coarse}, {middle} and {fine} cycles at 24³, 48³ and 96³"
        );
        verdicts.at_most(
            "their growth with twice the cells",
            (middle / coarse).max(fine / middle),
            1.5,
        );
    }
    // It takes enough cycles to fill the Krylov space.
    let case = CaseRun::built_in("cavity")
        .set("grid.cells=[512, 512]")
        .set("fluid.reynolds=1e4")
        .set("steady.stability=false");
    let cost = case.run(Command::new(command::binary()?), THREADS, &options.out.join("steady"))?;
    verdicts.at_most(
        "copies of the state, cavity at 512²",
        cost.peak_bytes / (24.0 * 512.0 * 512.0),
        40.0,
    );
    Ok(())
}

/// The seconds include the start.
struct Solved {
    seconds: f64,
    cycles: u64,
    value: f64,
}

fn solve<T: Real, const D: usize>(
    builder: FlowBuilder<T, D>,
    tolerance: f64,
    read: impl Fn(&mut Flow<T, D>) -> Result<f64>,
) -> Result<Solved> {
    let started = Instant::now();
    let mut flow = builder.model(Projection).build()?;
    let cycles = SteadySolver::new().tolerance(tolerance).solve(&mut flow)?.cycles;
    Ok(Solved { value: read(&mut flow)?, seconds: started.elapsed().as_secs_f64(), cycles })
}

fn array<T: Real>(solid: f64, cells: usize) -> Result<FlowBuilder<T, 3>> {
    let settings = [format!("grid.cells={:?}", [cells; 3]), format!("parameters.solid={solid}")];
    Ok(Case::load(ARRAY, &settings.each_ref().map(String::as_str))?.builder()?)
}

/// In squares of the box's side.
fn permeability<T: Real>(array: FlowBuilder<T, 3>, tolerance: f64) -> Result<Solved> {
    solve(array, tolerance, |flow| Ok(1e2 * flow.porosity() * flow.mean(Quantity::Velocity(0))?))
}

/// The first of some grids whose error is within a bound, as is that of the next.
fn coarsest(
    name: &str,
    grids: &[usize],
    bound: f64,
    mut error: impl FnMut(usize) -> Result<f64>,
) -> Result<usize> {
    let mut last = None;
    for &cells in grids {
        let error = error(cells)?;
        println!("  {name:<12} {cells:3} cells: {:+.2}%", 100.0 * error);
        match (last, error.abs() <= bound) {
            (Some(cells), true) => return Ok(cells),
            (_, is_right) => last = is_right.then_some(cells),
        }
    }
    Err(format!("{name} is never within the tolerance").into())
}

fn finish(
    race: Race<'_>,
    peer: &str,
    target: f64,
    options: &Options,
    verdicts: &mut Verdicts,
) -> Result<()> {
    let standings = race.run(options.rounds.min(MOST_ROUNDS))?;
    println!(
        "  {:.3} s against {:.3} s",
        standings.median_seconds("steady"),
        standings.median_seconds(peer)
    );
    verdicts.ratio(&standings, "steady", peer, target);
    Ok(())
}

/// Both end within 0.1% of the steady state's energy. The march is told when that is.
fn against_a_march(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    let case = Case::parse(
        BuiltIn::find("cavity")?.source(),
        &["grid.cells=[256, 256]", "fluid.reynolds=1000"],
    )?;
    let energy = solve::<f64, 2>(case.builder()?, 1e-8, |flow| Ok(flow.kinetic_energy()))?.value;
    let is_right = |flow: &Flow<f32, 2>| (flow.kinetic_energy() / energy - 1.0).abs() < 1e-3;
    let march = |builder: FlowBuilder<f32, 2>| -> Result<f64> {
        let (started, mut flow) = (Instant::now(), builder.build()?);
        while !is_right(&flow) {
            if flow.time() > 100.0 {
                return Ok(f64::INFINITY);
            }
            flow.advance_to(flow.time() + 0.5)?;
        }
        Ok(started.elapsed().as_secs_f64())
    };
    let mut fastest = (f64::INFINITY, case.builder()?);
    for (name, builder) in [
        ("the projection", case.builder()?.model(Projection)),
        (
            "the same, carpenter-kennedy",
            case.builder()?.model(Projection).scheme(Scheme::carpenter_kennedy()),
        ),
        ("the same, implicit", case.builder()?.model(Projection).diffusion(Diffusion::Implicit)),
        ("ACM at Mach 0.5", case.builder()?.model(Acm).mach(0.5)),
    ] {
        let seconds = march(builder.clone())?;
        println!("  the cavity at 256², by {name}: {seconds:.2} s");
        fastest = if seconds < fastest.0 { (seconds, builder) } else { fastest };
    }
    let mut race = Race::default();
    race.enter("march", 1.0, || march(fastest.1.clone()));
    race.enter("steady", 1.0, || {
        let solved = solve::<f32, 2>(case.builder()?, TOLERANCE, |flow| Ok(is_right(flow).into()))?;
        if solved.value > 0.0 {
            Ok(solved.seconds)
        } else {
            Err("the steady solve is not right".into())
        }
    });
    finish(race, "march", 10.0, options, verdicts)
}

/// We extrapolate from half the cells, as a run does. The peer is told its best grid and step, and after how many of those it stays right. It
/// races on one grid, as it comes, and then with the same extrapolation.
fn against_peclet_flow(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    const BOUND: f64 = 0.005;
    const GRIDS: [usize; 12] = [16, 18, 20, 22, 24, 26, 28, 30, 32, 36, 40, 48];
    let per_drag = (6.0 * PI * (0.75 * SOLID / PI).cbrt()).recip();
    let error = |permeability: f64| permeability * ARRAY_DRAG / per_drag - 1.0;
    let ours = |cells| -> Result<[f64; 2]> {
        let builder = array::<f32>(SOLID, cells)?;
        let fine = permeability(builder.clone(), TOLERANCE)?;
        let coarse = permeability(builder.clone().coarsened()?, TOLERANCE)?;
        Ok([
            fine.seconds + coarse.seconds,
            error(builder.grid().extrapolate([fine.value, coarse.value])),
        ])
    };
    let cells = coarsest("steady", &GRIDS, BOUND, |cells| Ok(ours(cells)?[1]))?;
    let mut peer = Peer::peclet_flow(&options.out)?;
    for (name, is_extrapolated) in [("peclet-flow", false), ("peclet-flow, extrapolated", true)] {
        let mut theirs = |cells: usize, step: f64, steps: u32| -> Result<[f64; 2]> {
            let mut on = |cells: usize| {
                peer.numbers(format!("{SOLID} {cells} {step} {steps}"))
                    .map(|[seconds, drag]| [seconds, per_drag / drag])
            };
            let fine = on(cells)?;
            let coarse = if is_extrapolated { on(cells / 2)? } else { [0.0, fine[1]] };
            Ok([
                fine[0] + coarse[0],
                error(Grid::uniform([cells; 3], [1.0; 3])?.extrapolate([fine[1], coarse[1]])),
            ])
        };
        let grid = coarsest(name, &GRIDS, BOUND, |cells| Ok(theirs(cells, 0.02, 40)?[1]))?;
        // A finer grid may suit its multigrid better.
        let grids = GRIDS.into_iter().filter(|&cells| cells >= grid).take(3);
        let mut best = (f64::INFINITY, 0, 0.0, 0);
        for (grid, step) in grids.flat_map(|grid| [0.024, 0.048, 0.096].map(|step| (grid, step))) {
            for steps in [16, 13, 11, 9, 7, 5] {
                let [seconds, error] = theirs(grid, step, steps)?;
                if error.abs() > BOUND {
                    break;
                }
                best = if seconds < best.0 { (seconds, grid, step, steps) } else { best };
            }
        }
        let (_, grid, step, steps) = best;
        println!("  its best is {steps} steps of {step}, on {grid}³");
        let mut race = Race::default();
        race.enter("steady", 1.0, || Ok(ours(cells)?[0]));
        race.enter(name, 1.0, || Ok(theirs(grid, step, steps)?[0]));
        finish(race, name, if is_extrapolated { 1.0 } else { 10.0 }, options, verdicts)?;
    }
    Ok(())
}

/// To 1% in the drag. The peer is told its best relaxation, and when to stop.
pub(crate) fn against_simple_foam(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    const ITERATIONS: f64 = 600.0;
    let ours = |across: usize| {
        let settings = [
            format!("parameters.across={across}"),
            format!("grid.cells=[{}, {}]", 5 * across + 24, 2 * across + 12),
        ];
        let case = Case::load(CYLINDER, &settings.each_ref().map(String::as_str))?;
        solve::<f32, 2>(case.builder()?, TOLERANCE, |flow| Ok(4.0 * flow.loads()?[0].force[0]))
    };
    let cells = coarsest("steady", &[8, 10, 12, 14, 16, 20, 24, 32], 0.01, |cells| {
        Ok(ours(cells)?.value / CYLINDER_DRAG - 1.0)
    })?;
    let mut peer = Peer::openfoam(&options.out, "foam_steady.py")?;
    let mut theirs = |cells: usize, relaxation: f64, iterations: f64| {
        peer.numbers::<3>(format!("{cells} {relaxation} {iterations}"))
    };
    let grid = coarsest("simpleFoam", &[8, 10, 12, 16, 20, 24, 32, 40], 0.01, |cells| {
        Ok(theirs(cells, 0.9, ITERATIONS)?[1] / CYLINDER_DRAG - 1.0)
    })?;
    let mut best = [ITERATIONS, 0.9];
    for relaxation in [0.8, 0.9, 0.95, 0.97, 0.99, 0.995] {
        let [.., needed] = theirs(grid, relaxation, ITERATIONS)?;
        best = if needed < best[0] { [needed, relaxation] } else { best };
    }
    println!("  its best is {} iterations, relaxed by {}", best[0], best[1]);
    let mut race = Race::default();
    race.enter("steady", 1.0, || Ok(ours(cells)?.seconds));
    race.enter("simpleFoam", 1.0, || Ok(theirs(grid, best[1], best[0])?[0]));
    finish(race, "simpleFoam", 10.0, options, verdicts)
}
