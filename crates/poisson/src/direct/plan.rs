//! The passes of a solve: to modes along all axes but one, a solve along that, and back.

use std::array;
use std::ops::Range;

use staggerflow_engine::{Pack, VectorWidth};
use staggerflow_mesh::{Axis, Location, Partition, Real};

use super::basis::{Basis, Direction};
use super::division::Division;
use crate::tiles::lines::{Batching, Lines, Order, Quad};
use crate::tiles::tridiagonal::Tridiagonal;
use crate::{Laplacian, PoissonError};

/// The most cells of an axis whose eigenvectors are found, which takes a time as their cube.
const LONGEST_DENSE: usize = 4096;
/// A tile of this size stays in a core's own cache, beside its spare rows.
const TILE_BYTES: usize = 128 << 10;
/// Lines that lie far apart in memory are read in runs of at least this length.
const RUN_BYTES: usize = 256;
/// With this many layers, threads can share out whole ones.
const LEAST_LAYERS: usize = 8;

pub(super) struct Pass {
    /// None for the last axis.
    pub(super) direction: Option<Direction>,
    pub(super) batching: Batching,
}

/// What solves the lines along the last axis.
pub(super) enum Last<T> {
    Tridiagonal(Tridiagonal<T>),
    Division(Box<Division<T>>),
}

pub(super) struct Plan<T> {
    /// The last axis has none.
    pub(super) bases: [Option<Basis<T>>; 3],
    pub(super) last: Last<T>,
    /// This rank's cells. A 2D grid has one layer.
    pub(super) share: [Range<usize>; 3],
    /// The passes of each trip through memory. Several go layer by layer.
    pub(super) trips: Vec<Vec<Pass>>,
    pub(super) width: VectorWidth,
    pub(super) is_shifted: bool,
    /// The lines of a group.
    pub(super) group: usize,
}

/// The axis that would be dearest to transform, or one on whose faces the values lie.
pub(super) fn last_axis<T: Real, const D: usize>(
    laplacian: &Laplacian<T, D>,
    on_faces: Option<usize>,
) -> Result<usize, PoissonError> {
    let axes = laplacian.grid().axes();
    let is_too_long = |axis: &Axis| !axis.is_uniform() && axis.cells() > LONGEST_DENSE;
    let cost = |&a: &usize| (is_too_long(&axes[a]), Basis::<T>::cost(&axes[a], laplacian.fixed(a)));
    let dearest = on_faces.or((0..D).max_by_key(cost)).unwrap_or(0);
    let (order, limit) = (laplacian.grid().order(), LONGEST_DENSE);
    if on_faces.is_some() && order.is_high() {
        return Err(PoissonError::NeedsSecondOrder { order });
    }
    match (0..D).find(|&a| (a != dearest || order.is_high()) && is_too_long(&axes[a])) {
        Some(a) if order.is_high() => {
            Err(PoissonError::StretchedAxisTooLong { cells: axes[a].cells(), limit, order })
        }
        Some(a) => Err(PoissonError::StretchedAxesTooLong { cells: axes[a].cells(), limit }),
        None => Ok(dearest),
    }
}

/// The widest packs that every rank has, since they trade rows of tiles.
fn common_width<const D: usize>(partition: &Partition<D>) -> VectorWidth {
    let mut narrowest = [-(VectorWidth::widest().bits() as f64)];
    partition.peers().max(&mut narrowest);
    let common = VectorWidth::available().find(|width| width.bits() as f64 == -narrowest[0]);
    common.unwrap_or(VectorWidth::Bits128)
}

