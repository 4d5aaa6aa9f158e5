//! Checks that programs written against an earlier commit still compile, but for the breaks that
//! CHANGELOG.md lists.

use std::fs;
use std::process::{Command, Stdio};

use anyhow::Result;

use crate::cargo::{cargo, output, root};

/// It reads rustdoc's JSON, so a newer compiler may need a newer version.
const TOOL: &str = "cargo-semver-checks@0.48.0";
/// The heading over the breaks, in the changelog's first section.
const BREAKS: &str = "### Breaks in the Rust interface";

pub(crate) fn run(commit: &str, packages: &[String]) -> Result<bool> {
    // Unoptimised, it builds in a third of the time. Once it is there, this does nothing.
    let tools = root().join("target/tools");
    output(cargo(root(), &["install", "--locked", "--debug", TOOL, "--root"]).arg(&tools))?;

    let mut check = Command::new(tools.join("bin/cargo-semver-checks"));
    // A version number excuses nothing.
    check.args([
        "semver-checks",
        "--release-type=minor",
        "--color=never",
        "--baseline-rev",
        commit,
    ]);
    if packages.is_empty() {
        check
            .arg("--workspace")
            .args(newer_crates(commit)?.iter().map(|name| format!("--exclude={name}")));
    }
    check.args(packages.iter().flat_map(|package| ["--package", package]));
    let outcome = check.current_dir(root()).stderr(Stdio::piped()).output()?;
    let [report, log] =
        [&outcome.stdout, &outcome.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    eprint!("{log}");

    let changelog = fs::read_to_string(root().join("CHANGELOG.md"))?;
    let verdicts = Vec::from_iter(breaks(&report).map(|line| (line, is_listed(line, &changelog))));
    for (line, is_listed) in &verdicts {
        println!("{}: {line}", if *is_listed { "listed" } else { "NOT IN CHANGELOG.md" });
    }
    // A crate that does not build has no breaks to show.
    let has_run = outcome.status.success()
        || !verdicts.is_empty() && !log.lines().any(|line| line.starts_with("error"));
    Ok(has_run && verdicts.iter().all(|&(_, is_listed)| is_listed))
}

/// The lines of the tool's report that each name a broken item.
fn breaks(report: &str) -> impl Iterator<Item = &str> {
    let failures = report.split("--- ").filter(|part| part.starts_with("failure"));
    let lists = failures.filter_map(|failure| Some(failure.split_once("Failed in:\n")?.1));
    lists.flat_map(|list| list.lines().take_while(|line| !line.is_empty())).map(str::trim)
}

/// Whether an entry of the list begins with the item, in backticks.
fn is_listed(line: &str, changelog: &str) -> bool {
    let newest = changelog.split("\n## ").nth(1).unwrap_or("");
    let list =
        newest.split_once(BREAKS).map_or("", |(_, rest)| rest.split("\n#").next().unwrap_or(""));
    let mut items = list.lines().filter_map(|entry| entry.strip_prefix("- `")?.split('`').next());
    items.any(|item| {
        let mut words = line.split([' ', ',', '`']);
        words.any(|word| {
            word.strip_suffix(item).is_some_and(|path| path.is_empty() || path.ends_with("::"))
        })
    })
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_the_newest_section_lists_passes() {
        let report = "\n--- failure enum_variant_missing: pub enum variant removed or renamed ---\n\n\
            Description:\nA variant is gone.\n\nFailed in:\n  \
            variant FlowError::Gone, previously in file src/error.rs:26\n  \
            variant FlowError::GoneToo, previously in file src/error.rs:28\n  \
            variant FlowError::Older, previously in file src/error.rs:30\n";
        let changelog = format!(
            "# Changes\n\n## Next\n\n{BREAKS}\n\n- `FlowError::Gone` has become `FlowError::GoneToo`.\n\n\
             ## Before\n\n{BREAKS}\n\n- `FlowError::Older` is removed.\n"
        );
        let verdicts = Vec::from_iter(breaks(report).map(|line| is_listed(line, &changelog)));
        assert_eq!(verdicts, [true, false, false]);
    }
}
