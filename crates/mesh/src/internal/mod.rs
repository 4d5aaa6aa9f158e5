//! What the other staggerflow crates build their loops from. It is not part of the stable API,
//! which is why they depend on an exact version of this crate.

mod indices;
mod pack;
pub mod stencil;
mod threads;

pub use indices::box_indices;
pub use pack::{Pack, PackTask, Packable, VectorWidth};
pub use threads::on_thread_peers;
