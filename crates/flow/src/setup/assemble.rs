//! Checks a description and turns it into a flow.

use std::time::Duration;

use staggerflow_closures::Medium;
use staggerflow_mesh::{Location, Partition, Real, Side};

use super::Stepping;
use crate::equations::{Equations, Source, fields};
use crate::error::Range;
use crate::observe::PressureEdit;
use crate::stepping::{Extremes, Given, Method, PressureSolver, Split, Stability};
use crate::sweep::{Domain, Sweeper};
use crate::{Clock, Flow, FlowBuilder, FlowError, Input, Model, PoissonMethod};

/// Diagnostics and outflows read this far into a halo.
const MIN_HALO: usize = 3;

impl<T: Real, const D: usize> FlowBuilder<T, D> {
    /// Checks the description and sets up the flow at time zero.
    ///
    /// # Errors
    /// If a parameter is out of range, the boundaries contradict each other, a given function is
    /// not finite, the grid is too small for the peers or too large for memory, or the initial pressure cannot be solved.
    #[inline(never)]
    pub fn build(self) -> Result<Flow<T, D>, FlowError> {
        let (model, domain) = self.validate()?;
        // A failed allocation of a field would abort the process.
        let bytes = self.memory_bytes()?;
        let mut trial = Vec::<u8>::new();
        let fits = usize::try_from(bytes).is_ok_and(|bytes| trial.try_reserve_exact(bytes).is_ok());
        drop(std::hint::black_box(trial));
        if domain.best_of_ranks((!fits).then_some((0.0, [0.0]))).is_some() {
            return Err(FlowError::OutOfMemory { bytes });
        }
        self.boundaries.check_balance(domain.grid(), 0.0, self.reference_speed)?;
        let equations = Equations::new(&self, model, Sweeper::new(domain, self.vector_width));
        let solver = PressureSolver::new(&equations, self.poisson, self.tolerance);
        let method = match (&model.0, self.scheme.stepping) {
            (None, _) => Method::Projection(solver.workspace(&equations)?),
            (Some(_), Stepping::RungeKutta) => Method::RungeKutta,
            (Some(closure), Stepping::Split) => Method::Split(Split::new(&equations, closure)),
        };
        let mut flow = Flow {
            state: equations.state(),
            spare: equations.state(),
            stability: Stability::new(&self, &equations, &method),
            given: Given::measure(&equations, 0.0, false),
            equations,
            solver,
            method,
            scheme: self.scheme.scheme.clone(),
            given_dt: self.dt,
            clock: Clock::default(),
            extremes: Extremes::default(),
            warnings: Vec::new(),
            stepping_time: Duration::ZERO,
            unfinished_edit: None,
        };

        let fill = |buffer, what: Input, profile, location: Location| {
            let source = Source::new(what, profile);
            source.fill(&flow.equations.sweeper, buffer, location);
            source.check(&flow.equations.sweeper.domain)
        };
        for (axis, profile) in self.velocity.iter().enumerate() {
            fill(&flow.state[axis], Input::Velocity(axis), profile, Location::Face(axis))?;
        }
        for (scalar, buffer) in self.scalars.iter().zip(&flow.state[D + 1..]) {
            fill(buffer, Input::Scalar(scalar.name.clone()), &scalar.initial, Location::Center)?;
        }
        if let Some(profile) = &self.pressure {
            fill(&flow.spare[D], Input::Pressure, profile, Location::Center)?;
        }
        flow.settle(
            self.pressure.as_ref().map_or(PressureEdit::Consistent, |_| PressureEdit::Given),
        )?;
        Ok(flow)
    }

    /// Checks the description, and estimates the most memory that this rank's fields will take.
    /// It allocates none of them.
    ///
    /// # Errors
    /// As [`build`](Self::build), but for what only the given functions' values can show.
    #[inline(never)]
    pub fn memory_bytes(&self) -> Result<u64, FlowError> {
        let (model, domain) = self.validate()?;
        let stretched = self.grid.axes().iter().filter(|axis| !axis.is_uniform()).count();
        let iterates = self.poisson == PoissonMethod::CgSsor || stretched > 1 || domain.halo > 0;
        let (state, solver) = (fields::<D>(self.scalars.len()), if iterates { 4 } else { 2 });
        let coefficient = model.0.as_ref().and_then(|closure| closure.coefficient());
        let tables = self.force.iter().chain(&coefficient).filter(|p| p.varies_in_space()).count();
        let method = match (&model.0, self.scheme.stepping) {
            (None, _) => solver,
            (Some(_), Stepping::Split) => state + Split::<T, D>::WAVE_FIELDS,
            // The initial pressure's solver borrows the room of the spare velocity.
            (Some(_), Stepping::RungeKutta) => solver.saturating_sub(D),
        };
        let field_bytes = domain.layout.len as u64 * size_of::<T>() as u64;
        Ok(field_bytes.saturating_mul((2 * state + tables + method) as u64))
    }

    pub(crate) fn medium(&self) -> Medium {
        Medium::new(self.viscosity, self.reference_speed / self.mach)
    }

    fn validate(&self) -> Result<(&Model<T, D>, Domain<D>), FlowError> {
        let model = self.model.as_ref().ok_or(FlowError::NoModel)?;
        Range::NotNegative.check("viscosity", self.viscosity)?;
        Range::Positive.check("reference_speed", self.reference_speed)?;
        Range::Positive.check("mach", self.mach)?;
        Range::Positive.check("tolerance", self.tolerance)?;
        match self.dt {
            Some(dt) => Range::Positive.check("dt", dt)?,
            None if self.scheme.scheme.imaginary_bound() == 0.0 => return Err(FlowError::NeedsDt),
            None => {}
        }
        if let Some(closure) = &model.0 {
            if !T::of(self.medium().sound_speed().powi(2)).is_finite() {
                let requirement = "large enough that the squared sound speed is finite";
                return Err(FlowError::InvalidParameter {
                    name: "mach",
                    requirement,
                    value: self.mach,
                });
            }
            let limits = closure.limits(&self.medium());
            Range::Positive.check("the closure's wave speed", limits.wave_speed)?;
            Range::NotNegative.check("the closure's diffusivity", limits.diffusivity)?;
            Range::NotNegative.check("the closure's decay", limits.decay)?;
            Range::NotNegative.check("the closure's decay", limits.decay_per_coefficient)?;
        }
        let grid = self.boundaries.enclose(&self.grid)?;
        for scalar in &self.scalars {
            Range::NotNegative.check("diffusivity", scalar.diffusivity)?;
            scalar.buoyancy.iter().try_for_each(|&b| Range::Finite.check("buoyancy", b))?;
            if let Some(&side) = scalar.sides.keys().find(|&&s| self.boundaries.get(s).is_none()) {
                return Err(FlowError::NotABoundary { side });
            }
        }

        let min_halo = self.scheme.scheme.stages().max(MIN_HALO);
        let partition = Partition::new(&grid, self.peers.clone(), min_halo)?;
        let is_open = |a: usize| self.boundaries.outflow_pressure(Side::ALL[2 * a + 1]).is_some();
        Ok((model, Domain::new::<T>(partition, std::array::from_fn(is_open), min_halo)))
    }
}
