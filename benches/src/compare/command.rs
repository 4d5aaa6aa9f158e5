//! Whole runs of the `staggerflow` command, which is built beside this program.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use staggerflow_benches::Result;

pub(crate) fn binary() -> Result<PathBuf> {
    Ok(std::env::current_exe()?.with_file_name("staggerflow"))
}

pub(crate) fn succeed(command: &mut Command) -> Result<()> {
    match command.status() {
        Ok(status) if status.success() => Ok(()),
        outcome => Err(format!("{command:?} failed: {outcome:?}").into()),
    }
}

pub(crate) struct CaseRun {
    name: &'static str,
    settings: Vec<String>,
}

pub(crate) struct Cost {
    pub(crate) stepping_seconds: f64,
    /// The largest resident size of the process, or of any that it started.
    pub(crate) peak_bytes: f64,
    pub(crate) summary: serde_json::Value,
}

impl CaseRun {
    pub(crate) fn built_in(name: &'static str) -> Self {
        Self { name, settings: Vec::new() }
    }

    /// A built-in case under Williamson's case 7, with no output between its start and `end`.
    pub(crate) fn new(name: &'static str, cells: &str, end: f64) -> Self {
        Self::built_in(name)
            .set(format!("grid.cells={cells}"))
            .set(format!("time.end={end}"))
            .set(format!("output.history_every={end}"))
            .set("time.scheme=williamson7")
    }

    /// The same, for so many steps of `dt`.
    pub(crate) fn of_steps(name: &'static str, cells: &str, dt: f64, steps: u32) -> Self {
        Self::new(name, cells, dt * f64::from(steps)).set(format!("time.dt={dt}"))
    }

    pub(crate) fn set(mut self, setting: impl Into<String>) -> Self {
        self.settings.push(setting.into());
        self
    }

    pub(crate) fn run(&self, command: Command, threads: usize, folder: &Path) -> Result<Cost> {
        Ok(self.run_within(Duration::MAX, command, threads, folder)?.ok_or("it never ended")?)
    }

    /// A run that takes longer is given up.
    pub(crate) fn run_within(
        &self,
        patience: Duration,
        mut command: Command,
        threads: usize,
        folder: &Path,
    ) -> Result<Option<Cost>> {
        command.args(["run", self.name, "--quiet", "--force", "--threads", &threads.to_string()]);
        command.args(self.settings.iter().flat_map(|setting| ["--set", setting]));
        // These runs are cut short, and their warnings of that would bury the figures.
        let mut run = command.arg("--out").arg(folder).stderr(Stdio::piped()).spawn()?;
        let (mut peak_bytes, started) = (0.0_f64, Instant::now());
        let status = loop {
            peak_bytes = peak_bytes.max(high_water_mark(&run.id().to_string()));
            if let Some(status) = run.try_wait()? {
                break status;
            }
            if started.elapsed() > patience {
                run.kill().and_then(|()| run.wait())?;
                return Ok(None);
            }
            std::thread::sleep(Duration::from_millis(20));
        };
        if !status.success() {
            let complaint = String::from_utf8_lossy(&run.wait_with_output()?.stderr).into_owned();
            return Err(format!("{command:?} failed: {complaint}").into());
        }
        let summary: serde_json::Value =
            serde_json::from_slice(&fs::read(folder.join("summary.json"))?)?;
        fs::remove_dir_all(folder)?;
        let stepping_seconds =
            summary["stepping_seconds"].as_f64().ok_or("the summary has no time")?;
        Ok(Some(Cost { stepping_seconds, peak_bytes, summary }))
    }
}

/// Of a process and its descendants, on Linux; elsewhere zero.
fn high_water_mark(process: &str) -> f64 {
    let read =
        |file: &str| fs::read_to_string(format!("/proc/{process}/{file}")).unwrap_or_default();
    let (status, children) = (read("status"), read(&format!("task/{process}/children")));
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    let kilobytes =
        line.and_then(|line| line.trim_end_matches("kB").trim().parse().ok()).unwrap_or(0.0);
    children.split_whitespace().map(high_water_mark).fold(1024.0 * kilobytes, f64::max)
}
