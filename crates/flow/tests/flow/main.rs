//! One binary, so that each closure's kernels are compiled once.

mod allocation;
mod boundaries;
mod invariance;
mod paper;
mod plain_loop;
mod reading;
mod refusals;
mod running;
mod split;
mod support;
