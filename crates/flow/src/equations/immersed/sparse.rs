//! What is kept only for the few points around a body.

use staggerflow_engine::raw::{Block, Buffer, Domain};
use staggerflow_mesh::{Location, Real, box_indices};

use super::{add_at, value_at};
use crate::solid::Masks;

/// One implicit step of the walls' drag.
#[derive(Debug, Clone, Copy)]
pub(crate) struct DragStep {
    /// The times of its input and of its result, and how far through the batch each is.
    pub(crate) start: f64,
    pub(crate) time: f64,
    pub(crate) earlier: f64,
    pub(crate) fraction: f64,
    /// Its length.
    pub(crate) span: f64,
    /// The time for which its rates count in the end, and the same again if the books of the momentum are kept.
    pub(crate) share: f64,
    pub(crate) booked: f64,
}

/// How the walls hold a face, at the start of a batch and at its end. Their drag is `friction / depth`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct WallDrag {
    pub(crate) open: [f64; 2],
    pub(crate) depth: [f64; 2],
    pub(crate) friction: [f64; 2],
}

#[inline(always)]
fn between([first, last]: [f64; 2], fraction: f64) -> f64 {
    // The end of a batch then gives the same bits as bodies that stand there.
    last + (1.0 - fraction) * (first - last)
}

impl WallDrag {
    pub(crate) const SHUT: Self = Self { open: [0.0; 2], depth: [0.0; 2], friction: [0.0; 2] };

    #[inline(always)]
    pub(super) fn open_at(&self, fraction: f64) -> f64 {
        between(self.open, fraction)
    }

    #[inline(always)]
    pub(super) fn depth_at(&self, fraction: f64) -> f64 {
        between(self.depth, fraction)
    }

    /// The part of a push that the aperture and the implicit drag leave.
    #[inline(always)]
    pub(crate) fn weight(&self, step: DragStep) -> f64 {
        let (open, depth) = (self.open_at(step.fraction), self.depth_at(step.fraction));
        let resistance = depth + step.span * open * between(self.friction, step.earlier);
        if open * depth > 0.0 { open * depth / resistance } else { 0.0 }
    }
}

#[derive(Debug, Clone, Copy)]
struct Entry<V> {
    /// The offset of its row's first cell.
    row: usize,
    x: u32,
    value: V,
}

impl<V> Entry<V> {
    #[inline(always)]
    fn offset(&self) -> usize {
        self.row + self.x as usize
    }
}

/// Values at some of the swept points, by row.
#[derive(Debug, Clone)]
pub(crate) struct Sparse<V>(Vec<Entry<V>>);

impl<V> Default for Sparse<V> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<V> Sparse<V> {
    /// Those that are not swept are left out. The values of one point keep their order.
    pub(super) fn new<const D: usize>(
        domain: &Domain<D>,
        values: impl IntoIterator<Item = ([isize; D], V)>,
    ) -> Self {
        let is_swept =
            |index: &[isize; D]| (0..D).all(|a| (0..domain.swept[a] as isize).contains(&index[a]));
        let entries =
            values.into_iter().filter(|(index, _)| is_swept(index)).map(|(index, value)| Entry {
                row: domain.row(index, 1).offset - index[0] as usize,
                x: index[0] as u32,
                value,
            });
        let mut entries: Vec<Entry<V>> = entries.collect();
        // Only the keys are sorted, so all kinds of value share that code.
        if !entries.is_sorted_by_key(Entry::offset) {
            entries.sort_by_cached_key(Entry::offset);
        }
        Self(entries)
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    /// All of them, with their offsets in a buffer.
    pub(super) fn iter(&self) -> impl Iterator<Item = (usize, &V)> {
        self.0.iter().map(|entry| (entry.offset(), &entry.value))
    }

    pub(super) fn values_mut(&mut self) -> impl Iterator<Item = &mut V> {
        self.0.iter_mut().map(|entry| &mut entry.value)
    }

    pub(super) fn map<W>(&self, map: impl Fn(&V) -> W) -> Sparse<W> {
        Sparse(
            self.0
                .iter()
                .map(|&Entry { row, x, ref value }| Entry { row, x, value: map(value) })
                .collect(),
        )
    }

    #[inline(always)]
    fn in_rows<const D: usize>(&self, block: Block<D>) -> impl Iterator<Item = &Entry<V>> {
        let first = block.first.offset - block.first.start[0] as usize;
        let end = first + block.count * block.first.strides[1] as usize;
        self.0[self.0.partition_point(|entry| entry.row < first)..]
            .iter()
            .take_while(move |entry| entry.row < end)
    }

    /// Those of a block, with their offsets in a buffer.
    #[inline(always)]
    pub(crate) fn within<const D: usize>(
        &self,
        block: Block<D>,
    ) -> impl Iterator<Item = (usize, &V)> {
        let (start, len) = (block.first.start[0] as usize, block.first.len);
        let entries =
            self.in_rows(block).filter(move |entry| (entry.x as usize).wrapping_sub(start) < len);
        entries.map(|entry| (entry.offset(), &entry.value))
    }
}

/// Points of one body that follow each other along x.
#[derive(Debug, Clone, Copy)]
pub(super) struct Run<const D: usize> {
    pub(super) start: [isize; D],
    pub(super) len: usize,
    pub(super) body: usize,
}

/// The runs of the swept points that are solid.
pub(super) fn runs<const D: usize>(
    masks: &Masks<D>,
    domain: &Domain<D>,
    location: Location,
) -> Sparse<Run<D>> {
    let (mut all, mut starts) = (Vec::new(), domain.swept.map(|count| 0..count as isize));
    starts[0].end = 1;
    for start in box_indices(starts) {
        masks.runs(location, start, domain.swept[0], &mut |run, body| {
            let start = crate::solid::moved(start, 0, run.start);
            all.push((start, Run { start, len: run.len(), body }));
        });
    }
    Sparse::new(domain, all)
}

impl<const D: usize> Sparse<Run<D>> {
    /// Sets their values in a block to zero.
    pub(super) fn clear<T: Real>(&self, values: &Buffer<T>, block: Block<D>) {
        for (at, run) in self.cut_to(block) {
            values.cells()[at..][..run.len].iter().for_each(|value| value.set(T::zero()));
        }
    }

