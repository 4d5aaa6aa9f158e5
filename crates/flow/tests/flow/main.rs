//! One binary, so that each closure's kernels are compiled once.

mod allocation;
mod bodies;
mod boundaries;
mod bounds;
mod devices;
mod edits;
mod fading;
mod invariance;
mod mach;
mod open_sides;
mod orders;
mod own;
mod paper;
mod plain_loop;
mod reading;
mod refusals;
mod running;
mod scalars;
mod split;
mod statistics;
mod steady;
mod steps;
mod support;
mod terms;
mod turbulence;
