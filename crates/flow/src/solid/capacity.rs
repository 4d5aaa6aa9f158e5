//! What keeps a small cut cell from shortening a scalar's step.
//!
//! A cell is as stable as a whole one if its volume is no less than the mean aperture of its faces. One that has less
//! borrows *capacity* from its neighbours, which moves a part of a thin layer's weight by one cell, and so is of second
//! order. What they cannot lend, it makes up for by a lower *conductance* of its most open face, through which a sliver
//! passes next to nothing. The total is unchanged, and so are the maximum principle and the steady state.

use staggerflow_mesh::Location;

use super::{CutCell, Fill, Geometry, directions, moved};
use crate::threads;

/// Beyond what it can spare, a cell lends this part of its volume through a whole face. The step's margin bears that.
const OVERDRAFT: f64 = 0.08;
/// The most open face keeps at least this part of its conductance.
const LEAST_CONDUCTANCE: f64 = 0.1;

/// By axis, for a cut cell's low and high face.
pub(super) struct Loans<const D: usize> {
    /// The volume that it borrows.
    borrowed: [[f64; 2]; D],
    conductances: [[f64; 2]; D],
}

impl<const D: usize> Geometry<D> {
    /// The share of each face in a whole cell's couplings.
    fn couplings(&self, index: [isize; D]) -> [[f64; 2]; D] {
        let widths = self.frame.widths(index);
        let each: [[f64; 2]; D] = std::array::from_fn(|a| {
            [0, 1].map(|high| {
                (widths[a] * self.frame.extent(Location::Face(a), a, index[a] + high)).recip()
            })
        });
        let all: f64 = each.as_flattened().iter().sum();
        each.map(|pair| pair.map(|coupling| coupling / all))
    }

    /// The part of a cell's volume beyond what it needs.
    fn spare(&self, index: [isize; D], cell: &CutCell<D>) -> f64 {
        let (shares, faces) = (self.couplings(index), cell.faces.as_flattened());
        cell.volume
            - shares
                .as_flattened()
                .iter()
                .zip(faces)
                .map(|(share, face)| share * face.open)
                .sum::<f64>()
    }

    fn borrow(&self, cell: &CutCell<D>) -> Loans<D> {
        let index = self.frame.index(cell.slot);
        let conductances = cell.faces.map(|pair| pair.map(|face| face.open));
        let (mut loans, lack) =
            (Loans { borrowed: [[0.0; 2]; D], conductances }, -self.spare(index, cell));
        if lack <= 1e-12 {
            return loans;
        }
        let (size, shares) = (self.frame.volume(index), self.couplings(index));
        let inner = || directions::<D>().filter(|&(a, by)| self.neighbor(index, a, by).is_some());
        for (axis, by) in inner() {
            let (next, open) = (moved(index, axis, by), conductances[axis][usize::from(by > 0)]);
            let (volume, spare) = match self.cell(next) {
                Fill::Cut(other) => (other.volume, self.spare(next, other)),
                _ => (1.0, 0.0),
            };
            let limit = (spare / D as f64 + OVERDRAFT * open * volume).min(open).max(0.0);
            loans.borrowed[axis][usize::from(by > 0)] = limit * self.frame.volume(next);
        }
        let offered: f64 = loans.borrowed.as_flattened().iter().sum::<f64>() / size;
        loans
            .borrowed
            .as_flattened_mut()
            .iter_mut()
            .for_each(|loan| *loan *= (lack / offered).min(1.0));
        let mut left = lack - offered;
        let weight = |(a, by): (usize, isize)| {
            shares[a][usize::from(by > 0)] * conductances[a][usize::from(by > 0)]
        };
        let largest = inner().map(weight).fold(0.0, f64::max);
        // Faces that are equal by symmetry share it.
        for (least, floor) in [((1.0 - 1e-6) * largest, LEAST_CONDUCTANCE), (0.0, 0.0)] {
            let chosen = || {
                inner().filter(|&way| weight(way) >= least).map(|(a, by)| (a, usize::from(by > 0)))
            };
            let total: f64 =
                chosen().map(|(a, high)| shares[a][high] * loans.conductances[a][high]).sum();
            if left > 0.0 && total > 0.0 {
                let kept = (1.0 - left / total).max(floor);
                chosen().for_each(|(a, high)| loans.conductances[a][high] *= kept);
                left -= (1.0 - kept) * total;
            }
        }
        loans
    }

    /// It must come before the next two, and from outside a parallel loop.
    pub(crate) fn settle_loans(&self) {
        if self.loans.get().is_none() {
            let loans = threads::collect(self.cells.len(), &|entry, loans| {
                loans.push(self.borrow(&self.cells[entry]))
            });
            self.loans.get_or_init(|| loans);
        }
    }

    #[inline]
    fn loans_of(&self, slot: Option<usize>) -> Option<&Loans<D>> {
        self.loans.get()?.get(self.marks[slot?].entry()?)
    }

    /// The part of a cell's volume that holds its scalars.
    pub(crate) fn capacity(&self, index: [isize; D]) -> f64 {
        let own = self.loans_of(self.frame.slot(Location::Center, index));
        let mut net = own.map_or(0.0, |own| own.borrowed.as_flattened().iter().sum());
        for (axis, by) in directions::<D>() {
            net -= self
                .loans_of(self.neighbor(index, axis, by))
                .map_or(0.0, |other| other.borrowed[axis][usize::from(by < 0)]);
        }
        self.volume(index) + if net == 0.0 { 0.0 } else { net / self.frame.volume(index) }
    }

    /// The part of a whole face's diffusion that passes through a face of a cell.
    pub(crate) fn conductance(&self, index: [isize; D], axis: usize, by: isize) -> f64 {
        let sides = [
            (self.frame.slot(Location::Center, index), by > 0),
            (self.neighbor(index, axis, by), by < 0),
        ];
        let limits = sides.into_iter().filter_map(|(slot, is_high)| {
            Some(self.loans_of(slot)?.conductances[axis][usize::from(is_high)])
        });
        limits.fold(self.open(axis, moved(index, axis, by.max(0))), f64::min)
    }
}
