//! Moves lines of a box, along any axis, into a tile and back.
//!
//! A tile is a number of *groups*, each with a row for every cell of a line. A row is two packs,
//! and each lane holds another line.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::Range;
use std::slice;

use staggerflow_engine::Pack;
use staggerflow_mesh::Real;

use super::ahead::Ahead;
use super::crew::{Crew, Scratch};

pub(crate) const MOST_LANES: usize = 16;

/// It is given the number of the batch.
type VisitBatch<'a, T> = dyn Fn(usize, Lines<'_, T>, &mut Scratch<T>) + Sync + 'a;

/// The row of a group in which each value of a line is put, and that in which its result is found.
#[derive(Clone)]
pub(crate) struct Order {
    pub(crate) before: Vec<usize>,
    pub(crate) after: Vec<usize>,
}

impl Order {
    pub(crate) fn new(
        count: usize,
        before: impl Fn(usize) -> usize,
        after: impl Fn(usize) -> usize,
    ) -> Self {
        Self { before: (0..count).map(before).collect(), after: (0..count).map(after).collect() }
    }
}

/// How the lines along an axis are cut into batches: runs of neighbours `across` another axis, in
/// each layer of the third.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Batching {
    pub(crate) along: usize,
    pub(crate) across: usize,
    /// The most lines in a batch.
    pub(crate) width: usize,
}

impl Batching {
    pub(crate) fn third(self) -> usize {
        3 - self.along - self.across
    }

    pub(crate) fn count(self, cells: [usize; 3]) -> usize {
        cells[self.across].div_ceil(self.width) * cells[self.third()]
    }
}

/// An exclusive borrow of the values in a box, which may have gaps between its rows.
pub(crate) struct Values<'a, T> {
    start: *mut T,
    pub(crate) cells: [usize; 3],
    strides: [usize; 3],
    /// The index along z of its first layer, in the box that it was cut from.
    first_layer: usize,
    borrowed: PhantomData<&'a mut [T]>,
}

// SAFETY: only an exclusive borrow gives access to the values, and it is shared only in the two
// loops below, whose parts do not overlap.
unsafe impl<T: Send> Sync for Values<'_, T> {}

impl<'a, T: Real> Values<'a, T> {
    /// The least length of a slice that holds such a box, unless its cells would overlap.
    pub(crate) fn span(cells: [usize; 3], strides: [usize; 3]) -> Option<usize> {
        (0..3).filter(|&axis| cells[axis] > 1).try_fold(1, |span: usize, axis| {
            let more = strides[axis].checked_mul(cells[axis] - 1)?;
            span.checked_add(more).filter(|_| strides[axis] >= span)
        })
    }

    pub(crate) fn new(values: &'a mut [T], cells: [usize; 3], strides: [usize; 3]) -> Self {
        assert!(Self::span(cells, strides).is_some_and(|span| span <= values.len()));
        Self { start: values.as_mut_ptr(), cells, strides, first_layer: 0, borrowed: PhantomData }
    }

    /// Visits each layer along z, as a box of its own.
    pub(crate) fn for_each_layer(
        &mut self,
        crew: &Crew<T>,
        visit: &(dyn Fn(Values<'_, T>, &mut Scratch<T>) + Sync),
    ) {
        let whole = &*self;
        crew.share(whole.cells[2], &|layer, scratch| {
            let (start, [nx, ny, _]) =
                (whole.start.wrapping_add(layer * whole.strides[2]), whole.cells);
            visit(Values { start, cells: [nx, ny, 1], first_layer: layer, ..*whole }, scratch);
        });
    }

    /// Visits these batches, on the threads of a crew.
    pub(crate) fn for_each_batch(
        &mut self,
        (batching, numbers): (Batching, Range<usize>),
        crew: &Crew<T>,
        visit: &VisitBatch<'_, T>,
    ) {
        let whole = &*self;
        crew.share(numbers.len(), &|offset, scratch| {
            let number = numbers.start + offset;
            let mut lines = whole.lines(batching, number);
            if number + 1 < numbers.end {
                lines.ahead = whole.lines(batching, number + 1).runs(0);
            }
            visit(number, lines, scratch);
        });
    }

    /// One batch of a layer, for this thread. Those along x look ahead to the next layer.
    pub(crate) fn batch(&mut self, batching: Batching, number: usize) -> Lines<'_, T> {
        let lines = self.lines(batching, number);
        if batching.along == 0 {
            Lines { ahead: lines.runs(self.strides[2]), ..lines }
        } else {
            lines
        }
    }

    fn lines(&self, batching: Batching, number: usize) -> Lines<'_, T> {
        let Batching { along, across, width } = batching;
        assert!(along != across && number < batching.count(self.cells));
        let (in_layer, mut first) = (self.cells[across].div_ceil(width), [0; 3]);
        (first[across], first[batching.third()]) = (number % in_layer * width, number / in_layer);
        Lines {
            start: self.start.wrapping_add((0..3).map(|a| first[a] * self.strides[a]).sum()),
            first: [first[0], first[1], first[2] + self.first_layer],
            count: width.min(self.cells[across] - first[across]),
            length: self.cells[along],
            along: self.strides[along],
            across: self.strides[across],
            ahead: Ahead::default(),
            borrowed: PhantomData,
        }
    }
}

