//! Where the bodies are on the grid: which points they cover, and how far the others are from them.

mod census;
mod cover;
mod frame;
mod passage;
mod placed;
mod survey;

pub(crate) use census::{Census, keep_inflow_out};
pub(crate) use cover::{Cover, Opening, directions};
pub(crate) use frame::moved;
pub(crate) use passage::{Openings, Passage};
pub(crate) use placed::Placed;
