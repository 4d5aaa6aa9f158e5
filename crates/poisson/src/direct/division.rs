//! The last axis above second order, whose systems are not tridiagonal: to its modes too, a division,
//! and back.

use staggerflow_engine::Pack;
use staggerflow_mesh::{Axis, Real};

use super::basis::{Basis, Direction};
use crate::tiles::ahead::Ahead;
use crate::tiles::lines::{MOST_LANES, Order};

pub(super) struct Division<T> {
    pub(super) basis: Basis<T>,
    pub(super) order: Order,
    /// In this unit of area, no quotient leaves the range of `f32`.
    pub(super) unit: f64,
    /// The analysis leaves a mode in one row, and the synthesis wants it in another. These are the rows
    /// of each cycle of that permutation in turn, with minus the eigenvalue of what moves there.
    moves: Vec<(usize, T)>,
    cycle_lengths: Vec<usize>,
}

impl<T: Real> Division<T> {
    pub(super) fn new(axis: &Axis, basis: Basis<T>) -> Self {
        let (to_modes, to_cells) =
            (basis.order(Direction::ToModes), basis.order(Direction::ToCells));
        let unit = (axis.length() / axis.cells() as f64).powi(2);
        let (mut moves, mut cycle_lengths) = (Vec::new(), Vec::new());
        let mut is_done = vec![false; axis.cells()];
        for first in 0..axis.cells() {
            let (mut mode, before) = (first, moves.len());
            while !std::mem::replace(&mut is_done[mode], true) {
                moves.push((mode, T::of(basis.eigenvalues()[mode] * unit)));
                mode = to_modes.after[mode];
            }
            cycle_lengths.extend(Some(moves.len() - before).filter(|&length| length > 0));
        }
        let order = Order { before: to_modes.before.clone(), after: to_cells.after.clone() };
        Self { basis, order, unit, moves, cycle_lengths }
    }

    /// Solves the lines of a tile in place, and returns whether they were finite. `eigenvalues` has
    /// minus that of each line along the other axes.
    pub(super) fn solve<P: Pack<Scalar = T>>(
        &self,
        tile: &mut [[P; 2]],
        eigenvalues: &mut dyn Iterator<Item = f64>,
        spare: &mut [[P; 2]],
        ahead: &mut Ahead,
    ) -> bool {
        let height = self.moves.len();
        tile.chunks_mut(self.basis.least_groups() * height).all(|groups| {
            self.basis.transform(Direction::ToModes, groups, spare, ahead);
            let is_finite =
                groups.chunks_exact_mut(height).all(|group| self.divide(group, eigenvalues));
            self.basis.transform(Direction::ToCells, groups, spare, ahead);
            is_finite
        })
    }

    #[inline(never)]
    fn divide<P: Pack<Scalar = T>>(
        &self,
        group: &mut [[P; 2]],
        eigenvalues: &mut dyn Iterator<Item = f64>,
    ) -> bool {
        let mut lanes = [T::one(); 2 * MOST_LANES];
        for (lane, eigenvalue) in lanes[..2 * P::LANES].iter_mut().zip(eigenvalues) {
            *lane = T::of(eigenvalue * self.unit);
        }
        let poison = P::vectorize(
            #[inline(always)]
            || {
                let others = [P::load(&lanes), P::load(&lanes[P::LANES..])];
                let (zero, scale) = (P::from(0.0), P::from(-self.unit));
                let (mut poison, mut rest) = ([zero; 2], self.moves.as_slice());
                for &length in &self.cycle_lengths {
                    let cycle;
                    (cycle, rest) = rest.split_at(length);
                    let mut moving = group[cycle[0].0];
                    for &(row, own) in cycle.iter().rev() {
                        let displaced = group[row];
                        for half in 0..2 {
                            // The constant, if it has no eigenvalue, is left out.
                            let sum = others[half] + P::splat(own);
                            group[row][half] = moving[half] * zero.if_less(sum, scale / sum, zero);
                            poison[half] = poison[half] + group[row][half] * zero;
                        }
                        moving = displaced;
                    }
                }
                poison[0] + poison[1]
            },
        );
        poison.store(&mut lanes);
        lanes[..P::LANES].iter().all(|lane| lane.is_finite())
    }
}
