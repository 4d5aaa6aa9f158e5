//! The box of cells that one rank stores, and where each lies in memory.
#![allow(unsafe_code)]

use std::array;
use std::ops::Range;

use staggerflow_mesh::stencil::{Factor, WideFactor};
use staggerflow_mesh::{Grid, Location, Order, Partition, Real, Side, View};

use crate::raw::{Block, Buffer, Row};

/// The bytes of a cache line, and of the widest pack.
pub(crate) const LINE_BYTES: usize = 64;

/// The values in a cache line.
pub(crate) const fn line<T>() -> usize {
    LINE_BYTES / size_of::<T>()
}

/// The furthest that a kernel may reach: less than a cache line of `f64`.
pub(crate) const MAX_REACH: usize = 7;
const FACTORS: usize = Factor::ALL.len();

/// What lies beyond one side of a rank's box.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum End {
    /// The box's own other side.
    Wrap,
    /// Another rank's cells, copied into a halo.
    Cut,
    /// A boundary of the grid.
    Boundary,
}

/// The storage of every field, whatever its location.
///
/// Rows run along x and start on a cache line. With a reach of `r`, each axis has room for the
/// indices `-r..=n + r`: ghosts, `n` cells, the last face, and the ghosts beyond that face. An axis that wraps has no last face.
#[derive(Debug, Clone, Copy)]
pub struct Layout<const D: usize> {
    /// The distance between neighbours along each axis.
    pub strides: [isize; D],
    origin: usize,
    /// The length of a buffer.
    pub len: usize,
}

impl<const D: usize> Layout<D> {
    fn new<T>(cells: [usize; D], ends: [End; 6], reach: usize, flat: Option<usize>) -> Self {
        let (mut strides, mut span, mut origin) = ([0; D], 1, line::<T>());
        for axis in (0..D).filter(|&axis| Some(axis) != flat) {
            strides[axis] = span as isize;
            if axis == 0 {
                // A pack stored at the end of a row must not reach the first ghost of the next.
                span = cells[0].next_multiple_of(line::<T>())
                    + (2 * reach + 1).next_multiple_of(line::<T>());
            } else {
                origin += span * reach;
                span *= cells[axis] + 2 * reach + usize::from(ends[2 * axis] != End::Wrap);
            }
        }
        Self { strides, origin, len: span + 3 * line::<T>() }
    }

    /// The row of `len` cells from an index on.
    #[inline(always)]
    pub fn row(&self, start: [isize; D], len: usize) -> Row<D> {
        let steps: isize = (0..D).map(|axis| start[axis] * self.strides[axis]).sum();
        Row { start, len, offset: self.origin.wrapping_add_signed(steps), strides: self.strides }
    }
}

/// One rank's box of cells, with its halos and ghosts.
#[derive(Debug)]
pub struct Domain<const D: usize> {
    /// How the grid is shared.
    pub partition: Partition<D>,
    /// Where each cell lies in a buffer.
    pub layout: Layout<D>,
    /// The cells stored along each axis, halos included.
    pub cells: [usize; D],
    /// The indices that a sweep visits: one more where the last face is an unknown.
    pub swept: [usize; D],
    /// The index in the whole grid of the first cell stored.
    pub first: [isize; D],
    /// That of the grid.
    pub order: Order,
    /// The furthest that a pass reads from the cell that it computes.
    pub reach: usize,
    /// The most passes that one exchange can feed. The halos are this many reaches deep.
    pub halo: usize,
    ends: [End; 6],
    own_cells: [Range<isize>; D],
    /// Every [`Factor`] of each axis, from the first ghost on.
    factors: [Vec<[f64; FACTORS]>; D],
    /// Every [`WideFactor`] of each axis, above second order.
    wide_factors: [Vec<[f64; WideFactor::COUNT]>; D],
}

