//! Where the bodies are on the grid: which points they cover, and how far the others are from them.

mod census;
mod cover;
mod cut;
mod extent;
mod frame;
mod masks;
mod opening;
mod placed;
mod plane;
mod survey;

pub(crate) use census::{Census, keep_inflow_out};
pub(crate) use cover::{Cover, directions};
pub(crate) use cut::Cut;
pub(crate) use extent::wet_faces;
pub(crate) use frame::moved;
pub(crate) use masks::{Masks, Openings};
pub(crate) use opening::Opening;
pub(crate) use placed::Placed;
