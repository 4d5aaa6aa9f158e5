//! One random case, and the flows that are made of it.

use std::{array, fmt};

use crate::strategies;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use staggerflow_closures::Medium;
use staggerflow_flow::{Boundary, Flow, FlowBuilder, FlowError, Model, Quantity};
use staggerflow_mesh::{Axis, Field, Grid, Location, Real, Side};

/// A runner that repeats itself and writes no file.
pub(crate) fn runner(seed: u64, cases: u32) -> TestRunner {
    let config =
        Config { cases, failure_persistence: None, max_shrink_iters: 2000, ..Config::default() };
    let key = seed.to_le_bytes().repeat(4);
    TestRunner::new_with_rng(config, TestRng::from_seed(RngAlgorithm::ChaCha, &key))
}

/// A grid, with walls on its bounded axes, and a fluid whose typical speed is 1.
#[derive(Debug, Clone)]
pub(crate) struct Trial<const D: usize> {
    pub(crate) grid: Grid<D>,
    pub(crate) viscosity: f64,
    pub(crate) mach: f64,
    /// Stands for the values of the fields, which would be slow to shrink and too many to read.
    pub(crate) seed: u8,
}

impl<const D: usize> Trial<D> {
    /// The viscosities run from where sound limits the step to where diffusion does.
    pub(crate) fn any(axis: impl Strategy<Value = Axis> + Clone) -> impl Strategy<Value = Self> {
        let (viscosity, mach) = (&[0.01, 1e-5, 1e-3, 0.1, 1.0, 10.0][..], &[0.1, 0.02, 0.005][..]);
        // They shrink in this order, and a long step lets a small grid show a fault.
        (select(viscosity), select(mach), strategies::grid(axis), any::<u8>())
            .prop_map(|(viscosity, mach, grid, seed)| Self { grid, viscosity, mach, seed })
    }

    pub(crate) fn medium(&self) -> Medium {
        let widths = || {
            self.grid
                .axes()
                .iter()
                .flat_map(|axis| (0..axis.cells()).map(|i| axis.width(i as isize)))
        };
        Medium::new(self.viscosity, self.mach.recip())
            .with_widths(widths().fold(f64::INFINITY, f64::min), widths().fold(0.0, f64::max))
    }

    /// The mean width of the cells along the finest axis.
    pub(crate) fn narrowest_cell(&self) -> f64 {
        let widths = self.grid.axes().iter().map(|axis| axis.length() / axis.cells() as f64);
        widths.fold(f64::INFINITY, f64::min)
    }

    fn draw<S: Strategy>(&self, strategy: S) -> Result<S::Value, TestCaseError> {
        let tree = strategy.new_tree(&mut runner(self.seed.into(), 1));
        Ok(tree.map_err(TestCaseError::Fail)?.current())
    }

    /// Independent values between -1 and 1, so that every wave the grid can hold is present.
    pub(crate) fn noise(&self) -> Result<State<D>, TestCaseError> {
        let pressure = strategies::field(&self.grid, Location::Center);
        let (velocity, pressure) = self.draw((strategies::velocity(&self.grid), pressure))?;
        Ok(State { velocity, pressure })
    }

    /// Eddies of about a cell, with no divergence and zero pressure.
    pub(crate) fn eddies(&self) -> Result<State<D>, TestCaseError> {
        let velocity = self.draw(strategies::solenoidal_velocity(&self.grid))?;
        Ok(State { velocity, pressure: Field::zeros(&self.grid, Location::Center) })
    }

    /// The fluid at rest, with zero pressure.
    pub(crate) fn builder<T: Real>(&self, model: &Model<T, D>) -> FlowBuilder<T, D> {
        let builder = Flow::builder(self.grid.clone()).model(model.clone());
        let builder = builder.viscosity(self.viscosity).mach(self.mach).pressure(0.0);
        let walls = Side::ALL[..2 * D].iter().filter(|s| !self.grid.axes()[s.axis()].is_periodic());
        walls.fold(builder, |builder, &side| builder.boundary(side, Boundary::wall()))
    }

    /// A step so short that a few of them do not blow up, even if the closure is unstable.
    pub(crate) fn short_step(
        &self,
        model: &Model<f64, D>,
        from: &State<D>,
    ) -> Result<f64, FlowError> {
        Ok(from.start(self.builder(model))?.step_limit().automatic_dt / 4.0)
    }

