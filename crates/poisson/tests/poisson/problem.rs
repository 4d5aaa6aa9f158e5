//! Grids, data and solvers that the tests share.

use std::array;

use staggerflow_mesh::{Axis, Grid, Location, Order, Real, Side};
use staggerflow_poisson::{ConjugateGradient, Direct, Laplacian, Multigrid, Report, Solver, Ssor};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Ends {
    Periodic,
    Closed,
    FixedLow,
    FixedHigh,
    FixedBoth,
}

pub(crate) const ALL_ENDS: [Ends; 5] =
    [Ends::Periodic, Ends::Closed, Ends::FixedLow, Ends::FixedHigh, Ends::FixedBoth];

pub(crate) const LENGTHS: [f64; 3] = [1.3, 0.9, 1.1];

pub(crate) type Cg<T, const D: usize> = ConjugateGradient<T, Laplacian<T, D>, Ssor<T, D>>;

#[derive(Debug, Clone)]
pub(crate) struct Problem<const D: usize> {
    pub(crate) grid: Grid<D>,
    pub(crate) fixed: Vec<Side>,
}

impl<const D: usize> Problem<D> {
    /// The stretching is smooth, lopsided, and different on each axis.
    pub(crate) fn new(cells: [usize; D], ends: [Ends; D], stretched: &[usize]) -> Self {
        let mut fixed = Vec::new();
        let axes = array::from_fn(|a| {
            if matches!(ends[a], Ends::FixedLow | Ends::FixedBoth) {
                fixed.push(Side::ALL[2 * a]);
            }
            if matches!(ends[a], Ends::FixedHigh | Ends::FixedBoth) {
                fixed.push(Side::ALL[2 * a + 1]);
            }
            let face = |i: usize| {
                let (s, phase) = (i as f64 / cells[a] as f64, 1.0 + a as f64);
                LENGTHS[a] * (s + 0.08 * ((std::f64::consts::TAU * s + phase).sin() - phase.sin()))
            };
            let axis = if stretched.contains(&a) {
                Axis::from_faces((0..=cells[a]).map(face).collect()).unwrap()
            } else {
                Axis::uniform(cells[a], 0.0, LENGTHS[a]).unwrap()
            };
            if ends[a] == Ends::Periodic { axis } else { axis.bounded() }
        });
        Self { grid: Grid::new(axes).unwrap(), fixed }
    }

    pub(crate) fn of_order(self, order: Order) -> Self {
        Self { grid: self.grid.with_order(order).unwrap(), ..self }
    }

    pub(crate) fn laplacian<T: Real>(&self) -> Laplacian<T, D> {
        Laplacian::new(&self.grid, &self.fixed).unwrap()
    }

    pub(crate) fn cg<T: Real>(&self) -> Cg<T, D> {
        ConjugateGradient::new(self.laplacian(), Ssor::new(&self.laplacian()))
    }

    pub(crate) fn direct<T: Real>(&self) -> Direct<T> {
        Direct::new(&self.laplacian()).unwrap()
    }

    pub(crate) fn solvers<T: Real>(&self) -> Vec<Box<dyn Solver<T>>> {
        let mut all: Vec<Box<dyn Solver<T>>> = vec![Box::new(self.cg()), Box::new(self.direct())];
        if let Ok(cycle) = Multigrid::new(&self.laplacian()) {
            all.push(Box::new(ConjugateGradient::new(self.laplacian(), cycle)));
        }
        all
    }

    /// The same with other widths along these axes, from the number of a cell and their count.
    pub(crate) fn with_widths(self, axes: &[usize], width: impl Fn(f64, f64) -> f64) -> Self {
        let mut all = self.grid.axes().clone();
        for &a in axes {
            let (cells, mut faces) = (all[a].cells(), vec![0.0]);
            (0..cells).for_each(|i| faces.push(faces[i] + width(i as f64, cells as f64)));
            let axis =
                Axis::from_faces(faces.iter().map(|x| x / faces[cells] * LENGTHS[a]).collect())
                    .unwrap();
            all[a] = if all[a].is_periodic() { axis } else { axis.bounded() };
        }
        Self { grid: Grid::new(all).unwrap(), ..self }
    }

    pub(crate) fn volumes(&self) -> Vec<f64> {
        let indices = self.grid.indices(Location::Center);
        indices.map(|index| self.grid.control_volume(Location::Center, index)).collect()
    }

    pub(crate) fn mean(&self, values: &[f64]) -> f64 {
        self.volumes().iter().zip(values).map(|(w, v)| w * v).sum::<f64>() / self.grid.volume()
    }

    pub(crate) fn sample(&self, function: impl Fn([f64; D]) -> f64) -> Vec<f64> {
        let indices = self.grid.indices(Location::Center);
        indices.map(|index| function(self.grid.position(Location::Center, index))).collect()
    }

    /// Long waves, noise, and a mean that is not zero.
    pub(crate) fn rough(&self) -> Vec<f64> {
        self.sample(|x| {
            let phase: f64 = (0..D).map(|a| (2.0 + a as f64) * x[a].powi(a as i32 + 1)).sum();
            0.3 + phase.sin() + (1e4 * phase * phase).sin()
        })
    }
}

/// Solves from a start of zero, in the solver's precision.
pub(crate) fn solve<T: Real>(solver: &mut dyn Solver<T>, rhs: &[f64]) -> (Vec<f64>, Report) {
    let mut rhs: Vec<T> = rhs.iter().map(|&value| T::of(value)).collect();
    let mut solution = vec![T::zero(); rhs.len()];
    let report = solver.solve(&mut rhs, &mut solution).unwrap();
    (solution.into_iter().map(T::as_f64).collect(), report)
}

/// The largest difference, over the largest expected value. It is NaN if any value is.
pub(crate) fn relative_error(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    let errors = found.iter().zip(expected).map(|(found, expected)| (found - expected).abs());
    let size = expected.iter().fold(f64::MIN_POSITIVE, |size, value| size.max(value.abs()));
    errors.max_by(f64::total_cmp).unwrap() / size
}

/// Widths for [`Problem::with_widths`] that are fine at both ends, and their own mirror image.
pub(crate) fn mirrored(ratio: f64) -> impl Fn(f64, f64) -> f64 {
    move |cell, cells| ratio.powf(1.0 - (1.0 - (2.0 * cell + 1.0) / cells).abs())
}
