//! The Laplacian as a dense matrix.

use std::f64::consts::PI;

use nalgebra::DMatrix;
use proptest::prelude::*;
use staggerflow_conformance::strategies::{axis, grid, uniform_axis};
use staggerflow_mesh::{Axis, Field, Grid, Location, operators};

use crate::seeded;

crate::in_2d_and_3d!(
    the_laplacian_is_symmetric_and_negative_semi_definite,
    a_uniform_grid_has_the_exact_spectrum,
);

fn cells<const D: usize>() -> std::ops::RangeInclusive<usize> {
    2..=if D == 2 { 7 } else { 4 }
}

/// `√V L / √V`, which has the spectrum of `L`, and is symmetric if `L` is under the volumes `V`.
/// Values on a boundary are given, and not unknowns.
fn matrix<const D: usize>(grid: &Grid<D>, location: Location) -> DMatrix<f64> {
    let is_inside = |index: &[usize; D]| {
        grid.axes().iter().enumerate().all(|(a, axis)| {
            axis.is_periodic() || !location.is_on_faces(a) || !index[a].is_multiple_of(axis.cells())
        })
    };
    let unknowns: Vec<_> = grid.indices(location).filter(is_inside).collect();
    let root = |index| grid.control_volume(location, index).sqrt();
    let mut matrix = DMatrix::zeros(unknowns.len(), unknowns.len());
    for (column, &source) in unknowns.iter().enumerate() {
        let mut unit = Field::<f64, D>::zeros(grid, location);
        unit[source] = root(source).recip();
        let response = operators::laplacian(&unit);
        for (row, &target) in unknowns.iter().enumerate() {
            matrix[(row, column)] = root(target) * response[target];
        }
    }
    matrix
}

fn the_laplacian_is_symmetric_and_negative_semi_definite<const D: usize>() {
    proptest!(seeded(24), |(grid in grid::<D>(axis(cells::<D>())))| {
        for location in (0..D).map(Location::Face).chain([Location::Center]) {
            let matrix = matrix(&grid, location);
            let round_off = 1e-12 * matrix.amax();
            prop_assert!((&matrix - matrix.transpose()).amax() < round_off, "{location:?}");

            // Only a constant is not damped, and not even that between given values.
            let is_pinned = grid.shape(location) != grid.cells();
            let spectrum = matrix.symmetric_eigenvalues();
            let zeros = spectrum.iter().filter(|value| value.abs() < round_off).count();
            prop_assert!(spectrum.max() < round_off, "{location:?}: {:e}", spectrum.max());
            prop_assert_eq!(zeros, usize::from(!is_pinned), "{:?}", location);
        }
    });
}

/// Fourier modes along a periodic axis, and cosines along a bounded one.
fn a_uniform_grid_has_the_exact_spectrum<const D: usize>() {
    let axes = (uniform_axis(cells::<D>()), any::<bool>())
        .prop_map(|(axis, is_bounded)| if is_bounded { axis.bounded() } else { axis });
    let eigenvalue = |axis: &Axis, mode: usize| {
        let half_angle = PI * mode as f64 / axis.cells() as f64;
        let half_angle = if axis.is_periodic() { half_angle } else { half_angle / 2.0 };
        -(2.0 * half_angle.sin() / axis.width(0)).powi(2)
    };
    proptest!(seeded(24), |(grid in grid::<D>(axes))| {
        let of_modes = |modes: [usize; D]| (0..D).map(|a| eigenvalue(&grid.axes()[a], modes[a])).sum();
        let mut exact: Vec<f64> = grid.indices(Location::Center).map(of_modes).collect();
        let mut found = matrix(&grid, Location::Center).symmetric_eigenvalues().as_slice().to_vec();
        exact.sort_by(f64::total_cmp);
        found.sort_by(f64::total_cmp);
        for (found, value) in found.iter().zip(&exact) {
            prop_assert!((found - value).abs() < 1e-11 * -exact[0], "{found} for {value}");
        }
    });
}
