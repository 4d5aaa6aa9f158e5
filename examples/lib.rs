//! Examples of staggerflow.