    /// The largest difference between two states, and where it is. A sound wave's pressure is its
    /// velocity over the Mach number, so pressures are scaled by that.
    pub(crate) fn difference(&self, a: &State<D>, b: &State<D>) -> Difference<D> {
        let mut largest = Difference { size: 0.0, name: 'u', index: [0; D] };
        for ((quantity, a), (_, b)) in a.fields().zip(b.fields()) {
            let (name, scale) = match quantity {
                Quantity::Velocity(axis) => (['u', 'v', 'w'][axis], 1.0),
                _ => ('P', self.mach),
            };
            for (index, value) in a.iter() {
                let size = scale * (value - b[index]).abs();
                if size > largest.size || size.is_nan() {
                    largest = Difference { size, name, index };
                }
            }
        }
        largest
    }
}

impl<const D: usize> fmt::Display for Trial<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (axis, name) in self.grid.axes().iter().zip(['x', 'y', 'z']) {
            let (cells, faces) = (axis.cells(), axis.faces());
            let spacing = if axis.is_uniform() { "" } else { " stretched" };
            let ends = if axis.is_periodic() { "" } else { " with walls" };
            write!(
                f,
                "{cells}{spacing} cells in {name} = {:.2}..{:.2}{ends}, ",
                faces[0], faces[cells]
            )?;
        }
        write!(f, "viscosity {}, Mach {}", self.viscosity, self.mach)
    }
}

pub(crate) struct Difference<const D: usize> {
    pub(crate) size: f64,
    name: char,
    index: [usize; D],
}

impl<const D: usize> fmt::Display for Difference<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scaled = if self.name == 'P' { "Ma " } else { "" };
        write!(f, "{:.1e} in {scaled}{}{:?}", self.size, self.name, self.index)
    }
}

/// A velocity and a pressure.
pub(crate) struct State<const D: usize> {
    pub(crate) velocity: [Field<f64, D>; D],
    pub(crate) pressure: Field<f64, D>,
}

impl<const D: usize> State<D> {
    pub(crate) fn from_fn(grid: &Grid<D>, value: impl Fn(Quantity, [usize; D]) -> f64) -> Self {
        let field = |quantity: Quantity| {
            let mut field = Field::zeros(grid, quantity.location());
            grid.indices(quantity.location()).for_each(|i| field[i] = value(quantity, i));
            field
        };
        let velocity = array::from_fn(|axis| field(Quantity::Velocity(axis)));
        Self { velocity, pressure: field(Quantity::Pressure) }
    }

    pub(crate) fn of<T: Real>(flow: &Flow<T, D>) -> Result<Self, FlowError> {
        let velocity: Vec<_> =
            (0..D).map(|axis| flow.field(Quantity::Velocity(axis))).collect::<Result<_, _>>()?;
        let pressure = flow.field(Quantity::Pressure)?;
        Ok(Self::from_fn(flow.grid(), |quantity, index| match quantity {
            Quantity::Velocity(axis) => velocity[axis][index].as_f64(),
            _ => pressure[index].as_f64(),
        }))
    }

    pub(crate) fn field(&self, quantity: Quantity) -> &Field<f64, D> {
        match quantity {
            Quantity::Velocity(axis) => &self.velocity[axis],
            _ => &self.pressure,
        }
    }

    pub(crate) fn fields(&self) -> impl Iterator<Item = (Quantity, &Field<f64, D>)> {
        let quantities = (0..D).map(Quantity::Velocity).chain([Quantity::Pressure]);
        quantities.map(|quantity| (quantity, self.field(quantity)))
    }

    /// A flow in this state.
    pub(crate) fn start<T: Real>(
        &self,
        builder: FlowBuilder<T, D>,
    ) -> Result<Flow<T, D>, FlowError> {
        let mut flow = builder.build()?;
        let mut edit = flow.edit();
        for (quantity, field) in self.fields() {
            field.iter().try_for_each(|(index, value)| edit.set(quantity, index, value))?;
        }
        edit.finish()?;
        Ok(flow)
    }

    /// What this state becomes in so many steps.
    pub(crate) fn after<T: Real>(
        &self,
        builder: FlowBuilder<T, D>,
        steps: u64,
    ) -> Result<Self, FlowError> {
        let mut flow = self.start(builder)?;
        flow.advance_steps(steps)?;
        Self::of(&flow)
    }
}
