//! `bench`: the speed of each method on each device, on a periodic cube in `f32`.

mod counts;

use std::f64::consts::TAU;
use std::hint::black_box;
use std::time::{Duration, Instant};

use rayon::prelude::*;
use staggerflow_closures::Gpe;
use staggerflow_flow::{
    Device, DeviceError, Flow, FlowBuilder, FlowError, Projection, Quantity, SplitExplicit,
};
use staggerflow_gpu::{Gpu, adapters};
use staggerflow_graph::{Builder, Node, Precision};
use staggerflow_mesh::{Grid, Profile};

use crate::console;
use crate::failure::Failure;

/// The devices are compared after so many steps, which also compile their kernels.
const FIRST_STEPS: u64 = 8;
/// Of the velocity, whose size is 1. Rounding gives about a hundredth of it.
const AGREEMENT: f64 = 1e-4;
/// The values of the array that is copied to find the bandwidth. It must not fit a cache, and must fit any device.
const COPIED: usize = 1 << 25;

type Describe = fn(FlowBuilder<f32, 3>) -> FlowBuilder<f32, 3>;

const METHODS: [(&str, Describe); 3] = [
    ("gpe", |builder| builder.model(Gpe::default()).mach(0.05)),
    ("gpe, split", |builder| builder.model(Gpe::default()).mach(0.05).scheme(SplitExplicit)),
    ("projection", |builder| builder.model(Projection)),
];

/// Without a time for each measurement it only counts.
pub(crate) fn run(cells: usize, least: Option<Duration>) -> Result<(), Failure> {
    counts::print(cells)?;
    least.map_or(Ok(()), |least| time(cells, least))
}

fn time(cells: usize, least: Duration) -> Result<(), Failure> {
    let names = Vec::from_iter(adapters().into_iter().map(|adapter| adapter.name));
    let width = names.iter().map(|name| name.chars().count()).fold(6, usize::max);
    let line = |[device, method, speed, remark]: [&str; 4]| {
        console::print(
            &(format!("{device:width$}  {method:10}  {speed:>14}  {remark}").trim_end().to_owned()
                + "\n"),
        )
    };
    console::print(&format!(
        "\nTaylor-Green vortex, {cells}³ cells, f32, three stages, {} threads\n",
        rayon::current_num_threads()
    ))?;
    line(["device", "method", "cell-steps/s", "largest difference from the CPU"])?;

    let mut references = Vec::new();
    line(["cpu", "(a copy)", &format!("{:.1} GB/s", 1e-9 * host_bandwidth(least)), ""])?;
    for (method, describe) in METHODS {
        let (velocity, speed) = measure(describe(vortex(cells)?), least)?;
        line(["cpu", method, &format!("{speed:.3e}"), ""])?;
        references.push(velocity);
    }
    let mut disagreeing = None;
    for name in &names {
        match device_bandwidth(&Gpu::named(name), least) {
            Ok(bandwidth) => {
                line([name, "(a copy)", &format!("{:.1} GB/s", 1e-9 * bandwidth), ""])?
            }
            Err(error) => line([name, "(a copy)", "", &error.to_string()])?,
        }
        for ((method, describe), reference) in METHODS.into_iter().zip(&references) {
            match measure(describe(vortex(cells)?).device(Gpu::named(name)), least) {
                Ok((velocity, speed)) => {
                    let difference = velocity
                        .iter()
                        .zip(reference)
                        .map(|(a, b)| f64::from(a - b).abs())
                        .fold(0.0, f64::max);
                    disagreeing = disagreeing.or((difference > AGREEMENT).then_some(name));
                    line([name, method, &format!("{speed:.3e}"), &format!("{difference:.1e}")])?;
                }
                Err(FlowError::Device(error)) => line([name, method, "", &error.to_string()])?,
                Err(other) => return Err(other.into()),
            }
        }
    }
    disagreeing.map_or(Ok(()), |name| Err(Failure::Disagreement(name.clone())))
}

fn cube(cells: usize) -> Result<FlowBuilder<f32, 3>, FlowError> {
    Ok(Flow::builder(Grid::uniform([cells; 3], [TAU; 3])?).viscosity(1.0 / 1600.0))
}

fn vortex(cells: usize) -> Result<FlowBuilder<f32, 3>, FlowError> {
    Ok(cube(cells)?.velocity([
        Profile::steady(|[x, y, z]| x.sin() * y.cos() * z.cos()),
        Profile::steady(|[x, y, z]| -x.cos() * y.sin() * z.cos()),
        0.0.into(),
    ]))
}

/// How often a second some work is done, from a round of it that lasts long enough. Each round is twice the last.
fn rate<E>(least: Duration, mut work: impl FnMut(u64) -> Result<(), E>) -> Result<f64, E> {
    let mut count = 1;
    loop {
        let started = Instant::now();
        work(count)?;
        if started.elapsed() >= least {
            return Ok(count as f64 / started.elapsed().as_secs_f64());
        }
        count *= 2;
    }
}

/// A velocity component after the first steps, and the cell-steps a second of later ones.
fn measure(builder: FlowBuilder<f32, 3>, least: Duration) -> Result<(Vec<f32>, f64), FlowError> {
    let mut flow = builder.build()?;
    flow.advance_steps(FIRST_STEPS)?;
    let mut velocity = Vec::new();
    flow.gather(Quantity::Velocity(0), &mut |values| {
        velocity.extend(values.iter().map(|&value| value as f32))
    })?;
    let steps = rate(least, |count| flow.advance_steps(count * FIRST_STEPS))? * FIRST_STEPS as f64;
    Ok((velocity, steps * flow.grid().cell_count() as f64))
}

/// The bytes a second that a copy reads and writes.
fn host_bandwidth(least: Duration) -> f64 {
    let (from, mut to) = (vec![1.0_f32; COPIED], vec![2.0_f32; COPIED]);
    let part = COPIED.div_ceil(rayon::current_num_threads());
    let Ok(copies) = rate::<std::convert::Infallible>(least, |count| {
        for _ in 0..count {
            to.par_chunks_mut(part)
                .zip(from.par_chunks(part))
                .for_each(|(to, from)| to.copy_from_slice(black_box(from)));
            black_box(&to);
        }
        Ok(())
    });
    copies * 2.0 * size_of_val(&from[..]) as f64
}

fn device_bandwidth(device: &Gpu, least: Duration) -> Result<f64, DeviceError> {
    let mut queue = device.open(Precision::F32)?;
    let [from, to] = [queue.allocate(COPIED)?, queue.allocate(COPIED)?];
    let [copy, wait] = [COPIED, 1].map(|cells| {
        let mut kernel = Builder::new([cells as u32, 1, 1]);
        let value = kernel.load(from, 0, [1, 0, 0]);
        kernel.store(to, 0, [1, 0, 0], value);
        if cells == 1 {
            kernel.push(Node::Maximum(value));
        }
        kernel.finish()
    });
    let mut copies = |count: u64| {
        (0..count)
            .map(|_| &copy)
            .chain([&wait])
            .try_for_each(|launch| queue.launch(launch).map(drop))
    };
    copies(1)?;
    Ok(rate(least, copies)? * (2 * COPIED * size_of::<f32>()) as f64)
}