impl<const D: usize> Domain<D> {
    /// `open_high` tells along which axes the last face is an unknown. One exchange of halos will
    /// feed at least `min_passes`, and no box of the partition may be thinner than that many reaches.
    ///
    /// # Panics
    /// If `reach` is zero or over 7.
    ///
    /// # Safety
    /// Its buffers hold `T`, and are used only by the [rules](crate::raw).
    pub unsafe fn new<T>(
        partition: Partition<D>,
        open_high: [bool; D],
        reach: usize,
        min_passes: usize,
    ) -> Self {
        assert!((1..=MAX_REACH).contains(&reach), "the reach must be from 1 to {MAX_REACH}");
        let (grid, parts) = (partition.grid(), partition.parts());
        let thinnest = (0..D).filter(|&a| parts[a] > 1).map(|a| grid.cells()[a] / parts[a]).min();
        // A deeper halo saves messages and trips to memory, but its cells are computed twice.
        let halo = thinnest.map_or(0, |cells| ((cells / 16).min(12) / reach).max(min_passes));

        let mut ends = [End::Boundary; 6];
        for &side in &Side::ALL[..2 * D] {
            let mut steps = [0; D];
            steps[side.axis()] = if side.is_high() { 1 } else { -1 };
            if partition.neighbor(steps).is_some() {
                ends[side as usize] = End::Cut;
            } else if grid.axes()[side.axis()].is_periodic() {
                ends[side as usize] = End::Wrap;
            }
        }
        let depth = |end: usize| if ends[end] == End::Cut { halo * reach } else { 0 };
        let share = partition.share(Location::Center);
        let cells = array::from_fn(|a| depth(2 * a) + share[a].len() + depth(2 * a + 1));
        let is_open = |a: usize| open_high[a] && ends[2 * a + 1] == End::Boundary;
        let swept = array::from_fn(|a| cells[a] + usize::from(is_open(a)));
        let first: [isize; D] = array::from_fn(|a| share[a].start as isize - depth(2 * a) as isize);
        let factors = array::from_fn(|a| {
            let axis = &grid.axes()[a];
            // A cell that is its own neighbour has no derivatives. If it is thin, the round-off
            // in them would be large.
            let is_flat = axis.is_periodic() && axis.cells() == 1;
            let at = |index: isize| {
                array::from_fn(|column| match Factor::ALL[column] {
                    factor @ (Factor::ShareBelow | Factor::Width) => {
                        factor.of(axis, first[a] + index)
                    }
                    _ if is_flat => 0.0,
                    factor => factor.of(axis, first[a] + index),
                })
            };
            (-(reach as isize)..=(cells[a] + reach) as isize).map(at).collect()
        });
        let wide_factors = array::from_fn(|a| {
            let indices = -(reach as isize)..=(cells[a] + reach) as isize;
            let indices = indices.filter(|_| grid.order().is_high());
            indices.map(|index| WideFactor::all(&grid.axes()[a], first[a] + index)).collect()
        });
        Self {
            layout: Layout::new::<T>(swept, ends, reach, None),
            order: grid.order(),
            own_cells: array::from_fn(|a| {
                depth(2 * a) as isize..(depth(2 * a) + share[a].len()) as isize
            }),
            swept,
            first,
            factors,
            wide_factors,
            partition,
            cells,
            reach,
            halo,
            ends,
        }
    }

    /// Storage for this many values, filled with zeros.
    pub fn buffer<T: Real>(&self, len: usize) -> Buffer<T> {
        Buffer::zeros(len, self.reach)
    }

    /// The layout of one side across an axis: all indices along that axis share one value.
    pub fn side_layout<T>(&self, axis: usize) -> Layout<D> {
        Layout::new::<T>(self.swept, self.ends, self.reach, Some(axis))
    }

    /// The whole grid.
    #[inline]
    pub fn grid(&self) -> &Grid<D> {
        self.partition.grid()
    }

    /// What lies beyond a side.
    #[inline]
    pub fn end(&self, side: Side) -> End {
        self.ends[side as usize]
    }

    /// Whether the box's own other side lies beyond each end of an axis.
    pub fn wraps(&self, axis: usize) -> bool {
        self.ends[2 * axis] == End::Wrap
    }

    /// All indices that have room in a buffer, ghosts included.
    pub fn stored(&self) -> [Range<isize>; D] {
        let ghosts = self.reach as isize;
        array::from_fn(|a| -ghosts..self.cells[a] as isize + ghosts + isize::from(!self.wraps(a)))
    }

    /// The row of `len` cells from a stored index on.
    #[inline(always)]
    pub fn row(&self, start: [isize; D], len: usize) -> Row<D> {
        self.layout.row(start, len)
    }

    /// A factor at a stored index. It cannot panic, so that the compiler may drop an unused call.
    #[inline(always)]
    pub fn factor(&self, axis: usize, index: isize, factor: Factor) -> f64 {
        let factors = self.factors[axis].get((index as usize).wrapping_add(self.reach));
        factors.map_or(f64::NAN, |factors| factors[factor as usize])
    }

    /// A wide factor at a stored index, which cannot panic either.
    #[inline(always)]
    pub(crate) fn wide_factor(&self, axis: usize, index: isize, column: usize) -> f64 {
        let factors = self.wide_factors[axis].get((index as usize).wrapping_add(self.reach));
        factors.map_or(f64::NAN, |factors| factors[column])
    }

    /// The stored indices of the values that this rank owns.
    pub fn owned(&self, location: Location) -> [Range<isize>; D] {
        let share = self.partition.share(location);
        array::from_fn(|a| {
            share[a].start as isize - self.first[a]..share[a].end as isize - self.first[a]
        })
    }

