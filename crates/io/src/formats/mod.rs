//! File formats, and the two ways in which files are written safely. Nothing here knows a flow.

pub(crate) mod checkpoint;
pub(crate) mod csv;
mod draft;
mod floats;
mod journal;
pub(crate) mod npz;
pub(crate) mod vtk;

pub(crate) use draft::{DRAFT_SUFFIX, Draft, remove_if_present, sync};
pub(crate) use floats::Float;
pub(crate) use journal::{Journal, Mark};
