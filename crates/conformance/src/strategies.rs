//! [`proptest`] strategies for axes, grids and fields.
//!
//! ```
//! use proptest::prelude::*;
//! use staggerflow_conformance::strategies;
//! use staggerflow_mesh::operators;
//!
//! let grids = strategies::grid::<3>(strategies::axis(1..=5));
//! let velocities = grids.prop_flat_map(|grid| strategies::solenoidal_velocity::<f64, 3>(&grid));
//! proptest!(|(velocity in velocities)| {
//!     prop_assert!(operators::divergence(&velocity)?.rms() < 1e-12);
//! });
//! ```
//!
//! An axis starts between -1 and 1, and is 0.5 to 2 long. It shrinks toward the fewest cells,
//! uniform and periodic. For bounded axes only, use `.prop_map(Axis::bounded)`.

use std::array;
use std::ops::RangeInclusive;

use proptest::collection::vec;
use proptest::prelude::{Just, Strategy, any};

use staggerflow_mesh::stencil::vorticity_components;
use staggerflow_mesh::{Axis, Field, Grid, Location, Real};

/// Periodic axes of equal cells.
///
/// # Panics
/// If the range is empty.
pub fn uniform_axis(cells: RangeInclusive<usize>) -> impl Strategy<Value = Axis> + Clone {
    periodic_axis(cells, Just(false))
}

/// Periodic axes whose cells have random widths, the widest up to three times the narrowest.
///
/// # Panics
/// If the range is empty.
pub fn stretched_axis(cells: RangeInclusive<usize>) -> impl Strategy<Value = Axis> + Clone {
    periodic_axis(cells, Just(true))
}

/// Axes of every kind: uniform or stretched, periodic or bounded.
///
/// # Panics
/// If the range is empty.
pub fn axis(cells: RangeInclusive<usize>) -> impl Strategy<Value = Axis> + Clone {
    (periodic_axis(cells, any::<bool>()), any::<bool>())
        .prop_map(|(axis, is_bounded)| if is_bounded { axis.bounded() } else { axis })
}

fn periodic_axis(
    cells: RangeInclusive<usize>,
    is_stretched: impl Strategy<Value = bool> + Clone,
) -> impl Strategy<Value = Axis> + Clone {
    // Whole numbers shrink in a few steps, and to values that are short to print.
    let hundredths = |range: RangeInclusive<i32>| range.prop_map(|count| f64::from(count) / 100.0);
    let widths = vec(hundredths(10..=30), cells);
    (is_stretched, widths, hundredths(-100..=100), hundredths(50..=200)).prop_filter_map(
        "no axis has this many cells",
        |(is_stretched, widths, origin, length)| {
            if !is_stretched {
                return Axis::uniform(widths.len(), origin, length).ok();
            }
            let (scale, mut faces) = (length / widths.iter().sum::<f64>(), vec![origin]);
            for (cell, width) in widths.iter().enumerate() {
                faces.push(faces[cell] + scale * width);
            }
            Axis::from_faces(faces).ok()
        },
    )
}

/// Grids whose axes are each drawn on their own.
pub fn grid<const D: usize>(
    axis: impl Strategy<Value = Axis> + Clone,
) -> impl Strategy<Value = Grid<D>> + Clone {
    array::from_fn(|_| axis.clone()).prop_filter_map("too many cells", |axes| Grid::new(axes).ok())
}

/// Fields of independent values between -1 and 1, which shrink toward zero.
pub fn field<T: Real, const D: usize>(
    grid: &Grid<D>,
    location: Location,
) -> impl Strategy<Value = Field<T, D>> + Clone + use<T, D> {
    const STEPS: i32 = 999_983;
    let zeros = Field::zeros(grid, location);
    vec(-STEPS..=STEPS, zeros.as_slice().len()).prop_map(move |values| {
        let mut field = zeros.clone();
        for (target, value) in field.as_mut_slice().iter_mut().zip(values) {
            *target = T::of(f64::from(value) / f64::from(STEPS));
        }
        field
    })
}

/// Velocities whose component `a` is any [`field`] at `Face(a)`.
pub fn velocity<T: Real, const D: usize>(
    grid: &Grid<D>,
) -> impl Strategy<Value = [Field<T, D>; D]> + Clone + use<T, D> {
    array::from_fn(|axis| field(grid, Location::Face(axis)))
}

/// Velocities with no discrete divergence and no flow through a boundary. The largest value is 1
/// in size, unless all are zero.
pub fn solenoidal_velocity<T: Real, const D: usize>(
    grid: &Grid<D>,
) -> impl Strategy<Value = [Field<T, D>; D]> + Clone + use<T, D> {
    let potential: Vec<_> =
        vorticity_components(D).map(|axis| field::<f64, D>(grid, Location::Edge(axis))).collect();
    potential.prop_map(|potential| {
        let velocity = curl(&potential);
        let values = velocity.iter().flat_map(Field::as_slice);
        let largest = values.fold(f64::MIN_POSITIVE, |largest, value| largest.max(value.abs()));
        velocity.map(|component| {
            let mut scaled = Field::zeros(component.grid(), component.location());
            component.iter().for_each(|(index, value)| scaled[index] = T::of(value / largest));
            scaled
        })
    })
}

/// The curl of a vector on the edges, which is taken to be zero on the boundaries.
fn curl<const D: usize>(potential: &[Field<f64, D>]) -> [Field<f64, D>; D] {
    let (grid, axes) = (potential[0].grid(), potential[0].grid().axes());
    let mut velocity = array::from_fn(|axis| Field::zeros(grid, Location::Face(axis)));
    for (edge, component) in vorticity_components(D).zip(potential) {
        let (first, second) = ((edge + 1) % 3, (edge + 2) % 3);
        let value = |index: [usize; D]| {
            let is_end =
                |a: usize| !axes[a].is_periodic() && index[a].is_multiple_of(axes[a].cells());
            if is_end(first) || is_end(second) { 0.0 } else { component[index] }
        };
        for (normal, across, sign) in [(first, second, 1.0), (second, first, -1.0)] {
            for index in grid.indices(Location::Face(normal)) {
                let mut next = index;
                next[across] = (index[across] + 1) % component.shape()[across];
                let width = axes[across].width(index[across] as isize);
                velocity[normal][index] += sign * (value(next) - value(index)) / width;
            }
        }
    }
    velocity
}
