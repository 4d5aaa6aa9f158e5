//! The property tests of an eddy viscosity.

use std::{array, fmt};

use proptest::prelude::*;
use proptest::test_runner::TestCaseResult;
use staggerflow_closures::inlining::is_eddy_viscosity_inlined;
use staggerflow_closures::{EddyViscosity, Resolved};
use staggerflow_flow::{Boundary, Flow, Projection, Quantity};
use staggerflow_mesh::{Grid, Profile, Real, Side};

use crate::properties::{NOT_INLINED, Search, require};
use crate::{Nonconformance, Property, tracing};

const CELLS: u32 = 512;
const FLOWS: u32 = 12;

/// Checks that an eddy viscosity is [`NotNegative`](Property::NotNegative), [`Finite`](Property::Finite) and
/// [`Inlined`](Property::Inlined), and unchanged by an [`AxisSwap`](Property::AxisSwap), a
/// [`UniformVelocity`](Property::UniformVelocity) and [`SinglePrecision`](Property::SinglePrecision).
#[derive(Debug)]
#[must_use = "a suite does nothing until `check` is called"]
pub struct EddySuite<M>(M);

/// A velocity gradient, and the units that it is in.
#[derive(Debug, Clone, Copy)]
struct Trial {
    /// In cells of about one length, and for a unit of time.
    gradient: [[f64; 3]; 3],
    shape: [f64; 3],
    length: f64,
    rate: f64,
    has_walls: bool,
}

impl Trial {
    /// Many entries are zero, as in the flows on which a model divides by zero. Draws shrink to a cube at rest.
    fn any() -> impl Strategy<Value = Self> {
        let entry =
            || prop_oneof![Just(0.0), (-4..=4).prop_map(|quarters| 0.25 * f64::from(quarters))];
        let scale = |most: i32| (-most..=most).prop_map(|power| 10_f64.powi(power));
        let shape = [(); 3].map(|()| (0..4).prop_map(|doublings| 2_f64.powi(doublings)));
        let parts = (
            [(); 3].map(|()| [(); 3].map(|()| entry())),
            0..4,
            shape,
            scale(4),
            scale(6),
            any::<bool>(),
        );
        parts.prop_map(|(mut gradient, kind, shape, length, rate, has_walls)| {
            let drawn = gradient;
            match kind {
                0 => gradient = [[0.0; 3]; 3],
                1 => gradient = array::from_fn(|i| array::from_fn(|j| drawn[i][j] - drawn[j][i])),
                _ => gradient[2][2] = -drawn[0][0] - drawn[1][1],
            }
            Self { gradient, shape, length, rate, has_walls }
        })
    }

    /// With its axes in this order.
    fn cell(&self, axes: [usize; 3]) -> Resolved {
        let gradient = axes.map(|i| axes.map(|j| self.rate * self.gradient[i][j]));
        let mut cell =
            Resolved::new(gradient, self.length * self.shape.iter().product::<f64>().cbrt());
        cell.widths = axes.map(|axis| self.length * self.shape[axis]);
        if self.has_walls {
            (cell.wall_distance, cell.molecular_viscosity) = (self.length, 0.01 * self.unit());
        }
        cell
    }

    /// A viscosity of the size that a model may have.
    fn unit(&self) -> f64 {
        self.rate * self.length * self.length
    }
}

impl fmt::Display for Trial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Resolved { gradient, widths, wall_distance, .. } = self.cell([0, 1, 2]);
        write!(f, "gradient {gradient:?}, widths {widths:?}, wall at {wall_distance}")
    }
}

impl<M: EddyViscosity + Clone> EddySuite<M> {
    /// Every property, for this model.
    pub fn new(model: M) -> Self {
        Self(model)
    }

    /// Tries whether it is [`Traceable`](Property::Traceable).
    ///
    /// # Errors
    /// If it would not run on a GPU.
    pub fn check_traceable(&self) -> Result<(), Nonconformance> {
        tracing::check::<3>("eddy viscosity", [1.0; 2], &|builder| {
            builder.eddy_viscosity(self.0.clone())
        })
    }

