//! The projection: against the first release, in `f32`, stretched, large, and with its outputs.

use std::process::Command;
use std::time::Instant;

use staggerflow::prelude::*;
use staggerflow_benches::{Result, shear_layer};
use staggerflow_flow::FlowBuilder;
use staggerflow_io::{Event, Run};
use staggerflow_mesh::Real;

use crate::command::{self, CaseRun};
use crate::race::{Race, Verdicts};
use crate::rates::uniform;
use crate::{Options, THREADS, release};

pub(crate) fn projection(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    variants::<2>(options, verdicts, ("512²", 512), ("256²", 256))?;
    variants::<3>(options, verdicts, ("128³", 128), ("128³", 128))?;

    let mut race = Race::default();
    enter(&mut race, "2048²", uniform::<f64, 2>(2048)?, 2048 * 2048)?;
    enter(&mut race, "512²", uniform::<f64, 2>(512)?, 512 * 512)?;
    let [_, ratio, _] = race.run(options.rounds)?.ratio("512²", "2048²");
    verdicts.at_most("time per cell, 2048² / 512²", ratio, 1.5);

    verdicts.at_most("a row of the history at 128³, in steps", history_row(options)?, 0.2);
    verdicts.at_most("copies of the state at 256³, stretched", stretched_copies(options)?, 3.0);
    let cases = [
        ("512²", projected("shear-layer", "[512,512]", 200)),
        ("128³", projected("taylor-green-3d", "[128,128,128]", 24)),
    ];
    release::race(&cases, (release::FIRST_RELEASE, 1.7), options.rounds / 4 + 2, options, verdicts)
}

/// The projection of a built-in case, for so many short steps.
pub(crate) fn projected(name: &'static str, cells: &str, steps: u32) -> CaseRun {
    CaseRun::of_steps(name, cells, 1e-4, steps).set("pressure.model=projection")
}

fn enter<T: Real, const D: usize>(
    race: &mut Race<'_>,
    name: &str,
    builder: FlowBuilder<T, D>,
    cells: usize,
) -> Result<()> {
    race.enter_flow(name, builder.model(Projection).dt(1e-6), (1 << 23) / cells as u64)
}

fn variants<const D: usize>(
    options: &Options,
    verdicts: &mut Verdicts,
    (size, cells): (&str, usize),
    (stretched_size, stretched_cells): (&str, usize),
) -> Result<()> {
    let (mut race, single) = (Race::default(), format!("{size} f32"));
    enter(&mut race, size, uniform::<f64, D>(cells)?, cells.pow(D as u32))?;
    enter(&mut race, &single, uniform::<f32, D>(cells)?, cells.pow(D as u32))?;
    let standings = race.run(options.rounds)?;
    standings.print_rates();
    verdicts.ratio(&standings, &single, size, 1.7);

    let (mut race, count) = (Race::default(), stretched_cells.pow(D as u32));
    let [mirrored, lopsided] =
        ["stretched", "lopsided"].map(|how| format!("{stretched_size} {how}"));
    let faces = (0..=stretched_cells).map(|i| (2.0 * i as f64 / stretched_cells as f64).exp_m1());
    let growing = Axis::from_faces(faces.map(|face| face / 2_f64.exp_m1()).collect())?;
    let tanh = Axis::tanh(stretched_cells, 0.0, 1.0, 2.0)?;
    enter(&mut race, "uniform", uniform::<f64, D>(stretched_cells)?, count)?;
    enter(&mut race, &mirrored, shear_layer::<f64, D>(&tanh, 1.0)?, count)?;
    enter(&mut race, &lopsided, shear_layer::<f64, D>(&growing, 1.0)?, count)?;
    let standings = race.run(options.rounds)?;
    verdicts.ratio(&standings, &mirrored, "uniform", 0.3);
    standings.print_ratio(&lopsided, "uniform");
    Ok(())
}

/// All that a run with a row at every step does between its steps, over the time of those.
fn history_row(options: &Options) -> Result<f64> {
    let settings = [
        "grid.cells=[128,128,128]",
        "pressure.model=projection",
        "time.dt=0.01",
        "time.end=0.5",
        "output.history_every=0.01",
    ];
    let (case, folder) = (Case::load("taylor-green-3d", &settings)?, options.out.join("history"));
    let (mut started, mut last_step) = (Instant::now(), Instant::now());
    let run = Run::new(&case).folder(&folder).force(true).on_event(|event| match event {
        Event::Started { .. } => started = Instant::now(),
        Event::Progress { .. } => last_step = Instant::now(),
        _ => {}
    });
    let stepping = run.execute::<f64, 3>(Projection)?.stepping_seconds;
    std::fs::remove_dir_all(folder)?;
    Ok((last_step - started).as_secs_f64() / stepping - 1.0)
}

fn stretched_copies(options: &Options) -> Result<f64> {
    let stretch = ["x", "y", "z"].map(|axis| format!("grid.stretch.{axis}.tanh=1.5"));
    let case =
        stretch.into_iter().fold(projected("taylor-green-3d", "[256,256,256]", 2), CaseRun::set);
    let command = Command::new(command::binary()?);
    let peak_bytes = case.run(command, THREADS, &options.out.join("footprint"))?.peak_bytes;
    if peak_bytes == 0.0 {
        return Err("the memory of a process can be read only on Linux".into());
    }
    Ok(peak_bytes / (32.0 * 256_f64.powi(3)))
}
