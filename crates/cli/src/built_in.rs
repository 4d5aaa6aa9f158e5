//! The built-in models, by name.

use staggerflow_closures::{Acm, Edac, Gpe, Krlns, Sci};
use staggerflow_flow::{Automatic, Projection};

use crate::Command;

pub(crate) fn register(command: Command) -> Command {
    command
        .closure("gpe", |case| Ok(Gpe::new(case.prandtl())?))
        .closure("acm", |_| Ok(Acm))
        .closure("edac", |case| Ok(Edac::new(case.prandtl())?))
        .closure("krlns", |case| Ok(Krlns::new(case.prandtl())?))
        .closure("sci", |case| Ok(Sci::new(case.damping())?))
        .model("projection", |_| Ok(Projection))
        .model("auto", |case| Ok(Automatic(Gpe::new(case.prandtl())?)))
}
