//! Means over the volume, on the host or on a device.

use std::array;
use std::ops::Range;

use staggerflow_mesh::{Location, Real, box_indices};

use crate::raw::{AnyCursor, Cursor, Domain, Row, Sweeper, Traced, TracedCursor};

/// The second digit of a sum counts for this many times less. Eight billion cells cannot fill it.
const FINER: f64 = (1 << 20) as f64;

type TakeTile<'a, const D: usize> = dyn FnMut([Range<isize>; D], &[f64]) + 'a;

/// `N` values of a cell.
pub trait Integrand<T, const D: usize, const N: usize>: Copy + Sync {
    /// Whether a mean must be exact far below the last bit of its bound, which takes twice as long.
    const IS_FINE: bool = false;

    /// The values. It must be `#[inline(always)]`.
    fn at<C: AnyCursor<T, D>>(self, cell: C) -> [C::Value; N];
}

/// For each axis, the part of its length that each cell stands for, and then each face.
pub(crate) fn shares<const D: usize>(domain: &Domain<D>) -> [[Vec<f64>; 2]; D] {
    let grid = domain.grid();
    array::from_fn(|a| {
        [Location::Center, Location::Face(a)].map(|location| {
            let of_index = |index| grid.extent(location, a, index) / grid.axes()[a].length();
            domain.partition.share(location)[a].clone().map(of_index).collect()
        })
    })
}

/// A part of one, in two digits that add up exactly, and so to the same bits in any order and on any ranks.
#[inline(always)]
fn in_digits(part: f64, is_fine: bool) -> [f64; 2] {
    let rounded = |part: f64| (part + 3.0) - 3.0;
    [rounded(part), if is_fine { rounded((part - rounded(part)) * FINER) } else { 0.0 }]
}

#[inline(always)]
fn add<const N: usize>(mut sums: [[f64; 2]; N], parts: [[f64; 2]; N]) -> [[f64; 2]; N] {
    for k in 0..N {
        sums[k] = [sums[k][0] + parts[k][0], sums[k][1] + parts[k][1]];
    }
    sums
}

impl<T: Real, const D: usize> Sweeper<T, D> {
    /// The means over the box of values that are no larger than `bound`, and lie at the centres or on the faces
    /// of a periodic axis. All ranks must call it, and no bit depends on their number.
    pub fn means<I: Integrand<T, D, N>, const N: usize>(
        &self,
        integrand: I,
        location: Location,
        bound: f64,
    ) -> [f64; N] {
        let mut means = [0.0; N];
        // A device's threads read best if they lie side by side along x.
        let tile = array::from_fn(|axis| if axis == 0 { 1 } else { 256 >> (4 * (D - 2)) });
        if self.is_on_device() {
            self.sum_tiles(location, tile, &|cell| integrand.at(cell).into(), &mut |_, parts| {
                (0..N).for_each(|k| means[k] += parts[k])
            });
            self.domain.partition.peers().sum(&mut means);
            return means;
        }
        let owned = self.domain.owned(Location::Center);
        let unit = bound.max(f64::MIN_POSITIVE);
        let in_row = |row: Row<D>| {
            let along = |a: usize| &self.shares[a][usize::from(location.is_on_faces(a))];
            let section = (1..D).fold(unit.recip(), |section, a| {
                section * along(a)[(row.start[a] - owned[a].start) as usize]
            });
            let mut sums = [[0.0; 2]; N];
            for (cell, share) in Cursor::along(&self.domain, row).zip(along(0)) {
                let (values, mut parts) = (integrand.at(cell), [[0.0; 2]; N]);
                (0..N)
                    .for_each(|k| parts[k] = in_digits(values[k] * (section * share), I::IS_FINE));
                sums = add(sums, parts);
            }
            Some(sums)
        };
        let both = |a: Option<_>, b| a.into_iter().chain(b).reduce(add);
        let mut sums = self.reduce_rows(Location::Center, &in_row, both).unwrap_or([[0.0; 2]; N]);
        self.domain.partition.peers().sum(sums.as_flattened_mut());
        sums.map(|[first, second]| (first + second / FINER) * unit)
    }

    /// On a device, tells `take` of each of this rank's tiles of so many values at a location: its indices, and its parts of some means
    /// over the box. After a failure those are NaN.
    pub fn sum_tiles(
        &self,
        location: Location,
        tile: [usize; D],
        values: &dyn Fn(TracedCursor<'_, T, D>) -> Vec<Traced<T>>,
        take: &mut TakeTile<'_, D>,
    ) {
        let (owned, Some(offload)) = (self.domain.owned(location), self.in_use()) else { return };
        let counts: [usize; D] = array::from_fn(|a| owned[a].len().div_ceil(tile[a]));
        let (width, sums) = offload.integrate(&self.domain, values, location, tile);
        let (tiles, cells) =
            (counts.iter().product::<usize>(), self.domain.grid().cell_count() as f64);
        let mut parts = vec![f64::NAN; width];
        for (number, index) in box_indices(counts.map(|count| 0..count)).enumerate() {
            for (part, sum) in parts
                .iter_mut()
                .zip(sums.iter().flat_map(|sums| sums[number..].iter().step_by(tiles)))
            {
                *part = sum / cells;
            }
            let start = |a: usize, by: usize| {
                (owned[a].start + ((index[a] + by) * tile[a]) as isize).min(owned[a].end)
            };
            take(array::from_fn(|a| start(a, 0)..start(a, 1)), &parts);
        }
    }

    /// On a device, does some work on each cell that this rank owns. It must change nothing that the host may have been shown.
    pub fn trace_owned(&self, work: &dyn Fn(TracedCursor<'_, T, D>)) {
        self.in_use().into_iter().for_each(|offload| offload.trace_owned(&self.domain, work));
    }
}