    /// Whether this rank owns the cell of a stored index.
    #[inline]
    pub fn owns(&self, index: [isize; D]) -> bool {
        (0..D).all(|a| self.own_cells[a].contains(&index[a]))
    }

    /// The index of an offset in a buffer that is no ghost's.
    pub fn index_of(&self, offset: usize) -> [isize; D] {
        let (steps, strides) = ((offset - self.layout.origin) as isize, self.layout.strides);
        array::from_fn(|a| strides.get(a + 1).map_or(steps, |next| steps % next) / strides[a])
    }

    /// The values that this rank owns of a field, unless the buffer is too short for one.
    pub fn view<'a, T: Real>(
        &self,
        field: &'a Buffer<T>,
        location: Location,
    ) -> Option<View<'a, T, D>> {
        let owned = self.owned(location);
        let first = self.row(array::from_fn(|a| owned[a].start), 1);
        View::new(
            field.as_slice().get(first.offset..)?,
            owned.map(|range| range.len()),
            first.strides.map(isize::unsigned_abs),
        )
    }

    /// A location, with the offset of this rank's first value there and the steps to the others.
    pub fn storage(&self, location: Location) -> (Location, usize, [usize; D]) {
        let first = self.row(self.owned(location).map(|range| range.start), 1);
        (location, first.offset, first.strides.map(isize::unsigned_abs))
    }

    /// The stored index of an index in the whole grid.
    #[inline]
    pub fn local(&self, index: [usize; D]) -> [isize; D] {
        per_axis(|a| index[a] as isize - self.first[a])
    }

    /// The index in the whole grid of one that this rank owns.
    #[inline]
    pub fn global(&self, index: [isize; D]) -> [usize; D] {
        per_axis(|a| (index[a] + self.first[a]) as usize)
    }

    /// The coordinate of a stored index. A halo or ghost wraps around a periodic axis and is
    /// mirrored at the end of a bounded one, so that a user's function is only asked about the box.
    pub fn coordinate(&self, location: Location, axis: usize, index: isize) -> f64 {
        let along = &self.grid().axes()[axis];
        let (index, cells) = (index + self.first[axis], along.cells() as isize);
        let on_faces = location.is_on_faces(axis);
        let index = if (0..cells).contains(&index) {
            index as usize
        } else {
            along.mirror(index, on_faces)
        };
        if on_faces { along.faces()[index] } else { along.center(index) }
    }

    /// The coordinates of a stored index.
    #[inline(never)]
    pub fn position(&self, location: Location, index: [isize; D]) -> [f64; D] {
        per_axis(|axis| self.coordinate(location, axis, index[axis]))
    }

    /// Of the ranks that have a finding, that of the highest score; ties go to the lowest rank.
    pub fn best_of_ranks<const N: usize>(&self, own: Option<(f64, [f64; N])>) -> Option<[f64; N]> {
        let peers = self.partition.peers();
        let mut best = [own.map_or(f64::NEG_INFINITY, |(score, _)| score)];
        peers.max(&mut best);
        if best[0] == f64::NEG_INFINITY {
            return None;
        }
        let (own, rank) = (own.filter(|(score, _)| *score == best[0]), -(peers.rank() as f64));
        let mut winner = [own.map_or(f64::NEG_INFINITY, |_| rank)];
        peers.max(&mut winner);
        let mut finding = own.filter(|_| winner[0] == rank).map_or([0.0; N], |(_, own)| own);
        peers.sum(&mut finding);
        Some(finding)
    }

    /// The cells of a block that lie against a side of this rank's box, if any do.
    #[inline(always)]
    pub fn against(&self, side: Side, block: Block<D>) -> Option<Block<D>> {
        self.inside(side, 0, block).map(|[cells, _]| cells)
    }

    /// The cells of a block that are so many further in from a side, and the cells against the side that are level with those.
    #[inline(always)]
    pub fn inside(&self, side: Side, depth: isize, block: Block<D>) -> Option<[Block<D>; 2]> {
        let (axis, to_side) = (side.axis(), if side.is_high() { depth } else { -depth });
        let last = if side.is_high() { self.cells[axis] as isize - 1 } else { 0 };
        let cells = block.at(axis, last - to_side)?;
        Some([cells, cells.moved(axis, to_side)])
    }
}

/// `array::from_fn` for hot loops: that one is not always inlined.
#[inline(always)]
pub fn per_axis<V: Copy, const D: usize>(value: impl Fn(usize) -> V) -> [V; D] {
    let mut values = [value(0); D];
    for axis in 1..D {
        values[axis] = value(axis);
    }
    values
}
