use staggerflow_mesh::Profile;

use crate::error::Result;
use crate::keys;
use crate::reader::Entry;

#[derive(Debug, Clone)]
pub(crate) struct Fluid {
    pub(crate) viscosity: f64,
    pub(crate) reference_speed: f64,
    pub(crate) force: Vec<Profile>,
}

impl Fluid {
    pub(crate) fn read(entry: Entry<'_>, dimensions: usize) -> Result<Self> {
        let mut fluid = entry.section(keys::FLUID)?;
        Ok(Self {
            viscosity: match fluid.either("reynolds", "viscosity")? {
                "reynolds" => fluid.required("reynolds")?.positive_or_infinite()?.recip(),
                _ => fluid.required("viscosity")?.not_negative()?,
            },
            reference_speed: fluid.or("reference_speed", 1.0).positive()?,
            force: fluid.or_list("force", &vec![0.0; dimensions]).vector(dimensions)?,
        })
    }
}
