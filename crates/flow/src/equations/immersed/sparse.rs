//! The step of the walls' drag, and the runs of points that are solid.

use std::sync::OnceLock;

use staggerflow_engine::raw::{AnyPoint, Block, Buffer, Domain, PointKernel, Sparse, Sweeper};
use staggerflow_mesh::{Location, Number, Real, box_indices};

use crate::solid::{Masks, Opening, moved};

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
pub(crate) struct WallDrag<V = f64> {
    pub(crate) open: [V; 2],
    pub(crate) depth: [V; 2],
    pub(crate) friction: [V; 2],
}

#[inline(always)]
fn between<V: Number>([first, last]: [V; 2], fraction: f64) -> V {
    // The end of a batch then gives the same bits as bodies that stand there.
    last + (first - last) * (1.0 - fraction)
}

/// `then` where a value is positive, and otherwise zero.
#[inline(always)]
pub(super) fn if_positive<V: Number>(value: V, then: V) -> V {
    V::from(0.0).if_less(value, then, V::from(0.0))
}

impl WallDrag {
    pub(crate) const SHUT: Self = Self { open: [0.0; 2], depth: [0.0; 2], friction: [0.0; 2] };

    pub(super) fn of<const D: usize>(ends: &[Opening<D>; 2], viscosity: f64) -> Self {
        Self {
            open: ends.each_ref().map(|end| end.open),
            depth: ends.each_ref().map(|end| end.depth),
            friction: ends.each_ref().map(|end| viscosity * end.bend),
        }
    }
}

/// An entry of a list that has a drag.
pub(crate) trait Dragged {
    fn drag(&self) -> &WallDrag;
}

impl<A> Dragged for (A, WallDrag) {
    #[inline(always)]
    fn drag(&self) -> &WallDrag {
        &self.1
    }
}

impl<V: Number> WallDrag<V> {
    #[inline(always)]
    pub(crate) fn at<T, E: Dragged, const D: usize>(
        point: impl AnyPoint<T, E, D, Value = V>,
    ) -> Self {
        let [a, b, c, d, e, f] = point.numbers(0, |entry| {
            let WallDrag { open, depth, friction } = entry.drag();
            [open[0], open[1], depth[0], depth[1], friction[0], friction[1]]
        });
        Self { open: [a, b], depth: [c, d], friction: [e, f] }
    }

    #[inline(always)]
    pub(super) fn open_at(&self, fraction: f64) -> V {
        between(self.open, fraction)
    }

    #[inline(always)]
    pub(super) fn depth_at(&self, fraction: f64) -> V {
        between(self.depth, fraction)
    }

    /// The part of a push that the aperture and the implicit drag leave.
    #[inline(always)]
    pub(crate) fn weight(&self, step: DragStep) -> V {
        let (open, depth) = (self.open_at(step.fraction), self.depth_at(step.fraction));
        let resistance = depth + open * step.span * between(self.friction, step.earlier);
        if_positive(open * depth, open * depth / resistance)
    }
}

/// Points of one body that follow each other along x.
#[derive(Debug, Clone, Copy)]
pub(super) struct Run<const D: usize> {
    pub(super) start: [isize; D],
    pub(super) len: usize,
    pub(super) body: usize,
}

/// The swept points that are solid.
#[derive(Default)]
pub(super) struct Runs<const D: usize> {
    runs: Sparse<Run<D>>,
    /// A device takes them one by one.
    points: OnceLock<Sparse<Run<D>>>,
}

impl<const D: usize> Runs<D> {
    pub(super) fn new(masks: &Masks<D>, domain: &Domain<D>, location: Location) -> Self {
        let (mut all, mut starts) = (Vec::new(), domain.swept.map(|count| 0..count as isize));
        starts[0].end = 1;
        for start in box_indices(starts) {
            masks.runs(location, start, domain.swept[0], &mut |run, body| {
                let start = moved(start, 0, run.start);
                all.push((start, Run { start, len: run.len(), body }));
            });
        }
        Self { runs: Sparse::new(domain, all), points: OnceLock::new() }
    }

    /// Each point, as a run of one.
    pub(super) fn points(&self, domain: &Domain<D>) -> &Sparse<Run<D>> {
        self.points.get_or_init(|| {
            let each = |(_, &run): (usize, &Run<D>)| {
                let starts = (0..run.len as isize).map(move |by| moved(run.start, 0, by));
                starts.map(move |start| (start, Run { start, len: 1, ..run }))
            };
            Sparse::new(domain, self.runs.iter().flat_map(each))
        })
    }

    /// Gives them the values of another field in a block, or else zero.
    #[inline]
    pub(super) fn assign<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        from: Option<&Buffer<T>>,
        to: &Buffer<T>,
        block: Block<D>,
    ) {
        if sweeper.is_on_device() {
            return sweeper.visit_points(self.points(&sweeper.domain), Assign(from, to), block);
        }
        for (at, run) in self.cut_to(block) {
            match from {
                Some(from) => to.copy_from(at, from, at, run.len),
                None => to.cells()[at..][..run.len].iter().for_each(|value| value.set(T::zero())),
            }
        }
    }

    /// Their parts in a block of the host's, with the offset of each.
    #[inline(always)]
    pub(super) fn cut_to(&self, block: Block<D>) -> impl Iterator<Item = (usize, Run<D>)> {
        let (low, high) =
            (block.first.start[0] as usize, block.first.start[0] as usize + block.first.len);
        self.runs.in_rows(block).filter_map(move |(row, x, &(mut run))| {
            let (first, end) = (low.max(x), high.min(x + run.len));
            (run.start[0], run.len) = (first as isize, end.saturating_sub(first));
            (run.len > 0).then_some((row + first, run))
        })
    }
}

/// Gives points the values of another field, or else zero.
pub(crate) struct Assign<'a, T>(pub(crate) Option<&'a Buffer<T>>, pub(crate) &'a Buffer<T>);

impl<T: Real, E, const D: usize> PointKernel<T, E, D> for Assign<'_, T> {
    #[inline(always)]
    fn run<P: AnyPoint<T, E, D>>(&mut self, point: P) {
        point.set(self.1, self.0.map_or(0.0.into(), |from| point.get(from)));
    }
}
