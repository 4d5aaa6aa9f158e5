//! Builds the comparison in `benches/` and the command that it measures, and runs it.

use anyhow::Result;

use crate::cargo::{cargo, output, root};

pub(crate) fn run(arguments: &[String]) -> Result<bool> {
    let mut build = vec!["--release", "--package=staggerflow-benches", "--package=staggerflow-cli"];
    if arguments.iter().any(|argument| argument == "ranks") {
        build.push("--features=staggerflow-cli/mpi");
    }
    output(cargo(root(), &["build"]).args(build))?;
    let compare = std::env::current_exe()?.with_file_name("compare");
    Ok(std::process::Command::new(compare).args(arguments).status()?.success())
}
