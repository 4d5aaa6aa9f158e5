//! Today's command against that of the first release, which is built from git.

use std::path::{Path, PathBuf};
use std::process::Command;

use staggerflow_benches::Result;

use crate::command::{self, CaseRun, succeed};
use crate::race::{Race, Verdicts};
use crate::{Options, THREADS};

const FIRST_RELEASE: &str = "acb9cef";

/// The command as it was at a commit, built in `folder`.
fn of_commit(commit: &str, folder: &Path) -> Result<PathBuf> {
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
    cases: &[(&str, CaseRun)],
    target: f64,
    rounds: u16,
    options: &Options,
    verdicts: &mut Verdicts,
) -> Result<()> {
    let (earlier, folder) = (of_commit(FIRST_RELEASE, &options.out)?, &options.out.join("race"));
    for (label, case) in cases {
        let mut race = Race::default();
        for (name, binary) in [(*label, command::binary()?), (FIRST_RELEASE, earlier.clone())] {
            race.enter(name, 1.0, move || {
                Ok(case.run(Command::new(&binary), THREADS, folder)?.stepping_seconds)
            });
        }
        verdicts.ratio(&race.run(rounds)?, label, FIRST_RELEASE, target);
    }
    Ok(())
}

/// The paper's scheme, with the measuring of its error, which the release lacks.
pub(crate) fn sweep(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    let closed =
        |name, cells, steps| CaseRun::of_steps(name, cells, 1e-5, steps).set("pressure.mach=0.02");
    let cases = [
        ("GPE, 512²", closed("shear-layer", "[512,512]", 2048)),
        ("GPE, cavity", closed("cavity", "[256,256]", 4096)),
        ("GPE, 128³", closed("taylor-green-3d", "[128,128,128]", 96)),
    ];
    race(&cases, 0.97, options.rounds, options, verdicts)
}
