//! Tests of the real binary, as a user runs it.

mod common;
mod own_closure;
#[cfg(feature = "mpi")]
mod ranks;
mod restart;
#[cfg(unix)]
mod signals;
mod usage;
