//! The staggerflow command: run incompressible flow cases from a file.
