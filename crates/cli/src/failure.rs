use std::io;
use std::process::ExitCode;

use staggerflow_case::CaseError;
use staggerflow_flow::FlowError;
use staggerflow_io::RunError;

/// Why the command did not succeed.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error(transparent)]
    Case(#[from] CaseError),
    #[error(transparent)]
    Run(#[from] RunError),
    #[error(transparent)]
    Flow(#[from] FlowError),
    #[error("{0} does not agree with the CPU")]
    Disagreement(String),
    #[error("{0}")]
    Launch(String),
    #[error("cannot start the threads: {0}; ask for fewer with --threads, or raise ulimit")]
    Threads(#[from] rayon::ThreadPoolBuildError),
    #[error("cannot watch for signals: {0}")]
    Signals(io::Error),
    #[error("cannot write to standard output: {0}")]
    Output(io::Error),
}

impl Failure {
    pub(crate) fn status(&self) -> ExitCode {
        match self {
            Self::Case(_) | Self::Launch(_) | Self::Threads(_) => ExitCode::from(2),
            Self::Run(error) if error.is_bad_input() => ExitCode::from(2),
            _ => ExitCode::FAILURE,
        }
    }
}
