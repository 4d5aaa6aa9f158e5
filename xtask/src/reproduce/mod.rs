//! The studies of Toutant (2018), arXiv 2005.06448.
//!
//! Values that the paper does not print are from an independent implementation of its section 2.

mod acoustics;
mod closures;
mod convergence;
mod cost;
mod mach;
mod mesh;
mod prandtl;
mod shear_layer;
mod stability;
mod values;

use crate::suite::Study;

pub(crate) const STUDIES: &[Study] = &[
    convergence::STUDY,
    values::STUDY,
    mesh::STUDY,
    closures::STUDY,
    stability::STUDY,
    cost::STUDY,
    mach::STUDY,
    prandtl::STUDY,
    acoustics::STUDY,
];
