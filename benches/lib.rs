//! Benchmarks of staggerflow.