impl<T: Real> Plan<T> {
    /// With a location, it is for a Helmholtz problem there.
    pub(super) fn new<const D: usize>(
        laplacian: &Laplacian<T, D>,
        shifted: Option<Location>,
    ) -> Result<Self, PoissonError> {
        // The faces of an axis have no basis of their own, unless they are spaced as its cells are.
        let is_unlike = |a: usize| {
            !(laplacian.grid().axes()[a].is_periodic() && laplacian.grid().axes()[a].is_uniform())
        };
        let on_faces = (0..D)
            .find(|&a| shifted.is_some_and(|location| location.is_on_faces(a)) && is_unlike(a));
        let (last, partition) = (last_axis(laplacian, on_faces)?, laplacian.partition());
        let (axes, share) = (laplacian.grid().axes(), partition.share(Location::Center));
        let basis = |a: usize| Basis::new(&axes[a], laplacian.fixed(a), partition.peers());
        let width = common_width(partition);
        let mut plan = Self {
            bases: array::from_fn(|a| (a < D && a != last).then(|| basis(a))),
            last: match axes[last].order().is_high() {
                false if on_faces.is_some() => {
                    Last::Tridiagonal(Tridiagonal::on_faces(&axes[last]))
                }
                false => {
                    let systems = Tridiagonal::new(&axes[last], laplacian.fixed(last));
                    Last::Tridiagonal(Tridiagonal {
                        has_null_space: systems.has_null_space && shifted.is_none(),
                        ..systems
                    })
                }
                true => Last::Division(Division::new(&axes[last], basis(last)).into()),
            },
            share: array::from_fn(|a| share.get(a).cloned().unwrap_or(0..1)),
            trips: Vec::new(),
            width,
            is_shifted: shifted.is_some(),
            group: width.bits() / 4 / size_of::<T>(),
        };

        // Those along x and y follow each other, and so share a trip.
        let mut others: Vec<usize> = (0..D).filter(|&a| a != last && axes[a].cells() > 1).collect();
        others.sort_by_key(|&a| a != 2);
        let there = others.iter().map(|&a| (a, Some(Direction::ToModes)));
        let back = others.iter().rev().map(|&a| (a, Some(Direction::ToCells)));
        let (cells, mut is_open) = (plan.cells(), false);
        for (along, direction) in there.chain([(last, None)]).chain(back) {
            let [near, far] = [[1, 2], [0, 2], [0, 1]][along];
            let across =
                if cells[near] < plan.group / 2 && cells[far] > cells[near] { far } else { near };
            let is_layered =
                along + across == 1 && cells[2] >= LEAST_LAYERS && partition.parts()[along] == 1;
            let mut groups = plan.basis(along).map_or(2, Basis::least_groups);
            if across == 0 && !is_layered {
                let row_bytes = plan.group * size_of::<T>();
                let wanted = (TILE_BYTES / axes[along].cells()).max(RUN_BYTES) / row_bytes;
                // Enough batches must be left for threads and ranks.
                let most =
                    (cells[0] * cells[far] / 16).min(cells[0] + 2 * plan.group - 1) / plan.group;
                groups = (wanted.min(most) / groups).max(1) * groups;
            }
            let pass = Pass {
                direction,
                batching: Batching { along, across, width: groups * plan.group },
            };
            match plan.trips.last_mut() {
                Some(trip) if is_open && is_layered => trip.push(pass),
                _ => plan.trips.push(vec![pass]),
            }
            is_open = is_layered;
        }
        Ok(plan)
    }

    pub(super) fn cells(&self) -> [usize; 3] {
        self.share.each_ref().map(Range::len)
    }

    /// An axis has none if its systems are tridiagonal.
    fn basis(&self, axis: usize) -> Option<&Basis<T>> {
        match (&self.bases[axis], &self.last) {
            (None, Last::Division(division)) => Some(&division.basis),
            (basis, _) => basis.as_ref(),
        }
    }

    pub(super) fn transform(&self, pass: &Pass) -> Option<(&Basis<T>, Direction)> {
        self.bases[pass.batching.along].as_ref().zip(pass.direction)
    }

    fn tridiagonal(&self, pass: &Pass) -> Option<&Tridiagonal<T>> {
        match (&self.last, pass.direction) {
            (Last::Tridiagonal(systems), None) => Some(systems),
            _ => None,
        }
    }

