//! From a case with overrides to the record of its run.

mod cache;
mod folder;
mod models;
mod record;
mod recorder;
mod setup;

pub(crate) use cache::Cache;
pub(crate) use folder::run_to_folder;
pub(crate) use models::{CLOSURES, MODELS, Models, title};
pub(crate) use record::{Plane, Record};
pub(crate) use setup::Setup;
