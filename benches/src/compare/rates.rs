//! Cell-steps a second.

use staggerflow_benches::{
    CLOSURES, Outsider, Result, Yardstick, model, shear_layer, shear_layer_on, step_seconds,
};
use staggerflow_flow::{Boundary, FlowBuilder, VectorWidth};
use staggerflow_mesh::{Axis, Grid, Order, Real, Side};

use crate::race::{Race, Standings, Verdicts, pool};
use crate::{Options, THREADS, machine};

/// About a tenth of a second at 512².
const STEPS: u64 = 128;
const WORK: f64 = (512 * 512 * STEPS) as f64;
/// The arithmetic instructions of GPE's three stages in 2D, counted in the compiled loop.
const OPERATIONS_PER_CELL_STEP: f64 = 52.0 + 55.0 + 55.0;

pub(crate) fn uniform<T: Real, const D: usize>(cells: usize) -> Result<FlowBuilder<T, D>> {
    shear_layer(&Axis::uniform(cells, 0.0, 1.0)?, 1.0)
}

fn of_order<T: Real>(cells: usize, order: Order) -> Result<FlowBuilder<T, 2>> {
    Ok(shear_layer_on(Grid::uniform([cells; 2], [1.0; 2])?.with_order(order)?, 1.0))
}

fn print_share(standings: &Standings, name: &str, limit: &str, per_cell_step: f64) {
    let share = 100.0 * per_cell_step * standings.ratio(name, limit)[1];
    println!("  {name}, at {per_cell_step} a cell-step: {share:.0}% of the {limit}");
}

pub(crate) fn against_peers(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    let mut race = Race::default();
    let enter_yardstick = |race: &mut Race<'_>, precision: &str, scale: u64| -> Result<()> {
        if let Some(source) = &options.yardstick {
            let yardstick = Yardstick::build(source, &options.out, precision)?;
            let turn = move || yardstick.seconds(scale * STEPS, THREADS);
            race.enter(&format!("yardstick {precision}"), scale as f64 * WORK, turn);
        }
        Ok(())
    };
    race.enter_flow("GPE f64", uniform::<f64, 2>(512)?, STEPS)?;
    enter_yardstick(&mut race, "f64", 1)?;
    race.enter_flow("GPE f32", uniform::<f32, 2>(512)?, 2 * STEPS)?;
    enter_yardstick(&mut race, "f32", 2)?;
    machine::enter_arithmetic(&mut race, "peak of f64 operations");

    let standings = race.run(options.rounds)?;
    standings.print_rates();
    print_share(&standings, "GPE f64", "peak of f64 operations", OPERATIONS_PER_CELL_STEP);
    if options.yardstick.is_some() {
        verdicts.ratio(&standings, "GPE f64", "yardstick f64", 1.0);
        verdicts.ratio(&standings, "GPE f32", "yardstick f32", 1.0);
    } else {
        println!("  not compared with the C kernel: give --yardstick");
    }
    Ok(())
}

pub(crate) fn variants(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    let plain = uniform::<f64, 2>(512)?;
    let walled =
        Side::ALL[..4].iter().fold(plain.clone(), |b, &side| b.boundary(side, Boundary::wall()));
    let mut entries = vec![
        ("GPE of another crate", plain.clone().model(Outsider { prandtl: 1.0 }), Some(0.95)),
        ("walls", walled, Some(0.85)),
        ("stretched", shear_layer(&Axis::tanh(512, 0.0, 1.0, 1.0)?, 1.0)?, Some(0.7)),
        // Its products are subnormal from the start, and its viscous terms too.
        (
            "decayed to 1e-305",
            shear_layer(&Axis::uniform(512, 0.0, 1.0)?, 1e-305)?.pressure(0.0),
            Some(0.95),
        ),
        ("256-bit vectors", plain.clone().vector_width(VectorWidth::Bits256), None),
    ];
    entries.push(("order 4", of_order(512, Order::Fourth)?, None));
    entries.push(("order 6", of_order(512, Order::Sixth)?, None));
    for &name in &CLOSURES[1..] {
        entries.push((
            name,
            plain.clone().model(model(name)),
            Some(if name == "KRLNS" { 0.7 } else { 0.85 }),
        ));
    }
    // A race for each keeps its two contenders in the last-level cache, as one run would be.
    for (name, builder, target) in entries {
        let mut race = Race::default();
        race.enter_flow("GPE", plain.clone(), STEPS / 2)?;
        race.enter_flow(name, builder, STEPS / 2)?;
        let standings = race.run(options.rounds)?;
        match target {
            Some(target) => verdicts.ratio(&standings, name, "GPE", target),
            None => standings.print_ratio(name, "GPE"),
        }
    }
    Ok(())
}

pub(crate) fn threads(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    let pools = [pool(1)?, pool(THREADS)?];
    for cells in [16, 32, 48, 64, 128, 256, 512] {
        let (mut race, steps) = (Race::default(), (WORK / 4.0) as u64 / (cells * cells) as u64);
        let names = ["one thread".to_owned(), format!("{cells}²: two threads")];
        for (name, pool) in names.iter().zip(&pools) {
            // The viscosity keeps a coarse grid from blowing up over so many steps.
            let mut flow = uniform::<f64, 2>(cells)?.viscosity(1e-3).build()?;
            race.enter(name, 1.0, move || pool.install(|| step_seconds(&mut flow, steps.max(64))));
        }
        // Where both use one thread, "never slower" is a tie, give or take the timer's noise.
        verdicts.ratio(
            &race.run(options.rounds)?,
            &names[1],
            &names[0],
            if cells == 512 { 1.8 } else { 0.97 },
        );
    }
    Ok(())
}

pub(crate) fn large_grids(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    let (mut race, steps) = (Race::default(), 8);
    race.enter_flow("4096²", uniform::<f64, 2>(4096)?.pressure(0.0), steps)?;
    race.enter_flow("512²", uniform::<f64, 2>(512)?, 2 * STEPS)?;
    race.enter_flow("256³", uniform::<f64, 3>(256)?.pressure(0.0), steps)?;
    machine::enter_bandwidth(&mut race, "memory's bytes");

    let standings = race.run(options.rounds / 2 + 1)?;
    standings.print_rates();
    // The least that a step without blocking moves: the state, in and out.
    print_share(&standings, "4096²", "memory's bytes", 2.0 * 3.0 * 8.0);
    print_share(&standings, "256³", "memory's bytes", 2.0 * 4.0 * 8.0);
    verdicts.ratio(&standings, "4096²", "512²", 0.8);
    verdicts.ratio(&standings, "256³", "512²", 0.35);
    Ok(())
}