    pub(super) fn order(&self, pass: &Pass) -> &Order {
        match (self.transform(pass), &self.last) {
            (Some((basis, direction)), _) => basis.order(direction),
            (None, Last::Tridiagonal(systems)) => &systems.order,
            (None, Last::Division(division)) => &division.order,
        }
    }

    /// The groups of a tile for this many lines.
    pub(super) fn groups(&self, pass: &Pass, lines: usize) -> usize {
        lines.div_ceil(self.group).next_multiple_of(self.tridiagonal(pass).map_or(1, |_| 2))
    }

    /// The scratch space that a thread needs.
    pub(super) fn scratch_values(&self) -> usize {
        let values = self.trips.iter().flatten().map(|pass| {
            let groups = pass.batching.width / self.group;
            let spare = self.basis(pass.batching.along).map_or(0, |basis| basis.spare_rows(groups))
                + self.tridiagonal(pass).map_or(0, Tridiagonal::spare_rows);
            self.order(pass).before.len() * pass.batching.width + spare * self.group
        });
        values.max().unwrap_or(0)
    }

    /// Does a pass on lines that this rank holds whole. Returns whether all was finite.
    pub(super) fn run<P: Pack<Scalar = T>>(
        &self,
        (pass, shift): (&Pass, f64),
        mut lines: Lines<'_, T>,
        scratch: &mut [[P; 2]],
    ) -> bool {
        if let Some(systems) = self.tridiagonal(pass).filter(|_| lines.has_quads::<P>()) {
            let (mut sums, mut ahead) =
                (self.eigenvalues((pass, shift), lines.first, lines.count), lines.ahead);
            let mut firsts = (0..lines.count).step_by(4 * P::LANES);
            return firsts
                .all(|first| systems.solve(lines.quad(first), &mut sums, scratch, &mut ahead));
        }
        let Order { before, after } = self.order(pass);
        let (tile, spare) = scratch.split_at_mut(self.groups(pass, lines.count) * before.len());
        lines.gather(tile, before.len(), before);
        let is_finite = self.work((pass, shift), &lines, tile, spare);
        lines.scatter(tile, before.len(), after);
        is_finite
    }

    /// Does its work on lines that have been gathered.
    pub(super) fn work<P: Pack<Scalar = T>>(
        &self,
        (pass, shift): (&Pass, f64),
        lines: &Lines<'_, T>,
        tile: &mut [[P; 2]],
        spare: &mut [[P; 2]],
    ) -> bool {
        let (height, ahead) = (self.order(pass).before.len(), &mut { lines.ahead });
        if let Some((basis, direction)) = self.transform(pass) {
            basis.transform(direction, tile, spare, ahead);
            return true;
        }
        let mut sums = self.eigenvalues((pass, shift), lines.first, lines.count);
        // What is not finite ends the solve, so the other lines need not be finished.
        match &self.last {
            Last::Tridiagonal(systems) => tile
                .chunks_exact_mut(2 * height)
                .all(|groups| systems.solve(Quad::of(groups), &mut sums, spare, ahead)),
            Last::Division(division) => division.solve(tile, &mut sums, spare, ahead),
        }
    }

    /// For each line of a batch, minus the sum of the eigenvalues along the other axes, and the shift.
    fn eigenvalues(
        &self,
        (pass, shift): (&Pass, f64),
        first: [usize; 3],
        lines: usize,
    ) -> impl Iterator<Item = f64> + use<'_, T> {
        let along = |axis: usize| match &self.bases[axis] {
            Some(basis) => &basis.eigenvalues()[self.share[axis].start + first[axis]..],
            None => &[0.0],
        };
        let of_layer = along(pass.batching.third())[0] + shift;
        along(pass.batching.across)[..lines].iter().map(move |own| own + of_layer)
    }
}
