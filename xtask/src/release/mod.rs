//! Checks to make before a release. They publish nothing.

pub(crate) mod install;
pub(crate) mod promises;
pub(crate) mod semver;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::cargo::{output, root};

/// The sources of a commit, in `folder`. What was built there is kept.
fn checkout(commit: &str, folder: &Path) -> Result<PathBuf> {
    let git = || Command::new("git");
    if !folder.join(".git").exists() {
        output(git().args(["clone", "--quiet", "--no-checkout"]).arg(root()).arg(folder))?;
    }
    output(git().args(["checkout", "--quiet", "--force", "--detach", commit]).current_dir(folder))?;
    Ok(folder.to_owned())
}

/// A figure of a finished run.
fn summary_value(results: &Path, key: &str) -> Result<f64> {
    let summary: serde_json::Value =
        serde_json::from_slice(&fs::read(results.join("summary.json"))?)?;
    summary[key].as_f64().with_context(|| format!("the summary has no {key}"))
}
