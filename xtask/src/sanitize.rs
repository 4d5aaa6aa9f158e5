//! Runs tests under a sanitizer, and with the checks inside every vector load.

use anyhow::{Context, Result};
use clap::ValueEnum;

use crate::cargo::{cargo, output, root};

#[derive(Clone, Copy, ValueEnum)]
enum Sanitizer {
    /// Reads and writes out of bounds, or after a free
    Address,
    /// Data races. It builds the standard library again, and so needs the component rust-src
    Thread,
}

#[derive(clap::Args)]
pub(crate) struct Options {
    /// What to look for
    sanitizer: Sanitizer,
    /// The crates to test
    #[arg(default_values = ["engine", "poisson"])]
    crates: Vec<String>,
}

pub(crate) fn run(options: &Options) -> Result<bool> {
    let (name, further): (_, &[&str]) = match options.sanitizer {
        Sanitizer::Address => ("address", &[]),
        Sanitizer::Thread => ("thread", &["-Zbuild-std"]),
    };
    let version = output(&mut cargo(root(), &["-vV"]))?;
    let host = version
        .lines()
        .find_map(|line| line.strip_prefix("host: "))
        .context("cargo names no host")?;
    // With a target, build scripts and macros are built without the flags.
    let mut command = cargo(
        root(),
        &["test", "--tests", "--target", host, "--target-dir", &format!("target/{name}")],
    );
    command
        .args(further)
        .args(options.crates.iter().map(|name| format!("--package=staggerflow-{name}")));
    // Sanitizers are not stable yet.
    command
        .env("RUSTC_BOOTSTRAP", "1")
        .env("RUSTFLAGS", format!("-Zsanitizer={name} -Cdebug-assertions"));
    Ok(command.status()?.success())
}
