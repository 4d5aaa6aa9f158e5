use std::io;
use std::path::{Path, PathBuf};

use staggerflow_case::{Case, CaseError};
use staggerflow_flow::FlowError;
use staggerflow_steady::SteadyError;

use crate::pictures::PictureError;

pub(crate) type Result<T = ()> = std::result::Result<T, RunError>;

/// Why a run was refused, or did not reach its end.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages explain the fields")]
pub enum RunError {
    /// The case or its initial file is at fault, or it needs more memory than there is.
    #[error(transparent)]
    Case(#[from] CaseError),
    /// The folder holds results, and the run is neither resumed nor forced.
    #[error(
        "{} already holds results ({file}): use another folder, --resume to continue them, or \
         --force to replace them",
        folder.display()
    )]
    Occupied { folder: PathBuf, file: String },
    /// The run is to be resumed, and would replace a file that no run of this case wrote.
    #[error(
        "cannot resume: {} holds {file}, which no run of this case wrote: move it, use another \
         folder, or give --force to replace it",
        folder.display()
    )]
    #[non_exhaustive]
    Foreign { folder: PathBuf, file: String },
    /// Another run has the folder.
    #[error("{} is in use by another run", folder.display())]
    Locked { folder: PathBuf },
    /// The folder cannot be made or written to.
    #[error("cannot write results to {}: {error}", folder.display())]
    Unwritable { folder: PathBuf, error: io::Error },
    /// The checkpoint is missing, damaged, too new, or of another case. Nothing was changed.
    #[error("cannot resume: {} {reason}", path.display())]
    Checkpoint { path: PathBuf, reason: String },
    /// The ranks have different cases, files, options or versions. Nothing was changed.
    #[error("the ranks were not given the same input: {differences}")]
    Disagreement { differences: String },
    /// The solver failed, as when the flow blows up.
    #[error(transparent)]
    Flow(#[from] FlowError),
    /// No steady state was found, or no mode of it. The results are those of the best state.
    #[error("{error}; {} has the results of its best state", folder.display())]
    #[non_exhaustive]
    Steady { error: Box<SteadyError>, folder: PathBuf },
    /// A result overflowed.
    #[error("the flow blew up by step {step}, t = {time}: {what} is not a finite number")]
    NotFinite { what: String, step: u64, time: f64 },
    /// A file could not be written, as when the disk is full.
    #[error("cannot write {}: {error}", path.display())]
    Write { path: PathBuf, error: io::Error },
    /// A picture could not be made.
    #[error(transparent)]
    Picture(#[from] PictureError),
    /// The run was interrupted, and has left a checkpoint.
    #[error(
        "interrupted at step {step}, t = {time}; a checkpoint is saved, so run again with --out {} \
         --resume to continue",
        folder.display()
    )]
    Interrupted { folder: PathBuf, step: u64, time: f64 },
    /// Another rank met one of the other errors.
    #[error("{message}")]
    Peer { message: String, is_bad_input: bool },
}

impl RunError {
    /// Whether the fault is in what the run was given, and not in how it went.
    pub fn is_bad_input(&self) -> bool {
        match self {
            Self::Case(_)
            | Self::Occupied { .. }
            | Self::Foreign { .. }
            | Self::Locked { .. }
            | Self::Unwritable { .. }
            | Self::Checkpoint { .. }
            | Self::Disagreement { .. } => true,
            Self::Flow(error @ FlowError::Device(_)) => error.is_bad_input(),
            Self::Peer { is_bad_input, .. } => *is_bad_input,
            _ => false,
        }
    }

    pub(crate) fn writing(path: &Path) -> impl FnOnce(io::Error) -> Self {
        |error| Self::Write { path: path.into(), error }
    }

    /// Traces a flow's error to the observer, or to the key of the case, that caused it.
    pub(crate) fn traced(self, case: &Case) -> Self {
        match self {
            Self::Flow(FlowError::Observer(error)) => match error.downcast::<Self>() {
                Ok(own) => own.traced(case),
                Err(other) => FlowError::Observer(other).into(),
            },
            // No key of the case chose the device.
            Self::Flow(FlowError::Device(_)) => self,
            Self::Flow(error) if error.is_bad_input() => case.explain(&error).into(),
            other => other,
        }
    }
}