/// An exclusive borrow of a batch of lines.
pub(crate) struct Lines<'a, T> {
    start: *mut T,
    /// The index in the box of its first value.
    pub(crate) first: [usize; 3],
    pub(crate) count: usize,
    length: usize,
    /// The strides of cells, and of lines.
    along: usize,
    across: usize,
    /// What its thread is likely to read next.
    pub(crate) ahead: Ahead,
    borrowed: PhantomData<&'a mut [T]>,
}

impl<T: Real> Lines<'_, T> {
    /// Its memory, moved by so many values.
    fn runs(&self, moved: usize) -> Ahead {
        match self.across {
            1 => Ahead::new(self.start.wrapping_add(moved), self.length, self.count, self.along),
            _ => Ahead::new(self.start.wrapping_add(moved), self.count, self.length, self.across),
        }
    }

    /// Whether it can be worked on where it lies. At a stride of many cache lines, its rows would
    /// fight over a few sets of the cache.
    pub(crate) fn has_quads<P: Pack<Scalar = T>>(&self) -> bool {
        self.across == 1
            && self.count.is_multiple_of(4 * P::LANES)
            && !(self.along * size_of::<T>()).is_multiple_of(512)
    }

    /// Its lines from this one on, as far as four packs hold them.
    pub(crate) fn quad<P: Pack<Scalar = T>>(&mut self, first: usize) -> Quad<'_, P> {
        assert!(self.across == 1 && first + 4 * P::LANES <= self.count);
        let starts = [0, 2 * P::LANES].map(|lane| self.start.wrapping_add(first + lane));
        Quad { starts, length: self.length, stride: self.along, borrowed: PhantomData }
    }

    /// One of its lines, if they run along memory.
    pub(crate) fn row(&mut self, line: usize) -> &mut [T] {
        assert!(line < self.count && (self.along == 1 || self.length == 1));
        // SAFETY: those are the values of that line, which this batch has to itself.
        unsafe { slice::from_raw_parts_mut(self.start.add(line * self.across), self.length) }
    }

    /// Fills groups of `height` rows, with zeros after the last line. `rows` has that of each cell.
    #[inline(never)]
    pub(crate) fn gather<P: Pack<Scalar = T>>(
        &mut self,
        tile: &mut [[P; 2]],
        height: usize,
        rows: &[usize],
    ) {
        P::vectorize(
            #[inline(always)]
            || self.transfer::<P, true>(tile, height, rows),
        );
    }

    /// The reverse of [`gather`](Self::gather).
    #[inline(never)]
    pub(crate) fn scatter<P: Pack<Scalar = T>>(
        &mut self,
        tile: &mut [[P; 2]],
        height: usize,
        rows: &[usize],
    ) {
        P::vectorize(
            #[inline(always)]
            || self.transfer::<P, false>(tile, height, rows),
        );
    }

    #[inline(always)]
    fn transfer<P: Pack<Scalar = T>, const GATHERS: bool>(
        &mut self,
        tile: &mut [[P; 2]],
        height: usize,
        rows: &[usize],
    ) {
        let Self { start, count, length, along, across, .. } = *self;
        let (rows, packs) = (&rows[..length], tile.len() / height * 2);
        // SAFETY: `Values::new` checked that the box is in its slice, and every call below keeps
        // to the cells and lines of this batch. Each slice ends before the next is made.
        let run = |cell: usize, line: usize, values: usize| unsafe {
            slice::from_raw_parts_mut(start.add(cell * along + line * across), values)
        };
        let mut whole = packs.min(count / P::LANES);
        if across == 1 {
            for (cell, &row) in rows.iter().enumerate() {
                for group in 0..whole / 2 {
                    let [first, second] = &mut tile[group * height + row];
                    copy::<P, GATHERS>(first, run(cell, 2 * group * P::LANES, P::LANES));
                    copy::<P, GATHERS>(second, run(cell, (2 * group + 1) * P::LANES, P::LANES));
                }
                if whole % 2 == 1 {
                    copy::<P, GATHERS>(
                        &mut tile[whole / 2 * height + row][0],
                        run(cell, (whole - 1) * P::LANES, P::LANES),
                    );
                }
            }
        } else if along == 1 && length >= P::LANES {
            whole = packs.min(count.div_ceil(P::LANES));
            for (group, packs) in tile.chunks_exact_mut(height).zip((0..whole).step_by(2)) {
                for square in 0..length.div_ceil(P::LANES) {
                    // The last square overlaps the one before.
                    let cell = (square * P::LANES).min(length - P::LANES);
                    let rows = &rows[cell..][..P::LANES];
                    for half in 0..2.min(whole - packs) {
                        let (line, mut square) =
                            ((packs + half) * P::LANES, [P::from(0.0); MOST_LANES]);
                        for i in 0..P::LANES {
                            square[i] = match GATHERS {
                                true if line + i >= count => continue,
                                true => P::load(run(cell, line + i, P::LANES)),
                                false => group[rows[i]][half],
                            };
                        }
                        P::transpose(&mut square);
                        for i in 0..P::LANES {
                            match GATHERS {
                                true => group[rows[i]][half] = square[i],
                                false if line + i >= count => {}
                                false => square[i].store(run(cell, line + i, P::LANES)),
                            }
                        }
                    }
                }
            }
        } else {
            whole = 0;
        }
        for pack in whole..packs {
            let (group, first) = (&mut tile[pack / 2 * height..][..height], pack * P::LANES);
            if first >= count {
                rows.iter()
                    .filter(|_| GATHERS)
                    .for_each(|&row| group[row][pack % 2] = P::from(0.0));
                continue;
            }
            for (cell, &row) in rows.iter().enumerate() {
                let mut lanes = [T::zero(); MOST_LANES];
                if !GATHERS {
                    group[row][pack % 2].store(&mut lanes);
                }
                for (lane, line) in lanes.iter_mut().zip(first..count.min(first + P::LANES)) {
                    match GATHERS {
                        true => *lane = run(cell, line, 1)[0],
                        false => run(cell, line, 1)[0] = *lane,
                    }
                }
                if GATHERS {
                    group[row][pack % 2] = P::load(&lanes);
                }
            }
        }
    }
}

