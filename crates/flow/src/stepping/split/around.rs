//! The split's waves around bodies.

use staggerflow_engine::raw::{Block, Buffer};
use staggerflow_mesh::Real;

use super::{DAMPING, Sound, States};
use crate::equations::{Bodies, DragStep, add_at, value_at};

/// A cell that is less open is damped enough.
const LEAST_SHARE: f64 = 0.15;

/// A cell that the walls partly shut rings slowly, and their drag, frozen over a stage, can feed that. It is
/// given all the further damping that its substeps can bear, for the `share` of it that is open.
fn further_damping(share: f64) -> f64 {
    (0.5 + DAMPING) * (share.max(LEAST_SHARE).recip() - 1.0)
}

impl<T: Real, const D: usize> Sound<T, D> {
    /// Corrects the first values for the divergence near bodies.
    pub(super) fn start_around(
        &self,
        bodies: &Bodies<D>,
        drag_step: DragStep,
        states: States<'_, T, D>,
        substep: f64,
        substeps: usize,
        block: Block<D>,
    ) {
        let States { first, frozen, new } = states;
        let squeeze = |at: usize| -substep * self.stiffness.at_offset(at);
        for (axis, links) in bodies.divergence.iter().enumerate() {
            let between = |to: &[Buffer<T>], from: &[Buffer<T>], at| {
                value_at(&to[axis], at) - value_at(&from[axis], at)
            };
            links.apply(
                block,
                None,
                |at| between(first, frozen, at),
                |at, divergence| {
                    for (field, share) in
                        [(&self.rise, 1.0), (&self.felt[0], DAMPING), (&self.sum, 0.5 * DAMPING)]
                    {
                        add_at(field, at, share * squeeze(at) * divergence);
                    }
                },
            );
            links.apply(
                block,
                None,
                |at| between(new, first, at),
                |at, divergence| {
                    add_at(&self.source, at, squeeze(at) * divergence / substeps as f64);
                },
            );
        }
        for (at, share) in bodies.slivers.within(block, drag_step) {
            let felt = further_damping(share) * value_at(&self.rise, at);
            add_at(&self.felt[0], at, felt);
            add_at(&self.sum, at, 0.5 * felt);
        }
    }

    /// Corrects a substep for the walls, which hold the sound back as they do the flow.
    pub(super) fn substep_around(
        &self,
        bodies: &Bodies<D>,
        drag_step: DragStep,
        substep: f64,
        index: usize,
        is_last: bool,
        block: Block<D>,
    ) {
        let (old, new) = (&self.felt[index % 2], &self.felt[1 - index % 2]);
        let scale = substep * substep * if index == 0 { 0.5 } else { 1.0 };
        let summed = if is_last { 0.5 } else { (index % 2) as f64 };
        if let Some(links) = &bodies.waves {
            links.apply(
                block,
                Some(drag_step),
                |at| value_at(old, at),
                |at, bend| {
                    let rise = scale * self.stiffness.at_offset(at) * bend;
                    add_at(&self.rise, at, rise);
                    add_at(new, at, (1.0 + DAMPING) * rise);
                    add_at(&self.sum, at, summed * (1.0 + DAMPING) * rise);
                },
            );
        }
        for (at, share) in bodies.slivers.within(block, drag_step) {
            let damped = value_at(new, at) - value_at(old, at) - value_at(&self.rise, at);
            let felt = further_damping(share) / DAMPING * damped;
            add_at(new, at, felt);
            add_at(&self.sum, at, summed * felt);
        }
    }

    /// Takes the slivers' further damping out of the closure's variable.
    pub(super) fn end_around(
        &self,
        bodies: &Bodies<D>,
        drag_step: DragStep,
        variable: &Buffer<T>,
        block: Block<D>,
    ) {
        for (at, share) in bodies.slivers.within(block, drag_step) {
            let felt = further_damping(share) * value_at(&self.rise, at);
            add_at(variable, at, -felt * self.stiffness.response.compliance);
        }
    }
}
