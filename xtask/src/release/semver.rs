//! Checks that programs written against an earlier commit still compile.

use std::process::Command;

use anyhow::Result;

use crate::cargo::{cargo, output, root};

/// It reads rustdoc's JSON, so a newer compiler may need a newer version.
const TOOL: &str = "cargo-semver-checks@0.48.0";

pub(crate) fn run(commit: &str, packages: &[String]) -> Result<bool> {
    // Unoptimised, it builds in a third of the time. Once it is there, this does nothing.
    let tools = root().join("target/tools");
    output(cargo(root(), &["install", "--locked", "--debug", TOOL, "--root"]).arg(&tools))?;

    let mut check = Command::new(tools.join("bin/cargo-semver-checks"));
    // No release may break a program, whatever its version number says.
    check.args(["semver-checks", "--release-type=minor", "--baseline-rev", commit]);
    if packages.is_empty() {
        check
            .arg("--workspace")
            .args(newer_crates(commit)?.iter().map(|name| format!("--exclude={name}")));
    }
    check.args(packages.iter().flat_map(|package| ["--package", package]));
    Ok(check.current_dir(root()).status()?.success())
}

/// Those that the commit lacks, and so promised nothing of.
fn newer_crates(commit: &str) -> Result<Vec<String>> {
    let folders = |commit: &str| {
        let list = ["ls-tree", "--name-only", &format!("{commit}:crates")];
        output(Command::new("git").args(list).current_dir(root()))
    };
    let (then, now) = (folders(commit)?, folders("HEAD")?);
    let newer = now.lines().filter(|name| then.lines().all(|old| old != *name));
    Ok(newer.map(|name| format!("staggerflow-{name}")).collect())
}
