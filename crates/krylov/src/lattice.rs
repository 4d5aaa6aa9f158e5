//! A rank's box of one grid of the multigrid, with its ghosts.

use std::array;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::{Arc, Mutex, PoisonError};

use crate::Layout;
use staggerflow_mesh::{Halo, Location, Partition, Peers, box_indices};

use crate::vectors::{LEAST_SHARE, for_parts};

/// A sweep carries news across a slab, and only by one cell to the next.
const LEAST_LAYERS: usize = 4;

/// One axis. A bounded one ends in a cell of no width, whose low face is the last.
#[derive(Debug, Clone)]
pub(crate) struct Line {
    /// Those of the whole grid.
    widths: Vec<f64>,
    /// The first cell of each rank along it, and the end.
    cuts: Vec<usize>,
    part: usize,
    pub(crate) is_periodic: bool,
}

impl Line {
    pub(crate) fn count(&self) -> usize {
        self.cuts[self.part + 1] - self.cuts[self.part]
    }

    /// That of a cell of this rank, or near it. There is none beyond a side.
    pub(crate) fn width(&self, cell: isize) -> f64 {
        let cell = self.cuts[self.part] as isize + cell;
        let cell =
            if self.is_periodic { cell.rem_euclid(self.widths.len() as isize) } else { cell };
        self.widths.get(cell as usize).copied().unwrap_or(0.0)
    }

    /// The length that a face stands for.
    pub(crate) fn gap(&self, face: isize) -> f64 {
        0.5 * (self.width(face - 1) + self.width(face))
    }

    pub(crate) fn extent(&self, index: isize, on_faces: bool) -> f64 {
        if on_faces { self.gap(index) } else { self.width(index) }
    }

    pub(crate) fn length(&self) -> f64 {
        self.widths.iter().sum()
    }

    /// Whether its one cell is its own neighbour.
    pub(crate) fn is_flat(&self) -> bool {
        self.is_periodic && self.widths.len() == 1
    }

    /// The width of a cell and the next, if the two can become one.
    fn pair(&self, cell: usize) -> Option<f64> {
        let next = *self.widths.get(cell + 1).filter(|_| !self.cuts.contains(&(cell + 1)))?;
        (next > 0.0).then(|| self.widths[cell] + next)
    }

    pub(crate) fn narrowest_pair(&self) -> f64 {
        (0..self.widths.len()).filter_map(|cell| self.pair(cell)).fold(f64::INFINITY, f64::min)
    }

    /// Joins the pairs of cells that are no wider than this. For each new cell of this rank and the one before them, it tells
    /// whether that is a pair.
    pub(crate) fn joined(&self, widest: f64) -> (Self, Vec<bool>) {
        let (mut widths, mut cuts, mut pairs, mut cell) = (Vec::new(), Vec::new(), Vec::new(), 0);
        while cell < self.widths.len() {
            cuts.extend(self.cuts.contains(&cell).then_some(widths.len()));
            let pair = self.pair(cell).filter(|&width| width <= widest);
            widths.push(pair.unwrap_or(self.widths[cell]));
            pairs.push(pair.is_some());
            cell += 1 + usize::from(pair.is_some());
        }
        cuts.push(widths.len());
        let own = cuts[self.part]..cuts[self.part + 1];
        let before = pairs[(own.start + pairs.len() - 1) % pairs.len()];
        (Self { widths, cuts, ..*self }, [before].into_iter().chain(pairs.drain(own)).collect())
    }
}

/// A partition of any dimension.
trait Shared: Send + Sync {
    fn peers(&self) -> &dyn Peers;
}

impl<const D: usize> Shared for Partition<D> {
    fn peers(&self) -> &dyn Peers {
        self.peers()
    }
}

/// Whole layers across the last axis, which one thread takes. They depend on the grid alone.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Slab {
    pub(crate) number: usize,
    /// Their places in a field.
    pub(crate) start: usize,
    pub(crate) end: usize,
}

/// A rank's box of a grid.
#[derive(Clone)]
pub struct Lattice {
    pub(crate) layout: Layout,
    /// A plane has one cell along the last.
    pub(crate) lines: [Line; 3],
    /// The unit of their lengths, which is the flow's least average cell.
    pub(crate) unit: f64,
    ranks: Arc<(Box<dyn Shared>, Mutex<Halo>)>,
}

