//! Whether a run fits in memory, known before it takes any.

pub(crate) mod needs;
pub(crate) mod room;
