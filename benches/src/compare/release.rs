//! Today's command against that of a release, which is built from git.

use std::path::{Path, PathBuf};
use std::process::Command;

use staggerflow_benches::Result;

use crate::command::{self, CaseRun, succeed};
use crate::race::{Race, Verdicts};
use crate::{Options, THREADS};

pub(crate) const FIRST_RELEASE: &str = "acb9cef";
pub(crate) const LAST_RELEASE: &str = "3ba566f";

/// The command as it was at a commit, built in `folder`.
pub(crate) fn of_commit(commit: &str, folder: &Path) -> Result<PathBuf> {
    let checkout = folder.join(commit);
    if !checkout.join("Cargo.lock").exists() {
        let root = concat!(env!("CARGO_MANIFEST_DIR"), "/..");
        succeed(
            Command::new("git").args(["clone", "--quiet", "--no-checkout", root]).arg(&checkout),
        )?;
        succeed(
            Command::new("git")
                .args(["checkout", "--quiet", "--detach", commit])
                .current_dir(&checkout),
        )?;
    }
    let build = ["build", "--release", "--locked", "--bin=staggerflow", "--target-dir=target"];
    succeed(Command::new("cargo").args(build).current_dir(&checkout))?;
    Ok(checkout.join("target/release/staggerflow"))
}

/// Requires each case to step at `target` times the release's speed.
pub(crate) fn race(
    cases: &[(impl AsRef<str>, CaseRun)],
    (release, target): (&str, f64),
    rounds: u16,
    options: &Options,
    verdicts: &mut Verdicts,
) -> Result<()> {
    let (earlier, folder) = (of_commit(release, &options.out)?, &options.out.join("race"));
    for (label, case) in cases {
        let (label, mut race) = (label.as_ref(), Race::default());
        for (name, binary) in [(label, command::binary()?), (release, earlier.clone())] {
            race.enter(name, 1.0, move || {
                Ok(case.run(Command::new(&binary), THREADS, folder)?.stepping_seconds)
            });
        }
        verdicts.ratio(&race.run(rounds)?, label, release, target);
    }
    Ok(())
}

/// Each method in 2D and 3D, with and without a body, against the last release: its speed, and its peak memory.
pub(crate) fn sweep(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    const BALLS: [&str; 2] = [
        "bodies.ball.distance='hypot(x - 0.5, y - 0.5) - 0.1'",
        "bodies.ball.distance='hypot(hypot(x - 3, y - 3), z - 3) - 0.6'",
    ];
    // With the steps that take about half a second, and a step that is stable in both cases.
    let methods: [(&str, &[&str], u32, f64); 3] = [
        ("GPE", &["pressure.model=gpe", "pressure.mach=0.02"], 512, 1e-5),
        (
            "split",
            &["pressure.model=gpe", "pressure.mach=0.02", "time.scheme=split-explicit"],
            64,
            2e-4,
        ),
        ("projection", &["pressure.model=projection"], 128, 1e-4),
    ];
    let mut cases = Vec::new();
    for (method, settings, steps, dt) in methods {
        // The cube has eight times the cells, and they are 25 times as wide.
        let grids = [
            ("512²", "shear-layer", "[512,512]", 1, 1.0),
            ("128³", "taylor-green-3d", "[128,128,128]", 16, 20.0),
        ];
        for ((size, name, cells, fewer, longer), body) in
            grids.into_iter().zip(BALLS).flat_map(|(grid, ball)| [(grid, None), (grid, Some(ball))])
        {
            let case = CaseRun::of_steps(name, cells, dt * longer, steps / fewer)
                .set("fluid.reference_speed=1");
            let label = format!("{method}, {size}{}", if body.is_some() { ", a body" } else { "" });
            cases.push((label, settings.iter().copied().chain(body).fold(case, CaseRun::set)));
        }
    }
    let walled = CaseRun::of_steps("cavity", "[256,256]", 1e-5, 2048).set("pressure.model=gpe");
    cases.push(("GPE, cavity".into(), walled.set("pressure.mach=0.02")));
    race(&cases, (LAST_RELEASE, 0.97), options.rounds, options, verdicts)?;

    let binaries = [command::binary()?, of_commit(LAST_RELEASE, &options.out)?];
    for (label, case) in cases.iter().filter(|(label, _)| label.contains('³')) {
        let [now, then] = binaries
            .each_ref()
            .map(|binary| case.run(Command::new(binary), THREADS, &options.out.join("race")));
        verdicts.at_most(
            &format!("peak memory over {LAST_RELEASE}'s: {label}"),
            now?.peak_bytes / then?.peak_bytes,
            1.0,
        );
    }
    Ok(())
}
