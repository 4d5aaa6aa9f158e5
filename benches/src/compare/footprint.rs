//! What a run costs apart from its steps.

use std::process::Command;
use std::time::Instant;

use staggerflow_benches::{Result, shear_layer};
use staggerflow_mesh::Axis;

use crate::command::{self, CaseRun};
use crate::race::Verdicts;
use crate::{Options, THREADS};

pub(crate) fn footprint(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    let started = Instant::now();
    shear_layer::<f64, 2>(&Axis::tanh(256, 0.0, 1.0, 2.0)?, 1.0)?.build()?;
    let seconds = started.elapsed().as_secs_f64();
    verdicts.record(
        "start-up, 256² stretched on both axes",
        &format!("{seconds:.2} s"),
        "<= 3",
        seconds <= 3.0,
    );

    for (precision, bytes) in [("f64", 8.0), ("f32", 4.0)] {
        let case = CaseRun::new("taylor-green-3d", "[256,256,256]", 0.002)
            .set("pressure.mach=0.05")
            .set(format!("precision={precision}"));
        let command = Command::new(command::binary()?);
        let cost = case.set("output.fields_every=0.002").run(
            command,
            THREADS,
            &options.out.join("footprint"),
        )?;
        let copies = cost.peak_bytes / (4.0 * bytes * 256_f64.powi(3));
        let measure = format!("copies of the state at 256³, {precision}");
        verdicts.record(&measure, &format!("{copies:.2}"), "<= 2.3", (1.0..=2.3).contains(&copies));
    }
    Ok(())
}
