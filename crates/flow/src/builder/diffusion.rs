//! Chooses whether diffusion may be implicit, and what then solves for it, from the description alone.

use staggerflow_closures::Limits;
use staggerflow_krylov::COPIES;
use staggerflow_mesh::{Grid, Real};
use staggerflow_rk::{Imex, Scheme};

use super::FlowBuilder;
use crate::control::{Extremes, Implicit, MOST_IMPLICIT_STAGES, Solves, Stability};
use crate::equations::conductor_in;
use crate::error::FlowError;
use crate::problem::{Fixed, Problem};
use crate::stepping::{Diffusion, Pressure};

/// An implicit stage, in explicit steps, from `cargo xtask bench implicit`. A device gains nothing on Newton's method, which runs on the host.
const DIRECT_STAGE: f64 = 1.5;
const COUPLED_STAGE: f64 = 45.0;
const COUPLED_ON_DEVICE: f64 = 50.0;
/// Above this Peclet number of a cell, diffusion damps too little for the scheme of two stages.
const MOST_PECLET: f64 = 30.0;
/// The direct solver has no basis for a longer stretched axis, and it is slow to find one for far less.
const LONGEST_DENSE: usize = 1024;

impl<T: Real, const D: usize> FlowBuilder<T, D> {
    /// How steps would be implicit under a way to advance the pressure, if any are expected to be.
    pub(super) fn choose_implicit(
        &self,
        grid: &Grid<D>,
        pressure: Pressure,
    ) -> Result<Option<Implicit>, FlowError> {
        let is_forced = self.diffusion == Diffusion::Implicit;
        let solves = self.solves(grid);
        let has_own_scheme =
            self.scheme.as_ref().is_some_and(|own| own.scheme != Scheme::default());
        match self.obstacle_to_implicit(pressure, solves) {
            Some(second) if is_forced => {
                return Err(FlowError::CannotCombine { first: "implicit diffusion", second });
            }
            None if is_forced || self.diffusion == Diffusion::Auto && !has_own_scheme => {}
            _ => return Ok(None),
        }
        let scheme = self.imex.clone().unwrap_or_else(|| {
            let least = self.problem.least_diffusivity();
            let is_damped = solves == Solves::Coupled
                || self.problem.reference_speed * self.medium().widths()[1] < MOST_PECLET * least;
            if is_damped { Imex::two_stages() } else { Imex::three_stages() }
        });
        let per_stage = match solves {
            _ if is_forced => 0.0,
            Solves::Direct => DIRECT_STAGE,
            Solves::Coupled => {
                COUPLED_STAGE * if self.expects_device() { COUPLED_ON_DEVICE } else { 1.0 }
            }
        };
        let implicit = Implicit { cost: per_stage * scheme.stages() as f64, scheme, solves };
        let stability = Stability::new(
            &Problem { grid: grid.clone(), ..self.problem.clone() },
            Limits::acoustic(0.0),
            Pressure::Projection,
        );
        let (explicit, at_rest) = (Scheme::default(), Extremes::default());
        let rates = stability.step_rates(&explicit, &at_rest);
        let may_pay = match self.dt {
            Some(dt) => !rates.is_stable(dt),
            None => rates.implicit_dt(&implicit) > implicit.cost * rates.automatic_dt(),
        };
        Ok((is_forced || may_pay || self.law.is_some()).then_some(implicit))
    }

    fn solves(&self, grid: &Grid<D>) -> Solves {
        let problem = &self.problem;
        let is_plain = problem.bodies.is_empty()
            && problem.boundaries.is_closed()
            && problem.bulk_velocity.is_empty()
            && !problem
                .scalars
                .iter()
                .flat_map(|scalar| scalar.sides.values())
                .any(Fixed::is_mixed)
            && self.law.is_none()
            && !grid.order().is_high();
        let has_bases =
            grid.axes().iter().all(|axis| axis.is_uniform() || axis.cells() <= LONGEST_DENSE);
        if is_plain && has_bases { Solves::Direct } else { Solves::Coupled }
    }

    fn obstacle_to_implicit(&self, pressure: Pressure, solves: Solves) -> Option<&'static str> {
        let problem = &self.problem;
        let conducts = problem.bodies.iter().any(|body| {
            problem.scalars.iter().any(|scalar| conductor_in(body, &scalar.name).is_some())
        });
        let is_unfit = |scheme: &Imex| {
            scheme.order() < 2
                || scheme.stages() > MOST_IMPLICIT_STAGES
                || scheme.implicit_rows()[0][0] == 1.0
        };
        let obstacles = [
            (
                pressure != Pressure::Projection,
                "a closure, whose sound limits the step: use the projection",
            ),
            (problem.bodies.iter().any(|body| body.travels()), MOVING_BODY),
            (problem.has_free_bodies(), "a free body"),
            (conducts, "a body that conducts"),
            (
                solves == Solves::Coupled
                    && problem.scalars.iter().any(|scalar| scalar.is_monotone()),
                "a scalar that has bounded = true, unless the box is closed and plain",
            ),
            (
                self.imex.as_ref().is_some_and(is_unfit),
                "a scheme of first order, of over six stages, or whose first stage ends the step",
            ),
        ];
        obstacles.into_iter().find(|obstacle| obstacle.0).map(|obstacle| obstacle.1)
    }
}

/// Whether one that turns does so is known only once it is placed.
pub(super) const MOVING_BODY: &str = "a body that moves across the grid";

/// The copies of the state that implicit steps take beside the flow's own.
pub(super) fn copies(implicit: &Implicit) -> usize {
    match implicit.solves {
        Solves::Direct => implicit.scheme.stages(),
        Solves::Coupled => COPIES + 2 * implicit.scheme.stages() + 2,
    }
}
