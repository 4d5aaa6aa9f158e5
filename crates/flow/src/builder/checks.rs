//! What a description must satisfy to be solved in the way that it asks for.

use staggerflow_engine::raw::Domain;
use staggerflow_mesh::{Partition, Real, Side};

use super::FlowBuilder;
use crate::equations::Model;
use crate::error::{FlowError, Range};

/// Diagnostics and outflows read this many reaches into a halo.
const MIN_HALO: usize = 3;

impl<T: Real, const D: usize> FlowBuilder<T, D> {
    pub(super) fn require_active_eddies(&self) -> Result<(), FlowError> {
        let [narrowest, widest] = self.medium().widths();
        let is_idle = self.eddies.as_ref().is_some_and(|model| model.vanishes_in_plane)
            && D == 2
            && widest < 1.01 * narrowest;
        if is_idle && !self.is_resuming { Err(FlowError::EddyViscosityVanishes) } else { Ok(()) }
    }

    /// Ranks with different numbers would blend their flows, or hang. Their functions cannot be compared.
    pub(super) fn require_agreement(&self) -> Result<(), FlowError> {
        let (problem, count) = (&self.problem, |count: usize| count as f64);
        let (axes, stages) =
            (problem.grid.axes(), self.scheme.as_ref().map(|own| own.scheme.stages()));
        let of_axes = axes.iter().flat_map(|axis| {
            [("the number of cells", count(axis.cells())), ("the box's size", axis.length())]
        });
        let numbers = Vec::from_iter(of_axes.chain([
            ("the order", count(2 * problem.grid.order().pairs())),
            ("viscosity", problem.viscosity),
            ("density", problem.density),
            ("reference_speed", problem.reference_speed),
            ("mach", self.mach.unwrap_or(0.0)),
            ("dt", self.dt.unwrap_or(0.0)),
            ("the start time", problem.start),
            ("the duration", problem.duration.unwrap_or(0.0)),
            ("the number of stages", stages.map_or(0.0, count)),
            (
                "the number of closures",
                count(self.model.iter().flat_map(|model| &model.closure).count()),
            ),
            ("the number of subgrid models", count(self.eddies.iter().count())),
            ("the number of laws of viscosity", count(self.law.iter().count())),
            ("the kind of diffusion", count(self.diffusion as usize)),
            ("the number of terms", count(self.terms.len())),
            ("the number of scalars", count(problem.scalars.len())),
            ("the number of bodies", count(problem.bodies.iter().map(|body| body.count()).sum())),
        ]));
        // The least of the two turns a NaN into a number.
        let mut ends = Vec::from_iter(
            numbers.iter().map(|(_, value)| value.min(f64::INFINITY)).map(|value| [value, -value]),
        );
        self.peers.max(ends.as_flattened_mut());
        match numbers.iter().zip(ends).find(|(_, [most, least])| *most != -least) {
            Some((&(name, _), [value, _])) => Err(FlowError::InvalidParameter {
                name,
                requirement: "the same on every rank",
                value,
            }),
            None => Ok(()),
        }
    }

    /// Returns this rank's part of the grid.
    pub(super) fn validate(&self, model: &Model<T, D>) -> Result<Domain<D>, FlowError> {
        let scheme = self.scheme.clone().unwrap_or_default().scheme;
        Range::NotNegative.check("viscosity", self.problem.viscosity)?;
        Range::Positive.check("density", self.problem.density)?;
        Range::Positive.check("reference_speed", self.problem.reference_speed)?;
        Range::Positive.check("mach", self.first_mach())?;
        Range::NotNegative.check("the start time", self.problem.start)?;
        Range::NotNegative.check("bulk_viscosity", self.problem.bulk_viscosity)?;
        self.terms
            .iter()
            .chain(&model.force)
            .try_for_each(|term| term.resolve(&self.problem).map(drop))?;
        self.law.iter().try_for_each(|law| law.resolve(&self.problem).map(drop))?;
        if self.law.is_some() && self.eddies.is_some() {
            return Err(FlowError::CannotCombine {
                first: "a viscosity that varies",
                second: "a subgrid model",
            });
        }
        self.problem.check_settings()?;
        Range::Positive.check("tolerance", self.poisson.tolerance.unwrap_or(1.0))?;
        match self.dt {
            Some(dt) => Range::Positive.check("dt", dt)?,
            None if scheme.imaginary_bound() == 0.0 => return Err(FlowError::NeedsDt),
            None => {}
        }
        if let Some(closure) = &model.closure {
            if !T::of(self.medium().sound_speed().powi(2)).is_finite() {
                let requirement = "large enough that the squared sound speed is finite";
                return Err(FlowError::InvalidParameter {
                    name: "mach",
                    requirement,
                    value: self.first_mach(),
                });
            }
            let limits = closure.limits(&self.medium());
            Range::Positive.check("the closure's wave speed", limits.wave_speed)?;
            Range::NotNegative.check("the closure's diffusivity", limits.diffusivity)?;
            Range::NotNegative.check("the closure's decay", limits.decay)?;
            Range::NotNegative.check("the closure's decay", limits.decay_per_coefficient)?;
        }
        let grid = self.problem.enclosed_grid()?;
        for stage in (0..scheme.stages()).filter(|_| !self.problem.bodies.is_empty()) {
            let name = "with bodies, the weight of each stage's own rate in the scheme";
            Range::Positive.check(name, scheme.weights_after(stage)[stage])?;
        }

        let min_halo = scheme.stages().max(MIN_HALO)
            + usize::from(self.eddies.is_some())
            + 2 * usize::from(self.law.is_some());
        let reach = grid.order().reach();
        let partition = Partition::new(&grid, self.peers.clone(), min_halo * reach)?;
        let is_open = |a: usize| self.problem.boundaries.is_open(Side::ALL[2 * a + 1]);
        // SAFETY: every pass of this crate writes its own rows and their ghosts, and reads within
        // `reach` of them; `tests/flow/invariance.rs` holds the results to the same bits on any threads.
        #[allow(unsafe_code)]
        let domain =
            unsafe { Domain::new::<T>(partition, std::array::from_fn(is_open), reach, min_halo) };
        Ok(domain)
    }
}