impl Lattice {
    /// That of a flow.
    pub fn new<const D: usize>(partition: &Partition<D>) -> Self {
        let grid = partition.grid();
        let averages = grid.axes().iter().map(|axis| axis.length() / axis.cells() as f64);
        let unit = averages.fold(f64::INFINITY, f64::min);
        let line = |a: usize| {
            let Some(axis) = grid.axes().get(a) else {
                return Line { widths: vec![1.0], cuts: vec![0, 1], part: 0, is_periodic: true };
            };
            let count = grid.shape(Location::Face(a))[a];
            let width =
                |i: usize| if i < axis.cells() { axis.width(i as isize) / unit } else { 0.0 };
            let start = |rank: usize| partition.share_of(rank, Location::Center)[a].start;
            let mut cuts = Vec::from_iter((0..partition.peers().count()).map(start).chain([count]));
            cuts.sort_unstable();
            cuts.dedup();
            let part = cuts.partition_point(|&cut| cut < start(partition.peers().rank()));
            let widths = (0..count).map(width).collect();
            Line { widths, cuts, part, is_periodic: axis.is_periodic() }
        };
        let is_face = |steps: [isize; 3]| steps.iter().filter(|&&step| step != 0).count() == 1;
        let halo = Halo::new(partition, &|steps| is_face(steps).then_some(0));
        let lines: [Line; 3] = array::from_fn(line);
        let layout = Layout::new(D, lines.each_ref().map(Line::count));
        Self { layout, lines, unit, ranks: Arc::new((Box::new(partition.clone()), halo.into())) }
    }

    pub(crate) fn with_line(&self, axis: usize, line: Line) -> Self {
        let mut lines = self.lines.clone();
        lines[axis] = line;
        let layout = Layout::new(self.dimensions(), lines.each_ref().map(Line::count));
        Self { layout, lines, unit: self.unit, ranks: self.ranks.clone() }
    }

    #[inline(always)]
    pub(crate) fn dimensions(&self) -> usize {
        self.layout.dimensions
    }

    /// The ranks.
    pub fn peers(&self) -> &dyn Peers {
        self.ranks.0.peers()
    }

    /// Those of all ranks.
    pub(crate) fn cells(&self) -> usize {
        self.lines.iter().map(|line| line.widths.len()).product()
    }

    /// The most along any axis.
    pub(crate) fn longest(&self) -> usize {
        self.lines.iter().map(|line| line.widths.len()).max().unwrap_or(1)
    }

    /// The places in one layer across the last axis.
    #[inline(always)]
    pub(crate) fn layer_len(&self) -> usize {
        self.layout.strides[self.dimensions() - 1]
    }

    /// The places in a slab, and in all of them.
    fn slab_lens(&self) -> [usize; 2] {
        let layers = self.layout.counts[self.dimensions() - 1];
        let most = (layers * self.layer_len() / LEAST_SHARE).min(layers / LEAST_LAYERS).max(1);
        [layers.div_ceil(1 << most.ilog2()), layers].map(|layers| layers * self.layer_len())
    }

    pub(crate) fn slabs(&self) -> impl Iterator<Item = Slab> + use<> {
        let ([each, all], first) = (self.slab_lens(), self.layer_len());
        let slab = move |number: usize| Slab {
            number,
            start: first + number * each,
            end: first + all.min((number + 1) * each),
        };
        (0..all.div_ceil(each)).map(slab)
    }

    /// Calls `work`, which must be inlined, with each slab and its part of a field.
    #[inline(always)]
    pub(crate) fn for_slabs(&self, field: &mut [f32], work: impl Fn(Slab, &mut [f32]) + Sync) {
        let ([each, all], first) = (self.slab_lens(), self.layer_len());
        for_parts(
            &mut field[first..][..all],
            each,
            #[inline(always)]
            |at, part| {
                work(
                    Slab { number: at / each, start: first + at, end: first + at + part.len() },
                    part,
                )
            },
        );
    }

