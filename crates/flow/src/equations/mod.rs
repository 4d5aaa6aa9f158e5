//! The physics: what one Runge-Kutta stage does to one block.

mod closure;
mod ghosts;
mod late_ghosts;
mod momentum;
mod point;
mod sources;
mod table;

use staggerflow_closures::Medium;
use staggerflow_mesh::{Location, Real, Side};

pub(crate) use closure::CompiledClosure;
pub(crate) use ghosts::Ghosts;
pub(crate) use point::Point;
pub(crate) use table::{Moment, Source, Table};

use crate::setup::Boundaries;
use crate::sweep::{Block, Buffer, End, Sweeper};
use crate::{FlowBuilder, Input, Model, Scalar};
use momentum::Momentum;
use sources::{AddBuoyancy, AddForce, Transport};

/// The `D` velocity components, the pressure variable, and the scalars.
pub(crate) type State<T> = Vec<Buffer<T>>;

/// The length of a [`State`].
pub(crate) fn fields<const D: usize>(scalars: usize) -> usize {
    D + 1 + scalars
}

/// One update `z = y + momentum (y - z) + dt f(y)` of the register `z` from the state `y`.
///
/// This is the 2N form `q = A q + dt f; y = y + B q` with `q` eliminated: the last change of `y` is
/// `B q`, and `z` still holds the `y` before it. A stage so writes one value for each, not two.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stage {
    /// Not zero. Without it, `z` is not read.
    pub(crate) momentum: Option<f64>,
    pub(crate) dt: f64,
    /// The time of `y`.
    pub(crate) time: f64,
    /// What the boundary values of `z` are.
    pub(crate) end: Moment,
    /// Whether the closure takes part; without it the pressure is neither felt nor changed.
    pub(crate) with_pressure: bool,
}

impl Stage {
    /// Whether `z` is read, the unit in which the change is summed, and `dt` in that unit. With
    /// the momentum as the unit, `y - z` needs no multiplication of its own.
    #[inline(always)]
    fn scaled(&self) -> (bool, f64, f64) {
        let unit = self.momentum.unwrap_or(1.0);
        (self.momentum.is_some(), unit, self.dt / unit)
    }
}

pub(crate) struct Equations<T, const D: usize> {
    pub(crate) sweeper: Sweeper<T, D>,
    pub(crate) medium: Medium,
    pub(crate) model: Model<T, D>,
    pub(crate) boundaries: Boundaries<D>,
    /// The outflows that this rank's box touches.
    pub(crate) outflows: Vec<Side>,
    pub(crate) scalars: Vec<Scalar<D>>,
    /// The components of the force that are not zero.
    pub(crate) forces: [Option<Table<T, D>>; D],
    pub(crate) coefficient: Table<T, D>,
    pub(crate) ghosts: Ghosts<T, D>,
}

impl<T: Real, const D: usize> Equations<T, D> {
    pub(crate) fn new(
        setup: &FlowBuilder<T, D>,
        model: &Model<T, D>,
        sweeper: Sweeper<T, D>,
    ) -> Self {
        let table = |what, profile, location| {
            Table::new(&sweeper.domain, Source::new(what, profile), location, None)
        };
        let coefficient = model.0.as_ref().and_then(|c| c.coefficient()).unwrap_or_default();
        let outflows = setup.boundaries.outflows().map(|(side, _)| side);
        Self {
            medium: setup.medium(),
            model: model.clone(),
            boundaries: setup.boundaries.clone(),
            outflows: outflows.filter(|&side| sweeper.domain.end(side) == End::Boundary).collect(),
            scalars: setup.scalars.clone(),
            forces: std::array::from_fn(|axis| {
                let force = Some(&setup.force[axis]).filter(|f| f.as_constant() != Some(0.0));
                force.map(|force| table(Input::Force(axis), force, Location::Face(axis)))
            }),
            coefficient: table(Input::Coefficient, &coefficient, Location::Center),
            ghosts: Ghosts::of_state(&sweeper.domain, &setup.boundaries, &setup.scalars),
            sweeper,
        }
    }

    /// A state of zeros.
    pub(crate) fn state(&self) -> State<T> {
        (0..fields::<D>(self.scalars.len())).map(|_| self.sweeper.buffer()).collect()
    }

    /// One block of a stage from `y` into `z`, with the ghosts of `z` that follow from it.
    #[inline]
    pub(crate) fn stage(&self, stage: &Stage, y: &[Buffer<T>], z: &[Buffer<T>], block: Block<D>) {
        let sweeper = &self.sweeper;
        late_ghosts::extend_outflows(self, y, block);
        match &self.model.0 {
            Some(closure) if stage.with_pressure => closure.stage(self, stage, y, z, block),
            _ => sweeper.apply(Momentum::without_pressure(self.medium, stage, y, z), block),
        }
        for (force, to) in self.forces.iter().zip(z) {
            if let Some(force) = force {
                let force = force.over(&sweeper.domain, block, Moment::At(stage.time));
                sweeper.apply(AddForce { to, dt: stage.dt, force }, block);
            }
        }
        for (index, scalar) in self.scalars.iter().enumerate() {
            let field = D + 1 + index;
            sweeper.apply(Transport { stage, diffusivity: scalar.diffusivity, field, y, z }, block);
            for axis in (0..D).filter(|&axis| scalar.buoyancy[axis] != 0.0) {
                let scale = stage.dt * scalar.buoyancy[axis];
                sweeper.apply(AddBuoyancy { to: &z[axis], scale, scalar: &y[field], axis }, block);
            }
        }
        self.ghosts.fill(&sweeper.domain, z, block, stage.end);
    }

    /// Writes the rates of change of `y`, whose time this is, into `rates`.
    pub(crate) fn rates(
        &self,
        y: &[Buffer<T>],
        rates: &[Buffer<T>],
        time: f64,
        with_pressure: bool,
    ) {
        // From z = 0, a momentum of -1 cancels y.
        let stage =
            Stage { momentum: Some(-1.0), dt: 1.0, time, end: Moment::RateAt(time), with_pressure };
        self.sweeper.sweep(&[y], 1, &|_, block| {
            for field in (0..rates.len()).filter(|&field| with_pressure || field != D) {
                block
                    .rows()
                    .flat_map(|row| rates[field].row(row))
                    .for_each(|value| value.set(T::zero()));
            }
            self.stage(&stage, y, rates, block);
        });
    }

    /// The given functions, in the same order on every rank.
    pub(crate) fn tables(&self) -> impl Iterator<Item = &Table<T, D>> {
        self.forces.iter().flatten().chain([&self.coefficient]).chain(self.ghosts.tables())
    }

    /// Fills the ghosts of a state that was not made by a stage.
    pub(crate) fn fill_ghosts(&self, state: &[Buffer<T>], time: f64) {
        let fill =
            |_, block| self.ghosts.fill(&self.sweeper.domain, state, block, Moment::At(time));
        self.sweeper.sweep(&[], 1, &fill);
    }
}
