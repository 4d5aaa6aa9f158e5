//! The project's chores: `cargo xtask --help`.

mod analysis;
mod bench;
mod cargo;
mod hunt;
mod release;
mod report;
mod reproduce;
mod sanitize;
mod simulation;
mod suite;
mod validate;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::{Parser, Subcommand};

use crate::suite::Options;

#[derive(Parser)]
#[command(bin_name = "cargo xtask", about = "The project's chores")]
struct Arguments {
    #[command(subcommand)]
    task: Task,
}

#[derive(Subcommand)]
enum Task {
    /// Repeat the studies of Toutant (2018), and print each claim beside our measurement
    Reproduce {
        /// The studies to run [default: all]
        #[arg(value_name = "STUDY", value_parser = suite::names(reproduce::STUDIES))]
        studies: Vec<String>,
        #[command(flatten)]
        options: Options,
    },
    /// Compare flows with walls, stretching, heat and turbulence to exact and published results
    Validate {
        /// The cases to run [default: all]
        #[arg(value_name = "CASE", value_parser = suite::names(validate::CASES))]
        cases: Vec<String>,
        /// The folder of published tables, which docs/validation.md lists
        #[arg(long, value_name = "DIR")]
        data: Option<PathBuf>,
        #[command(flatten)]
        options: Options,
    },
    /// Draw small random cases, and look for runs that are wrong without a warning
    Hunt(hunt::Options),
    /// Time the solver beside its peers, and check the speed targets
    #[command(disable_help_flag = true)]
    Bench {
        #[arg(allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
    /// Run the tests of the crates that hold `unsafe` under a sanitizer
    Sanitize(sanitize::Options),
    /// Install and use the project outside the checkout, from git and from its packages
    Install,
    /// Run a release's examples and case files, and resume its checkpoints, with today's code
    Promises {
        /// The commit of the release
        commit: String,
    },
    /// Check with cargo-semver-checks that nothing public has broken since a commit
    Semver {
        /// The commit to compare with
        commit: String,
        /// The crates to check [default: all]
        packages: Vec<String>,
    },
}

impl Task {
    /// Tells whether every claim held.
    fn run(self) -> Result<bool> {
        match self {
            Self::Reproduce { studies, options } => {
                suite::run("reproduce", reproduce::STUDIES, &studies, &options, None)
            }
            Self::Validate { cases, data, options } => {
                suite::run("validate", validate::CASES, &cases, &options, data)
            }
            Self::Hunt(options) => Ok(hunt::run(&options)),
            Self::Bench { arguments } => bench::run(&arguments),
            Self::Sanitize(options) => sanitize::run(&options),
            Self::Install => release::install::run(),
            Self::Promises { commit } => release::promises::run(&commit),
            Self::Semver { commit, packages } => release::semver::run(&commit, &packages),
        }
    }
}

fn main() -> ExitCode {
    match Arguments::parse().task.run() {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}
