//! Checks to make before a release. They publish nothing.

pub(crate) mod install;
pub(crate) mod semver;
