//! The solvers against dense algebra and exact solutions, and their promises about how they run.

mod accuracy;
mod dense;
mod distributed;
mod errors;
mod execution;
mod helmholtz;
mod iteration;
mod multigrid;
mod orders;
mod problem;
mod variable;