    /// The first index of each of its rows.
    #[inline(always)]
    pub(crate) fn rows_of(
        &self,
        slab: Slab,
    ) -> impl DoubleEndedIterator<Item = [usize; 3]> + use<> {
        let layers = slab.start / self.layer_len() - 1..slab.end / self.layer_len() - 1;
        let (rows, layers) = if self.dimensions() == 2 {
            (layers, 0..1)
        } else {
            (0..self.layout.counts[1], layers)
        };
        layers.flat_map(move |k| rows.clone().map(move |j| [0, j, k]))
    }

    /// A field of zeros.
    pub(crate) fn field(&self) -> Vec<f32> {
        vec![0.0; self.layout.len]
    }

    /// The product of a factor for each axis and index.
    pub(crate) fn product(&self, factor: impl Fn(usize, &Line, isize) -> f64) -> Vec<f32> {
        let [x, y, z]: [Vec<f32>; 3] = array::from_fn(|a| {
            let line = &self.lines[a];
            (0..line.count() as isize).map(|index| factor(a, line, index) as f32).collect()
        });
        let mut field = self.field();
        for row @ [_, j, k] in self.layout.rows() {
            let values = field[self.layout.at(row)..].iter_mut().zip(&x);
            values.for_each(|(value, x)| *value = x * y[j] * z[k]);
        }
        field
    }

    /// Values from -1 to 1 that depend on the seed and on the place in the whole grid alone.
    pub(crate) fn noise(&self, seed: usize) -> Vec<f32> {
        let mut field = self.field();
        for index in box_indices(self.layout.counts.map(|count| 0..count)) {
            let whole = self.lines.iter().zip(index).map(|(line, i)| line.cuts[line.part] + i);
            let bits = BuildHasherDefault::<DefaultHasher>::default()
                .hash_one((seed, whole.fold(0, |all, i| all << 20 | i as u64)));
            field[self.layout.at(index)] = bits as i32 as f32 / i32::MAX as f32;
        }
        field
    }

    /// The volumes that the values of a field stand for. Its number tells where they lie.
    pub(crate) fn volumes(&self, field: usize) -> Vec<f32> {
        self.product(|a, line, index| line.extent(index, self.is_on_faces(field, a)))
    }

    pub(crate) fn is_on_faces(&self, field: usize, axis: usize) -> bool {
        field == axis && field < self.dimensions()
    }

    /// The places of the first or the last values along an axis.
    fn layer(&self, axis: usize, is_high: bool) -> impl Iterator<Item = usize> {
        let mut indices = self.layout.counts.map(|count| 0..count);
        let end = if is_high { indices[axis].end - 1 } else { 0 };
        indices[axis] = end..end + 1;
        box_indices(indices).map(|index| self.layout.at(index))
    }

    /// Fills the ghosts on the faces of the box, but not on its edges. Those beyond a side are left alone.
    pub(crate) fn fill_ghosts(&self, values: &mut [f32]) {
        let Layout { counts, strides, .. } = self.layout;
        let wraps = |&a: &usize| self.lines[a].is_periodic && self.lines[a].cuts.len() == 2;
        for axis in (0..self.dimensions()).filter(wraps) {
            let (stride, span) = (strides[axis], counts[axis] * strides[axis]);
            for run in values.chunks_exact_mut(span + 2 * stride) {
                if axis == 0 {
                    (run[0], run[span + 1]) = (run[span], run[1]);
                } else {
                    run.copy_within(span..span + stride, 0);
                    run.copy_within(stride..2 * stride, span + stride);
                }
            }
        }
        if self.peers().count() == 1 {
            return;
        }
        let side = |steps: [isize; 3]| {
            let axis = steps.iter().position(|&step| step != 0).unwrap_or(0);
            (self.layer(axis, steps[axis] > 0), steps[axis] * strides[axis] as isize)
        };
        let mut halo = self.ranks.1.lock().unwrap_or_else(PoisonError::into_inner);
        let pack = |steps, bytes: &mut Vec<u8>| {
            bytes.extend(side(steps).0.flat_map(|at| values[at].to_ne_bytes()))
        };
        halo.exchange(self.peers(), &pack, &mut || ());
        for (steps, bytes) in halo.received() {
            let (places, outward) = side(steps);
            for (at, &bytes) in places.zip(bytes.as_chunks().0) {
                values[at.wrapping_add_signed(outward)] = f32::from_ne_bytes(bytes);
            }
        }
    }
}
