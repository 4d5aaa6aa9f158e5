//! The eigenvectors along a stretched axis, applied as dense matrices.

use std::array;

use staggerflow_engine::Pack;
use staggerflow_mesh::{Axis, Peers, Real};

use super::eigen::Family;
use crate::tiles::lines::Order;

/// A short wave that lives among narrow cells fades elsewhere. It is cut off here, short of the
/// subnormal numbers, which are slow.
const FAINTEST: f64 = 1e-20;
/// Matrices up to this size stay in a core's own cache.
const CACHED_BYTES: usize = 256 << 10;
/// The columns that are summed at once. Their sums fill twelve of AVX2's sixteen registers.
const COLUMNS: usize = 6;
/// Of a larger matrix, so many columns serve several groups before the next are read.
const PANEL: usize = 3 * COLUMNS;
const GROUPS_PER_PANEL: usize = 4;

#[derive(Clone)]
pub(super) struct Dense<T> {
    pub(super) families: Vec<Matrices<T>>,
    /// The cells that have a mirror image. The images follow all other rows, in the same order.
    pub(super) mirrored: usize,
    pub(super) to_modes: Order,
    pub(super) to_cells: Order,
    /// Minus the eigenvalue of each mode. That of a constant is exactly zero.
    pub(super) eigenvalues: Vec<f64>,
}

/// Both are stored by column.
#[derive(Clone)]
pub(super) struct Matrices<T> {
    pub(super) size: usize,
    pub(super) to_modes: Vec<T>,
    pub(super) to_cells: Vec<T>,
}

impl<T: Real> Dense<T> {
    pub(super) fn new(axis: &Axis, fixed: [bool; 2], peers: &dyn Peers) -> Self {
        let (cells, mut eigenvalues, mut families) = (axis.cells(), Vec::new(), Vec::new());
        for &family in Family::of(axis, fixed) {
            // Unlike processors could choose other signs for the modes, so one rank chooses for all.
            let mut bytes = Vec::new();
            if peers.rank() == 0 {
                bytes.extend(bytemuck::cast_slice(family.modes(axis, fixed).as_slice()));
            }
            peers.broadcast(0, &mut bytes);
            let (size, entries) = (family.size(cells), bytes.as_chunks().0);
            let entry =
                |cell: usize, mode: usize| f64::from_ne_bytes(entries[mode * (size + 1) + cell]);
            let share = |cell: usize| axis.width(cell as isize) / axis.length();
            let matrix = |value: &dyn Fn(usize, usize) -> f64| {
                let values = (0..size * size).map(|i| value(i % size, i / size));
                values
                    .map(|value| T::of(if value.abs() < FAINTEST { 0.0 } else { value }))
                    .collect()
            };
            eigenvalues.extend((0..size).map(|mode| entry(size, mode)));
            families.push(Matrices {
                size,
                to_modes: matrix(&|cell, mode| entry(cell, mode) * share(cell)),
                to_cells: matrix(&|mode, cell| entry(cell, mode)),
            });
        }
        let own = families[0].size;
        let folded = |cell: usize| if cell < own { cell } else { own + cells - 1 - cell };
        Self {
            to_modes: Order::new(cells, folded, |mode| mode),
            to_cells: Order::new(cells, |mode| mode, folded),
            mirrored: cells - own,
            families,
            eigenvalues,
        }
    }

    pub(super) fn least_groups(&self) -> usize {
        let entries: usize = self.families.iter().map(|matrices| matrices.to_modes.len()).sum();
        if entries * size_of::<T>() > CACHED_BYTES { GROUPS_PER_PANEL } else { 1 }
    }

    #[inline(never)]
    pub(super) fn analyse<P: Pack<Scalar = T>>(&self, lines: &mut [[P; 2]], spare: &mut [[P; 2]]) {
        self.fold(lines, spare);
        self.multiply(|matrices| &matrices.to_modes, spare, lines);
    }

    #[inline(never)]
    pub(super) fn synthesise<P: Pack<Scalar = T>>(
        &self,
        lines: &mut [[P; 2]],
        spare: &mut [[P; 2]],
    ) {
        self.multiply(|matrices| &matrices.to_cells, lines, spare);
        self.fold(spare, lines);
    }

    /// Takes each value and its image to their sum and their difference.
    #[inline(never)]
    fn fold<P: Pack<Scalar = T>>(&self, from: &[[P; 2]], to: &mut [[P; 2]]) {
        let (own, height) = (self.families[0].size, self.eigenvalues.len());
        P::vectorize(
            #[inline(always)]
            || {
                for (from, to) in from.chunks_exact(height).zip(to.chunks_exact_mut(height)) {
                    to[self.mirrored..own].copy_from_slice(&from[self.mirrored..own]);
                    let ((sums, differences), pairs) =
                        (to.split_at_mut(own), from.iter().zip(&from[own..]));
                    for ((a, b), (sum, difference)) in pairs.zip(sums.iter_mut().zip(differences)) {
                        (*sum, *difference) =
                            ([a[0] + b[0], a[1] + b[1]], [a[0] - b[0], a[1] - b[1]]);
                    }
                }
            },
        );
    }

    fn multiply<P: Pack<Scalar = T>>(
        &self,
        matrix: fn(&Matrices<T>) -> &[T],
        from: &[[P; 2]],
        to: &mut [[P; 2]],
    ) {
        let (height, mut first) = (self.eigenvalues.len(), 0);
        for matrices in &self.families {
            let size = matrices.size;
            let width = if self.least_groups() > 1 { PANEL } else { size };
            for (number, panel) in matrix(matrices).chunks(width * size).enumerate() {
                for (from, to) in from.chunks_exact(height).zip(to.chunks_exact_mut(height)) {
                    let to = &mut to[first + number * width..][..panel.len() / size];
                    product(&from[first..][..size], panel, to);
                }
            }
            first += size;
        }
    }
}

/// Sets each row of `to` to the sum of the rows of `from`, weighted by a column of `matrix`.
#[inline(never)]
fn product<T: Real, P: Pack<Scalar = T>>(from: &[[P; 2]], matrix: &[T], to: &mut [[P; 2]]) {
    let (depth, width) = (from.len(), to.len());
    P::vectorize(
        #[inline(always)]
        || {
            for (number, rows) in to.chunks_mut(COLUMNS).enumerate() {
                // The last few columns are filled up with repeats, so one loop serves.
                let columns: [&[T]; COLUMNS] = array::from_fn(|column| {
                    &matrix[(number * COLUMNS + column).min(width - 1) * depth..][..depth]
                });
                let mut sums = [[P::from(0.0); 2]; COLUMNS];
                for k in 0..depth {
                    for column in 0..COLUMNS {
                        let (weight, [low, high]) = (P::splat(columns[column][k]), sums[column]);
                        sums[column] =
                            [from[k][0].mul_add(weight, low), from[k][1].mul_add(weight, high)];
                    }
                }
                for column in 0..COLUMNS {
                    if let Some(row) = rows.get_mut(column) {
                        *row = sums[column];
                    }
                }
            }
        },
    );
}
