use std::path::{Path, PathBuf};
use std::process::Command;

use crate::Result;

/// A hand-specialised C kernel for the periodic shear layer, built for this processor.
///
/// It is not part of the project. It takes `N STEPS DT MA PR` and prints `seconds S ...`.
#[derive(Debug)]
pub struct Yardstick {
    program: PathBuf,
}

impl Yardstick {
    /// Compiles `source` into `folder`, for the precision `"f32"` or `"f64"`.
    ///
    /// # Errors
    /// If the C compiler fails.
    pub fn build(source: &Path, folder: &Path, precision: &str) -> Result<Self> {
        std::fs::create_dir_all(folder)?;
        let program = folder.join(format!("yardstick-{precision}"));
        let mut compiler = Command::new("cc");
        compiler.args(["-O3", "-march=native", "-fopenmp"]);
        if cfg!(target_arch = "x86_64") {
            compiler.arg("-mprefer-vector-width=512");
        }
        compiler.arg(if precision == "f32" { "-DREAL=float" } else { "-DREAL=double" });
        let status = compiler.arg(source).args(["-lm", "-o"]).arg(&program).status();
        if !status.map_err(|error| format!("cannot run cc: {error}"))?.success() {
            return Err(format!("cc cannot compile {}", source.display()).into());
        }
        Ok(Self { program })
    }

    /// The seconds that it takes for this many steps at 512².
    ///
    /// # Errors
    /// If it does not run, or prints no time.
    pub fn seconds(&self, steps: u64, threads: usize) -> Result<f64> {
        let mut command = Command::new(&self.program);
        command.args(["512", &steps.to_string(), "2e-5", "0.02", "1"]);
        let output = String::from_utf8(
            command.env("OMP_NUM_THREADS", threads.to_string()).output()?.stdout,
        )?;
        Ok(output.split_whitespace().nth(1).ok_or("the yardstick printed no time")?.parse()?)
    }
}