#[inline(always)]
fn copy<P: Pack, const GATHERS: bool>(pack: &mut P, values: &mut [P::Scalar]) {
    if GATHERS { *pack = P::load(values) } else { pack.store(values) }
}

/// An exclusive borrow of as many lines as four packs hold, in a tile or in the box itself.
pub(crate) struct Quad<'a, P: Pack> {
    /// Of the first two packs, and of the other two.
    starts: [*mut P::Scalar; 2],
    length: usize,
    stride: usize,
    borrowed: PhantomData<&'a mut [P::Scalar]>,
}

impl<'a, P: Pack> Quad<'a, P> {
    /// A tile of two groups.
    pub(crate) fn of(groups: &'a mut [[P; 2]]) -> Self {
        let (start, length) = (groups.as_mut_ptr(), groups.len() / 2);
        let starts = [start.cast(), start.wrapping_add(length).cast()];
        Self { starts, length, stride: 2 * P::LANES, borrowed: PhantomData }
    }

    /// A copy, which is known not to change when a loop stores.
    #[inline(always)]
    pub(crate) fn reborrow(&mut self) -> Quad<'_, P> {
        Quad { borrowed: PhantomData, ..*self }
    }

    /// The values of one of its packs at one cell.
    #[inline(always)]
    pub(crate) fn at(&mut self, cell: usize, pack: usize) -> &mut [P::Scalar] {
        assert!(cell < self.length);
        let offset = cell.wrapping_mul(self.stride).wrapping_add(pack % 2 * P::LANES);
        // SAFETY: both ways of making a quad give it two packs at each start, for every cell.
        unsafe { slice::from_raw_parts_mut(self.starts[pack / 2].add(offset), P::LANES) }
    }
}
