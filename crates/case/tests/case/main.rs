//! Case files as users write them, well and badly.

mod bodies;
mod built_ins;
mod encodings;
mod expressions;
mod flows;
mod meanings;
mod physics;
mod refusals;
mod spectra;

use staggerflow_case::{Case, CaseError};

/// The least that a case must say. Line 2 of the file is `cells`.
const MINIMAL: &str = "[grid]\ncells = [12, 7]\n[fluid]\nreynolds = 100\n[time]\nend = 2\n";

const WALLS: &str = "[boundary]\ny_low = { type = 'wall' }\ny_high = { type = 'wall' }\n";

/// The minimal case with more lines, from line 7 on, and overrides, which `&` separates.
fn case(lines: &str, overrides: &str) -> Result<Case, CaseError> {
    let overrides: Vec<&str> = overrides.split(" & ").filter(|set| !set.is_empty()).collect();
    Case::parse(&format!("{MINIMAL}{lines}"), &overrides)
}

#[track_caller]
fn assert_says(result: Result<Case, CaseError>, parts: &[&str]) {
    let message =
        result.err().unwrap_or_else(|| panic!("accepted; expected {parts:?}")).to_string();
    for part in parts {
        assert!(message.contains(part), "`{part}` is not in: {message}");
    }
}

/// A path under Cargo's folder for test files.
fn scratch(name: &str) -> std::path::PathBuf {
    std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("case-{name}"))
}
