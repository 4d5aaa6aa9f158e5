//! What is kept only for the few points around a body.

use staggerflow_engine::raw::{Block, Buffer, Domain};
use staggerflow_mesh::Real;

/// One implicit step of the walls' drag: when it ends, how far through the batch that is, and its length.
#[derive(Debug, Clone, Copy)]
pub(crate) struct DragStep {
    pub(crate) time: f64,
    pub(crate) fraction: f64,
    pub(crate) span: f64,
}

/// How a wall holds a point beside it, with the drag `rate · (1 - open) / open`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct WallDrag {
    /// At the start of a batch and at its end.
    pub(crate) open: [f64; 2],
    pub(crate) rate: f64,
}

impl WallDrag {
    /// The part of a change that the drag leaves, taken implicitly.
    #[inline(always)]
    pub(crate) fn weight(&self, drag_step: DragStep) -> f64 {
        let open = self.open[0] * (1.0 - drag_step.fraction) + self.open[1] * drag_step.fraction;
        if open > 0.0 { open / (open + self.rate * drag_step.span * (1.0 - open)) } else { 0.0 }
    }
}

#[derive(Debug, Clone, Copy)]
struct Entry<V> {
    /// The offset of its row's first cell.
    row: usize,
    x: u32,
    value: V,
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
        entries.sort_by_cached_key(|entry| entry.row + entry.x as usize);
        Self(entries)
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
        entries.map(|entry| (entry.row + entry.x as usize, &entry.value))
    }
}

/// Points of one body that follow each other along x.
#[derive(Debug, Clone, Copy)]
pub(super) struct Run<const D: usize> {
    pub(super) start: [isize; D],
    pub(super) len: usize,
    pub(super) body: usize,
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
    /// Calls `visit(point, ends, weight)` for a block, with offsets in a buffer. Without a step, the walls
    /// have no drag.
    #[inline(always)]
    pub(crate) fn each<const D: usize>(
        &self,
        block: Block<D>,
        drag_step: Option<DragStep>,
        mut visit: impl FnMut(usize, [usize; 2], f64),
    ) {
        let ends = |at: usize, link: &Link| link.ends.map(|by| at.wrapping_add_signed(by));
        self.fixed.within(block).for_each(|(at, link)| visit(at, ends(at, link), link.weight));
        if let Some(drag_step) = drag_step {
            for (at, (link, wall_drag)) in self.dragged.within(block) {
                visit(at, ends(at, link), link.weight * (wall_drag.weight(drag_step) - 1.0));
            }
        }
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
