//! Case files, results and checkpoints for staggerflow.
