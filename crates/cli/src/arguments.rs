//! The command line.

use std::path::PathBuf;

use clap::builder::NonEmptyStringValueParser;
use clap::{Args, Parser, Subcommand, ValueHint, value_parser};
use clap_complete::Shell;

const EXAMPLES: &str = "\
Examples:
  staggerflow run shear-layer
  staggerflow run cavity --set grid.cells=[64,64] --set pressure.model=projection
  staggerflow cases channel > channel.toml
  staggerflow run channel.toml --out channel --resume

Exit status: 0 done, 1 the run failed or was interrupted, 2 bad input.";

/// Solves unsteady incompressible flow on staggered grids
#[derive(Debug, Parser)]
#[command(name = "staggerflow", version, after_help = EXAMPLES)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub action: Action,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Action {
    /// Run a case, and write its results to a folder
    Run {
        #[command(flatten)]
        case: CaseArguments,
        #[command(flatten)]
        options: RunOptions,
    },
    /// List the built-in cases, or print one as a commented case file
    Cases {
        /// The case to print
        name: Option<String>,
    },
    /// Validate a case, and print its Mach number, its step, what limits it, the step count and the memory needed
    Check {
        #[command(flatten)]
        case: CaseArguments,
    },
    /// List what can compute, with its memory and whether it has f64
    Devices,
    /// Count what a step takes on a device, time each method on each device, and check that the devices agree
    Bench {
        /// The cells along each axis of its cube
        #[arg(long, value_name = "N", default_value_t = 128, value_parser = value_parser!(u16).range(8..=1024))]
        cells: u16,
        /// The time that each measurement takes, at least
        #[arg(long, value_name = "SECONDS", default_value_t = 1, value_parser = value_parser!(u16).range(0..=600))]
        seconds: u16,
        /// Only count, which needs no device
        #[arg(long, conflicts_with = "seconds")]
        counts: bool,
    },
    /// Print the script that completes this command in a shell
    Completions {
        /// The shell
        shell: Shell,
    },
}

#[derive(Debug, Args)]
pub(crate) struct CaseArguments {
    /// A TOML file, or the name of a built-in case
    #[arg(value_hint = ValueHint::FilePath)]
    pub case: PathBuf,
    /// Override a key of the case, as in grid.cells=[64,64]; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// What makes the steps: auto, cpu, gpu, or a part of a name that `devices` lists
    #[arg(long, value_name = "DEVICE", default_value = "auto", value_parser = NonEmptyStringValueParser::new())]
    pub device: String,
    /// The number of threads, which changes no result [default: one for each core, shared among ranks]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Run as one process, whatever a launcher has put in the environment, as in a shell of `srun -n 4`
    #[arg(long)]
    pub serial: bool,
}

#[derive(Debug, Args)]
pub(crate) struct RunOptions {
    /// The folder for the results [default: a new one under ./runs]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub out: Option<PathBuf>,
    /// Continue from the checkpoint in DIR, or start from the beginning if there is none yet
    #[arg(long, requires = "out")]
    pub resume: bool,
    /// Replace the results in DIR; other files there are left alone
    #[arg(long)]
    pub force: bool,
    /// Print only warnings, errors and the name of a folder that was not given
    #[arg(long, short)]
    pub quiet: bool,
}
