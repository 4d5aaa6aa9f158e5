//! Halo exchange and reductions over MPI for staggerflow.
