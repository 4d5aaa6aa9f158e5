//! One module for each table of a case file: its defaults, its checks and what it means.

pub(crate) mod bodies;
pub(crate) mod boundary;
pub(crate) mod copies;
pub(crate) mod fields;
pub(crate) mod fluid;
pub(crate) mod free;
pub(crate) mod grid;
pub(crate) mod output;
pub(crate) mod parameters;
pub(crate) mod pressure;
pub(crate) mod scalars;
pub(crate) mod steady;
pub(crate) mod time;
pub(crate) mod turbulence;
