//! The shortest waves that a grid holds.

use staggerflow_mesh::stencil::WideFactor;
use staggerflow_mesh::{Axis, Grid, Side};

use super::Boundaries;

/// A bound on the eigenvalues of minus the Laplacian: `Σ 4 / h²` on a uniform grid at second
/// order. An axis of one cell counts only if `is_felt` holds for one of its ends.
pub(crate) fn largest_wavenumber_squared<const D: usize>(
    grid: &Grid<D>,
    is_felt: impl Fn(Side) -> bool,
) -> f64 {
    let along = |axis: &Axis| {
        let row_sum = |i: isize| {
            if axis.order().is_high() {
                return wide_row_sum(axis, i);
            }
            let at_center = (axis.gap(i).recip() + axis.gap(i + 1).recip()) / axis.width(i);
            2.0 * at_center.max((axis.width(i - 1).recip() + axis.width(i).recip()) / axis.gap(i))
        };
        let last = if axis.is_uniform() { 0 } else { axis.cells() as isize };
        (0..=last).map(row_sum).fold(0.0, f64::max)
    };
    varying_axes(grid, is_felt).map(|a| along(&grid.axes()[a])).sum()
}

/// Gershgorin's bound for one row of the operators of sound and of diffusion.
fn wide_row_sum(axis: &Axis, cell: isize) -> f64 {
    let of = |factor: fn(isize) -> WideFactor| {
        let weights =
            (-5..=5).filter(|&steps| steps != 0).map(|steps| factor(steps).of(axis, cell));
        weights.clone().map(f64::abs).sum::<f64>() + weights.sum::<f64>().abs()
    };
    of(WideFactor::Wave).max(of(WideFactor::CellCoupling)).max(of(WideFactor::FaceCoupling))
}

pub(crate) fn varying_axes<const D: usize>(
    grid: &Grid<D>,
    is_felt: impl Fn(Side) -> bool,
) -> impl Iterator<Item = usize> {
    (0..D).filter(move |&a| {
        grid.cells()[a] > 1 || is_felt(Side::ALL[2 * a]) || is_felt(Side::ALL[2 * a + 1])
    })
}

pub(crate) fn sound_wavenumber_squared<const D: usize>(
    grid: &Grid<D>,
    boundaries: &Boundaries<D>,
) -> f64 {
    largest_wavenumber_squared(grid, |side| boundaries.is_open(side))
}
