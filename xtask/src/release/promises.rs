//! Holds today's code to what users made with a release: its examples, case files and checkpoints.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use anyhow::{Context, Result, ensure};
use staggerflow_case::Case;

use super::{checkout, summary_value};
use crate::cargo::{cargo, output, root};

const MODELS: [&str; 6] = ["gpe", "acm", "edac", "krlns", "sci", "projection"];
/// They take turns, so that every case and every model meets each.
const VARIANTS: [&str; 3] = ["precision=f64", "precision=f32", "time.scheme=split-explicit"];
/// The times after a case's start.
const CHECKPOINT_AT: f64 = 0.01;
const END: f64 = 0.02;
/// Of the kinetic energy. The two may take different steps from the checkpoint on.
const TOLERANCE: f64 = 1e-4;
/// Less energy than this is the round-off of `f32`.
const AT_REST: f64 = 1e-12;
/// This fluid should stay at rest. SCI stirs it by damping the pressure, and less so without the pressure's datum.
const CORRECTED: (&str, &str) = ("stratified.toml", "sci");

pub(crate) fn run(commit: &str) -> Result<bool> {
    let folder = root().join("target/promises").join(commit);
    let release = checkout(commit, &folder.join("release"))?;
    let commands = [build_command(&release)?, build_command(root())?];
    let mut all_hold = true;
    for (number, case) in case_files(&release)?.iter().enumerate() {
        let name = case.file_name().unwrap_or_default().display();
        match with_every_model(&commands, case, number) {
            Ok(worst) => println!("ok: {name} runs, and resumes within {worst:.1e} by every model"),
            Err(error) => {
                println!("FAILED: {name}: {error:#}");
                all_hold = false;
            }
        }
    }
    test_examples(&checkout(commit, &folder.join("examples"))?)?;
    println!("ok: the examples of {commit} pass against today's crates");
    Ok(all_hold)
}

fn build_command(workspace: &Path) -> Result<PathBuf> {
    let build = ["build", "--release", "--locked", "--bin=staggerflow", "--target-dir=target"];
    output(&mut cargo(workspace, &build))?;
    Ok(workspace.join("target/release/staggerflow"))
}

fn case_files(release: &Path) -> Result<Vec<PathBuf>> {
    let names =
        output(Command::new("git").args(["ls-files", "*/cases/*.toml"]).current_dir(release))?;
    ensure!(!names.is_empty(), "the release has no case files");
    Ok(names.lines().map(|name| release.join(name)).collect())
}

/// Returns the largest difference between the release's resumed run and today's.
fn with_every_model([then, now]: &[PathBuf; 2], case: &Path, turn: usize) -> Result<f64> {
    let (read, mut worst) = (Case::load(case, &[])?, 0.0_f64);
    // Averages that began after so early an end would be refused.
    let averaging =
        read.output().averaging().map(|_| format!("output.average_from={}", read.start()));
    for (number, model) in MODELS.into_iter().enumerate() {
        // The projection has no sound to split off.
        let variants = &VARIANTS[..VARIANTS.len() - usize::from(model == "projection")];
        let settings =
            [&format!("pressure.model={model}"), variants[(turn + number) % variants.len()]];
        let scratch = tempfile::tempdir()?;
        let energy = |command: &Path, end: f64, folder: &str| {
            let (mut run, folder) = (Command::new(command), scratch.path().join(folder));
            run.arg("run").arg(case).args(["--quiet", "--resume", "--out"]).arg(&folder);
            let end = format!("time.end={}", read.start() + end);
            run.args(
                settings
                    .into_iter()
                    .chain([end.as_str()])
                    .chain(averaging.as_deref())
                    .flat_map(|each| ["--set", each]),
            );
            // Runs this short are full of warnings.
            let Output { status, stderr, .. } = run.output()?;
            ensure!(status.success(), "{run:?} failed:\n{}", String::from_utf8_lossy(&stderr));
            summary_value(&folder, "kinetic_energy")
        };
        energy(now, END, "fresh")?;
        let mut resumed = [0.0; 2];
        for (found, (command, folder)) in resumed.iter_mut().zip([(then, "then"), (now, "now")]) {
            energy(then, CHECKPOINT_AT, folder)?;
            *found = energy(command, END, folder)?;
        }
        if case.ends_with(CORRECTED.0) && model == CORRECTED.1 && resumed[1] < resumed[0] {
            println!("note: {CORRECTED:?} is nearer to rest; the resumed energies are {resumed:?}");
            continue;
        }
        let difference = (resumed[1] - resumed[0]).abs() / resumed[0].max(AT_REST);
        ensure!(difference < TOLERANCE, "with {settings:?}, the resumed energies are {resumed:?}");
        worst = worst.max(difference);
    }
    Ok(worst)
}

/// Only the workspace's manifest is changed, to point at today's crates, whatever version it pinned.
fn test_examples(release: &Path) -> Result<()> {
    let path = release.join("Cargo.toml");
    let manifest = fs::read_to_string(&path).context("the release has no manifest")?;
    let crates = format!("path = \"{}/crates/", root().display()).replace('\\', "/");
    let lines =
        manifest.lines().filter(|line| !line.starts_with("default-members")).map(|line| match line
            .starts_with("members")
        {
            true => "members = [\"examples\"]\n".to_owned(),
            false => line.replace("path = \"crates/", &crates).replace("\"=", "\"") + "\n",
        });
    fs::write(path, lines.collect::<String>())?;
    output(&mut cargo(release, &["test", "--quiet", "--target-dir=target"])).map(drop)
}
