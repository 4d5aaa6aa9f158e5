//! The whole `staggerflow` command, with one more model for `pressure.model` to name.
mod muffled;

use muffled::Muffled;
use staggerflow_cli::Command;
use std::process::ExitCode;

fn command() -> Command {
    Command::new().closure("muffled", |case| {
        Ok(Muffled { length: case.parameter("length").unwrap_or(0.002) })
    })
}

fn main() -> ExitCode {
    command().main()
}

#[test]
fn it_conforms() {
    staggerflow::conformance::Suite::new(Muffled { length: 0.002 }).check().unwrap();
}

#[test]
fn it_runs_a_case() {
    let folder = tempfile::tempdir().unwrap();
    let words = "own run taylor-green --set pressure.model=muffled --set time.dt=auto --out";
    let status = command().main_with(words.split(' ').chain(folder.path().to_str()));
    assert!(status == ExitCode::SUCCESS && folder.path().join("vorticity.png").exists());
}
