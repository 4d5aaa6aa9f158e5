//! The projection around bodies.
//!
//! Its exact operator weighs each face by how freely the walls let it move, and no fast solver has that.
//! So a stage is pushed by the last pressure, and the box's own solver finds only the increment. Nothing
//! enters a body. What that solver misses is left as a divergence in the cells along the walls, which is of
//! second order in the step, and which the next stages take out.

use std::slice;

use staggerflow_engine::raw::{Block, Buffer};
use staggerflow_mesh::Real;

use super::poisson::{AddScaled, CORRECTION_PASSES, Poisson, SubtractGradient, right_hand_side};
use crate::equations::{Bodies, Equations, Grip, Moment, Part, State, value_at};
use crate::error::FlowError;

/// One stage of any scheme.
pub(super) struct Leg<'a, T, const D: usize> {
    pub(super) from: &'a [Buffer<T>],
    pub(super) pressure: &'a Buffer<T>,
    pub(super) grip: Grip,
    /// The part of the increment that the pressure keeps. A step that is cut short finds the divergence
    /// that a full one has left, and would make far too much of it.
    pub(super) gain: f64,
    /// Writes the stage's result for a block, with the push of the pressure.
    pub(super) advance: &'a (dyn Fn(&[Buffer<T>], Block<D>) + Sync),
    /// Where a Butcher scheme keeps the stage's change, with that change's weight in the result.
    pub(super) change: Option<(&'a [Buffer<T>], f64)>,
}

/// Takes `dt` times the gradient of a pressure from a velocity. With a grip, the walls weigh it.
pub(crate) fn push<T: Real, const D: usize>(
    (on, bodies): (&Equations<T, D>, &Bodies<D>),
    (velocity, dt): (&[Buffer<T>], f64),
    pressure: &Buffer<T>,
    within @ (block, _): (Block<D>, Option<Grip>),
) {
    on.sweeper.apply_near(SubtractGradient { velocity, pressure, dt }, block);
    bodies.push(|at| value_at(pressure, at), (velocity, dt), within);
}

impl<T: Real, const D: usize> Poisson<T, D> {
    /// Makes a stage into `to`, whose variable holds the increment. The pressure's ghosts must be valid.
    pub(super) fn stage_around(
        &mut self,
        both @ (on, bodies): (&Equations<T, D>, &Bodies<D>),
        Leg { from, pressure, grip, gain, advance, change }: Leg<'_, T, D>,
        to: &mut State<T>,
    ) -> Result<(), FlowError> {
        let (domain, end) = (&on.sweeper.domain, Moment::At(grip.time));
        on.sweep_with_eddies(
            (from, &[&from[..D], &from[D + 1..], slice::from_ref(pressure)]),
            2,
            &|pass, block| {
                if pass == 0 {
                    advance(to, block);
                    on.hold(grip, [from, to], change, block);
                    on.ghosts.fill_part(domain, (to, Part::Unprojected), block, end);
                } else {
                    right_hand_side(on, (to, &to[D]), grip.span, block);
                }
            },
        );
        self.solver(on)?.solve(on, &mut to[D], None)?;

        let increment = &to[D];
        on.sweeper.sweep(&[slice::from_ref(increment)], CORRECTION_PASSES, &|pass, block| {
            if pass == 0 {
                return self.fill_ghosts(on, increment, block);
            }
            for (velocity, weight) in [(&to[..], 1.0)].into_iter().chain(change) {
                push(both, (velocity, grip.span / weight), increment, (block, Some(grip)));
            }
            (0..D).for_each(|axis| bodies.fill_values((domain, grip.time), axis, &to[axis], block));
            on.ghosts.fill_part(domain, (to, Part::Velocity), block, end);
            on.sweeper.apply(AddScaled { to: pressure, scale: gain, from: increment }, block);
            self.fill_ghosts(on, pressure, block);
        });
        if let Some((change, _)) = change {
            on.fetch_halos(&change[..D], 1);
        }
        Ok(())
    }
}
