//! Tests of the real binary, as a user runs it.

mod common;
mod devices;
mod launchers;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod machines;
mod own_closure;
#[cfg(feature = "mpi")]
mod ranks;
mod restart;
#[cfg(unix)]
mod signals;
mod usage;
