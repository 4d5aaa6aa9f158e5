//! Work on many lines of a box at once, with a line to each lane of a pack.

pub(crate) mod ahead;
pub(crate) mod crew;
pub(crate) mod lines;
pub(crate) mod tridiagonal;