    /// Tries each property. Those that need a flow are tried only if the others hold.
    ///
    /// # Errors
    /// If the model lacks any. So it does if it panics.
    pub fn check(&self) -> Result<(), Nonconformance> {
        let search = |property, count, test: &dyn Fn(&Trial) -> TestCaseResult| {
            Search { property, seed: 0 }.run(count, Trial::any(), test)
        };
        let holds = |trial: &Trial, test: fn(f64) -> bool| {
            let value = self.0.viscosity(&trial.cell([0, 1, 2]));
            require(test(value), || format!("the viscosity is {value:e}"))
        };
        let is_inlined = is_eddy_viscosity_inlined(&self.0);
        let of_cells = [
            search(Property::AxisSwap, CELLS, &|trial| self.swaps(trial)),
            search(Property::Inlined, 1, &|_| require(is_inlined, || NOT_INLINED.into())),
            search(Property::Finite, CELLS, &|trial| holds(trial, f64::is_finite)),
            search(Property::NotNegative, CELLS, &|trial| {
                holds(trial, |value| value >= 0.0 || value.is_nan())
            }),
        ];
        Nonconformance::among("eddy viscosity", of_cells)?;
        let of_flows = [
            search(Property::SinglePrecision, FLOWS, &|trial| {
                self.agrees(trial, &self.field::<f32>(trial, 0.0)?, 1e-2)
            }),
            search(Property::UniformVelocity, FLOWS, &|trial| {
                self.agrees(trial, &self.field::<f64>(trial, 7.3)?, 1e-6)
            }),
        ];
        Nonconformance::among("eddy viscosity", of_flows)
    }

    /// Compares a field with that in `f64` and in no stream.
    fn agrees(&self, trial: &Trial, other: &[f64], tolerance: f64) -> TestCaseResult {
        let own = self.field::<f64>(trial, 0.0)?;
        // In this order a NaN is the largest, where `f64::max` would pass over it.
        let gaps = own.iter().zip(other).map(|(a, b)| (a - b).abs());
        let gap = gaps.max_by(f64::total_cmp).unwrap_or(0.0);
        let most = own.into_iter().fold(trial.unit(), f64::max);
        require(gap <= tolerance * most, || format!("the viscosity changes by {gap:.2e}"))
    }

    fn swaps(&self, trial: &Trial) -> TestCaseResult {
        let [own, others @ ..] =
            [[0, 1, 2], [1, 0, 2], [0, 2, 1]].map(|axes| self.0.viscosity(&trial.cell(axes)));
        // A value that is not finite is another property's finding.
        let other = others
            .into_iter()
            .find(|other| (other - own).abs() > 1e-6 * own.abs().max(trial.unit()));
        require(other.is_none(), || {
            format!("the viscosity changes from {own:e} to {:e}", other.unwrap_or(own))
        })
    }

    /// What the solver makes of waves with about that gradient, in a stream along x of this many of their speeds.
    fn field<T: Real>(&self, &trial: &Trial, stream: f64) -> Result<Vec<f64>, TestCaseError> {
        let (cells, speed) = ([19, 5, 7], trial.rate * trial.length);
        let size: [f64; 3] = array::from_fn(|a| cells[a] as f64 * trial.length * trial.shape[a]);
        let velocity = array::from_fn(|i| {
            Profile::steady(move |point| {
                let wave = |j: usize| {
                    trial.gradient[i][j] * (std::f64::consts::TAU * point[j] / size[j] + 0.3).sin()
                };
                speed * ((0..3).map(wave).sum::<f64>() + if i == 0 { stream } else { 0.0 })
            })
        });
        let mut builder = Flow::<T, 3>::builder(Grid::uniform(cells, size)?)
            .model(Projection)
            .reference_speed(speed);
        for side in [Side::YLow, Side::YHigh].into_iter().filter(|_| trial.has_walls) {
            builder = builder.boundary(side, Boundary::moving_wall([stream * speed, 0.0, 0.0]));
        }
        let builder = builder.viscosity(0.01 * trial.unit()).velocity(velocity).pressure(0.0);
        let field =
            builder.eddy_viscosity(self.0.clone()).build()?.field(Quantity::EddyViscosity)?;
        Ok(field.as_slice().iter().map(|value| value.as_f64()).collect())
    }
}
