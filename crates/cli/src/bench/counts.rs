//! What a step would take on a device. The program is run on one that only counts, so this needs no GPU.

use std::ops::ControlFlow;

use staggerflow_flow::{Boundary, Flow, FlowBuilder, FlowError, Observer, ObserverError, Progress};
use staggerflow_gpu::cuda;
use staggerflow_graph::{Counter, Counts, Precision};
use staggerflow_mesh::Side;

use super::{METHODS, cube};
use crate::console;
use crate::failure::Failure;

const STAGES: u64 = 3;
/// The step grows in the first ones, and the batch with it.
const BATCHES: usize = 12;
/// An H100's.
const ARCHITECTURE: u32 = 90;

/// Keeps the steps and the counts of each batch.
struct Tally {
    counter: Counter,
    steps: u64,
    batches: Vec<(u64, Counts)>,
}

impl Observer<f32, 3> for Tally {
    fn next_time(&self, _: f64) -> f64 {
        f64::INFINITY
    }

    fn observe(&mut self, _: &mut Flow<f32, 3>) -> Result<ControlFlow<()>, ObserverError> {
        Ok(ControlFlow::Continue(()))
    }

    fn poll(&mut self, progress: &Progress<'_>) -> ControlFlow<()> {
        self.batches.push((progress.steps - self.steps, self.counter.take()));
        self.steps = progress.steps;
        if self.batches.len() < BATCHES {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    }
}

/// The most registers and spilled bytes of any kernel.
fn registers(counter: &Counter) -> Result<[u32; 2], String> {
    counter.kernels().iter().try_fold([0; 2], |most, kernel| {
        let compiled = cuda::compile(kernel, Precision::F32, ARCHITECTURE)?;
        let (used, spilled) =
            compiled.registers().zip(compiled.spilled_bytes()).ok_or("NVRTC does not tell")?;
        Ok([most[0].max(used), most[1].max(spilled)])
    })
}

fn row(builder: FlowBuilder<f32, 3>) -> Result<[String; 6], FlowError> {
    let mut tally = Tally { counter: Counter::default(), steps: 0, batches: Vec::new() };
    let mut flow = builder.device(tally.counter.clone()).build()?;
    flow.run(1e6 * flow.dt(), &mut [&mut tally])?;
    // Of the longest batches, one that has none of the rare work: a flush, or a reading of the error.
    let typical =
        tally.batches.iter().min_by_key(|(steps, counts)| (u64::MAX - steps, counts.dispatches));
    let (&(steps, counts), cells) =
        (typical.unwrap_or(&(1, Counts::default())), flow.grid().cell_count() as f64);
    Ok([
        steps.to_string(),
        format!("{:.1}", counts.traffic as f64 / (cells * steps as f64)),
        format!("{:.2}", counts.dispatches as f64 / (STAGES * steps) as f64),
        counts.waits.to_string(),
        format!("{:.1}", counts.memory as f64 / cells),
        registers(&tally.counter)
            .map_or_else(|cause| cause, |[used, spilled]| format!("{used}, {spilled}")),
    ])
}

pub(super) fn print(cells: usize) -> Result<(), Failure> {
    let line = |method: &str, [steps, bytes, dispatches, waits, memory, registers]: [&str; 6]| {
        console::print(&format!(
            "{method:10}  {steps:>11}  {bytes:>15}  {dispatches:>16}  {waits:>11}  {memory:>11}  {registers}\n"
        ))
    };
    console::print(&format!("Counted for a device, {cells}³ cells, f32, three stages\n"))?;
    line(
        "method",
        [
            "steps/batch",
            "bytes/cell-step",
            "dispatches/stage",
            "waits/batch",
            "memory/cell",
            "registers, spills on sm_90",
        ],
    )?;
    let walled = Side::ALL
        .into_iter()
        .fold(METHODS[0].1(cube(cells)?), |builder, side| builder.boundary(side, Boundary::wall()));
    let periodic = METHODS.map(|(method, describe)| (method, cube(cells).map(describe)));
    for (method, builder) in periodic.into_iter().chain([("gpe, walls", Ok(walled))]) {
        line(method, row(builder?)?.each_ref().map(String::as_str))?;
    }
    Ok(())
}
