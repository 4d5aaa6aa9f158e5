//! Tests of the public API. Those that need a process of their own are in the cli crate.

mod bodies;
mod common;
mod defaults;
mod folders;
mod free;
mod names;
mod pairs;
mod physics;
mod pictures;
mod ranks;
mod releases;
mod restart;
mod results;
mod steady;
mod surfaces;
mod trust;
mod turbulence;