    /// Their parts in a block, with the offset of each.
    #[inline(always)]
    pub(super) fn cut_to(&self, block: Block<D>) -> impl Iterator<Item = (usize, Run<D>)> {
        let (low, high) =
            (block.first.start[0] as usize, block.first.start[0] as usize + block.first.len);
        self.in_rows(block).filter_map(move |&Entry { row, x, value: mut run }| {
            let (first, end) = (low.max(x as usize), high.min(x as usize + run.len));
            (run.start[0], run.len) = (first as isize, end.saturating_sub(first));
            (run.len > 0).then_some((row + first, run))
        })
    }
}

/// A weight times the rise from one value to another, which lie at these offsets from a point.
#[derive(Debug, Clone, Copy)]
pub(super) struct Link {
    pub(super) ends: [isize; 2],
    pub(super) weight: f64,
}

/// What a linear stencil must add near the bodies to be the right one there.
#[derive(Debug, Clone, Default)]
pub(crate) struct Links {
    pub(super) fixed: Sparse<Link>,
    /// Each counts as the weight of its drag, less one.
    pub(super) dragged: Sparse<(Link, WallDrag)>,
}

impl Links {
    /// Calls `visit(point, ends, weight, drag)` for all, with offsets in a buffer: first those without a drag, then the others.
    pub(crate) fn each(&self, mut visit: impl FnMut(usize, [usize; 2], f64, Option<WallDrag>)) {
        let fixed = self.fixed.iter().map(|(at, link)| (at, link, None));
        for (at, link, drag) in
            fixed.chain(self.dragged.iter().map(|(at, (link, drag))| (at, link, Some(*drag))))
        {
            visit(at, link.ends.map(|by| at.wrapping_add_signed(by)), link.weight, drag);
        }
    }

    /// Adds a multiple of their sums over one field to another, with no drag.
    #[inline]
    pub(super) fn add<T: Real, const D: usize>(
        &self,
        scale: f64,
        [from, to]: [&Buffer<T>; 2],
        block: Block<D>,
    ) {
        self.apply(block, None, |at| value_at(from, at), |at, sum| add_at(to, at, scale * sum));
    }

    /// Hands their sums over the values of `source` to `add`, a point at a time.
    #[inline(always)]
    pub(crate) fn apply<const D: usize>(
        &self,
        block: Block<D>,
        drag_step: Option<DragStep>,
        source: impl Fn(usize) -> f64,
        mut add: impl FnMut(usize, f64),
    ) {
        let mut sum = None;
        let mut flush =
            |sum: Option<(usize, f64)>| sum.into_iter().for_each(|(at, sum)| add(at, sum));
        for wall_drags in [None].into_iter().chain(drag_step.map(Some)) {
            let mut visit = |at: usize, link: &Link, weight: f64| {
                let [from, to] = link.ends.map(|by| source(at.wrapping_add_signed(by)));
                flush(sum.take_if(|(other, _)| *other != at));
                sum.get_or_insert((at, 0.0)).1 += weight * (to - from);
            };
            match wall_drags {
                None => {
                    self.fixed.within(block).for_each(|(at, link)| visit(at, link, link.weight))
                }
                Some(drag_step) => {
                    self.dragged.within(block).for_each(|(at, (link, wall_drag))| {
                        visit(at, link, link.weight * (wall_drag.weight(drag_step) - 1.0));
                    })
                }
            }
            // The two kinds are added apart, so that no bit depends on where a block ends.
            flush(sum.take());
        }
    }
}
