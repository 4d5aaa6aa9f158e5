//! The built-in models, by name.

use staggerflow_case::Case;
use staggerflow_closures::{Acm, Edac, Gpe, Krlns, Sci};
use staggerflow_flow::Projection;

use crate::Command;

pub(crate) fn register(command: Command) -> Command {
    let gpe = |case: &Case| Ok(Gpe::new(case.prandtl())?);
    command
        .closure("gpe", gpe)
        .closure("acm", |_| Ok(Acm))
        .closure("edac", |case| Ok(Edac::new(case.prandtl())?))
        .closure("krlns", |case| Ok(Krlns::new(case.prandtl())?))
        .closure("sci", |case| Ok(Sci::new(case.damping())?))
        .model("projection", |_| Ok(Projection))
        .closure("auto", gpe)
}
