//! Cell-steps a second on the 512² shear layer: `cargo bench -p staggerflow-benches`.
//!
//! With `YARDSTICK` set to the absolute path of the C kernel's source, that is timed too.

use std::path::Path;
use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput};
use staggerflow_benches::{Outsider, Result, Yardstick, shear_layer, step_seconds};
use staggerflow_flow::VectorWidth;
use staggerflow_mesh::{Axis, Real};

const CELLS: usize = 512;
const STEPS: u64 = 32;

fn sweep<T: Real>(criterion: &mut Criterion) -> Result<()> {
    let mut group = criterion.benchmark_group(T::NAME);
    group.throughput(Throughput::Elements(STEPS * (CELLS * CELLS) as u64));
    group.sampling_mode(SamplingMode::Flat).sample_size(20);
    let mut time = |name: &str, seconds: &mut dyn FnMut(u64) -> Result<f64>| {
        group.bench_function(name, |bencher| {
            bencher.iter_custom(|batches| {
                Duration::from_secs_f64(seconds(batches * STEPS).expect("the benchmark failed"))
            });
        });
    };

    if let Some(source) = std::env::var_os("YARDSTICK") {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
        let yardstick = Yardstick::build(source.as_ref(), folder, T::NAME)?;
        time("yardstick", &mut |steps| yardstick.seconds(steps, rayon::current_num_threads()));
    }
    let builder = shear_layer::<T, 2>(&Axis::uniform(CELLS, 0.0, 1.0)?, 1.0)?;
    let mut flow = builder.clone().model(Outsider { prandtl: 1.0 }).build()?;
    time("gpe of another crate", &mut |steps| step_seconds(&mut flow, steps));
    for width in VectorWidth::available() {
        let mut flow = builder.clone().vector_width(width).build()?;
        time(&format!("gpe, {} bits", width.bits()), &mut |steps| step_seconds(&mut flow, steps));
    }
    Ok(())
}

fn main() -> Result<()> {
    let mut criterion =
        Criterion::default().warm_up_time(Duration::from_secs(1)).configure_from_args();
    sweep::<f64>(&mut criterion)?;
    sweep::<f32>(&mut criterion)?;
    criterion.final_summary();
    Ok(())
}
