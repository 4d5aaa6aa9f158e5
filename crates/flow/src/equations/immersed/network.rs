//! The finite volumes of the scalars along the walls, through one batch.
//!
//! The plain grid's fluxes are put right on the faces that are less than whole, and their sum is divided by the cell's capacity.
//! While bodies move, all that is the mean of the batch's two ends, and a cell is given its neighbours' values less its own, so that
//! it stays within their range. The total then has a small *defect*, which is counted here and made up after the batch.

use staggerflow_engine::raw::{Block, Buffer, Cursor, Domain};
use staggerflow_mesh::stencil::{Factor, add_divergence};
use staggerflow_mesh::{Location, Real};

use super::super::Equations;
use super::super::limited::limited_face;
use super::motions::Motions;
use super::sparse::Sparse;
use super::{Bodies, add_at, value_at};
use crate::problem::Span;
use crate::solid::{Aperture, Masks, directions, moved};
use crate::threads;

#[derive(Debug, Clone, Copy)]
pub(super) struct Node<const D: usize> {
    pub(super) index: [isize; D],
    pub(super) number: usize,
    /// At first and at last.
    pub(super) capacities: [f64; 2],
    /// By direction, the coupling that the grid's Laplacian has too much.
    excess: [[f64; 2]; D],
    /// By direction.
    sweeping: [[Option<Sweeping>; 2]; D],
}

/// A face that is cut by a body which moves, or belongs to a cell that is.
#[derive(Debug, Clone, Copy)]
struct Sweeping {
    body: usize,
    /// The part of it that is solid.
    solid: f64,
    /// The weight of the cell above in the value on it, if the wall crosses cells. A small cell's value lies nearer to it.
    upper: Option<f64>,
}

impl<const D: usize> Node<D> {
    #[inline(always)]
    pub(super) fn capacity(&self) -> f64 {
        0.5 * (self.capacities[0] + self.capacities[1])
    }
}

/// One face of a cell, with the volume that the plain grid lets through a unit of its area, and that of the fluid alone.
#[derive(Clone, Copy)]
pub(crate) struct Passage {
    /// The offset of the cell above it, and from there to the one below.
    pub(crate) above: usize,
    pub(crate) stride: usize,
    pub(crate) axis: usize,
    pub(crate) speeds: [f64; 2],
}

/// The flux through a face at each of its speeds, less that speed times the value of the cell that asks.
pub(crate) type Carried<'a> = &'a dyn Fn(Passage, f64) -> [f64; 2];

#[derive(Default)]
pub(super) struct Network<const D: usize> {
    pub(super) nodes: Sparse<Node<D>>,
}

/// What one scalar keeps for each node.
pub(super) struct Notes {
    bases: Buffer<f64>,
    /// The integrals over time of the fluid that leaves it, times its value and alone.
    defects: Buffer<f64>,
}

impl Notes {
    pub(super) fn new<const D: usize>(domain: &Domain<D>, network: &Network<D>) -> Self {
        Self {
            bases: domain.buffer(network.nodes.len()),
            defects: domain.buffer(2 * network.nodes.len()),
        }
    }

    /// Counts that a node has lost this volume at its own value.
    #[inline]
    pub(super) fn count(&self, node: usize, volume: f64, value: f64) {
        add_at(&self.defects, 2 * node, volume * value);
        add_at(&self.defects, 2 * node + 1, volume);
    }

    /// Counts that it has gained this much of the scalar from nowhere.
    #[inline]
    pub(super) fn count_gain(&self, node: usize, amount: f64) {
        add_at(&self.defects, 2 * node, amount);
    }

    pub(super) fn take(&self, node: usize) -> [f64; 2] {
        [0, 1].map(|part| self.defects.cells()[2 * node + part].replace(0.0))
    }
}

impl<const D: usize> Network<D> {
    pub(super) fn new(masks: &Masks<D>, domain: &Domain<D>) -> Self {
        masks.ends().iter().for_each(|end| end.settle_loans());
        let (frame, cells) = (&masks.frame, masks.near(Location::Center, [1; D]));
        let nodes = threads::collect(cells.len(), &|entry, nodes| {
            let index = cells[entry];
            if masks.sealed(index).is_some() {
                return;
            }
            let capacities = masks.ends().map(|end| end.capacity(index));
            let mut node = Node {
                index,
                number: 0,
                capacities,
                excess: [[0.0; 2]; D],
                sweeping: [[None; 2]; D],
            };
            for (axis, by) in directions::<D>() {
                let (high, face) = (usize::from(by > 0), moved(index, axis, by.max(0)));
                let length = frame.step(Location::Center, axis, index[axis], by)
                    * frame.extent(Location::Center, axis, index[axis]);
                node.excess[axis][high] =
                    (1.0 - masks.mean(|end| end.conductance(index, axis, by))) / length.abs();
                let holder =
                    masks.ends().into_iter().rev().find_map(|end| match end.face(axis, face) {
                        Aperture::Whole => None,
                        Aperture::Closed(body) => Some(body),
                        Aperture::Cut(cut) => Some(cut.body),
                    });
                let cells = [moved(face, axis, -1), face];
                let beside = || {
                    masks
                        .ends()
                        .into_iter()
                        .flat_map(|end| cells.map(|cell| end.body_in(cell)))
                        .flatten()
                        .next()
                };
                let moving = holder
                    .or_else(beside)
                    .filter(|&body| !masks.now.bodies[body].body.is_at_rest());
                node.sweeping[axis][high] = moving.map(|body| {
                    let [below, above] = cells.map(|cell| masks.mean(|end| end.capacity(cell)));
                    let is_inner = cells.iter().all(|cell| frame.is_in_box(axis, cell[axis]));
                    let upper = (masks.shifts[body] && is_inner).then(|| below / (below + above));
                    Sweeping { body, solid: 1.0 - masks.mean(|end| end.open(axis, face)), upper }
                });
            }
            nodes.push((index, node));
        });
        let mut nodes = Sparse::new(domain, nodes);
        nodes.values_mut().enumerate().for_each(|(number, node)| node.number = number);
        Self { nodes }
    }

    /// Notes what the fluxes are about to be added to.
    #[inline]
    pub(super) fn keep(&self, notes: &Notes, base: impl Fn(usize) -> f64, block: Block<D>) {
        self.nodes
            .within(block)
            .for_each(|(at, node)| notes.bases.cells()[node.number].set(base(at)));
    }

    /// Puts the fluxes of a step right in a block.
    pub(super) fn correct<T: Real>(
        &self,
        on: &Equations<T, D>,
        bodies: &Bodies<D>,
        notes: &Notes,
        step: &Transfer<'_, T>,
        block: Block<D>,
        carried: Carried<'_>,
    ) {
        let (domain, &Transfer { velocity, from, to, dt, diffusivity, .. }) =
            (&on.sweeper.domain, step);
        let mut motions = Motions::new(bodies, [step.time]);
        for (at, node) in self.nodes.within(block) {
            let (here, mut rate, mut leaving) = (value_at(from, at), 0.0, 0.0);
            let mut rises = Span::of([0.0]);
            for (axis, by) in directions::<D>() {
                let (high, stride) = (usize::from(by > 0), bodies.strides[axis] as usize);
                let rise = value_at(from, at.wrapping_add_signed(by * bodies.strides[axis])) - here;
                rises = rises.join(Span::of([rise]));
                rate -= diffusivity * node.excess[axis][high] * rise;
                let Some(Sweeping { body, solid, upper }) = node.sweeping[axis][high] else {
                    continue;
                };
                let (above, face) = (at + high * stride, moved(node.index, axis, high as isize));
                let whole = value_at(&velocity[axis], above);
                let own = motions
                    .velocity(body, bodies.masks.frame.position(Location::Face(axis), face))[axis];
                let speeds = [whole, if solid < 1.0 { whole - solid * own } else { 0.0 }];
                let [plain, mut right] = carried(Passage { above, stride, axis, speeds }, here);
                if let Some(upper) = upper {
                    let values = [above - stride, above].map(|at| value_at(from, at));
                    right = speeds[1]
                        * (limited_face(speeds[1], values, upper, step.range.ends()) - here);
                }
                let outward = by as f64 / domain.factor(axis, node.index[axis], Factor::Width);
                rate -= outward * (right - plain);
                leaving += outward * (speeds[1] - speeds[0]);
            }
            let base = value_at(&notes.bases, node.number);
            let mut change = (value_at(to, at) - base + dt * rate) / node.capacity();
            if let Some(whole_step) = step.bounded {
                let part = dt / whole_step;
                let beyond = change - change.max(part * rises.least).min(part * rises.greatest);
                notes.count_gain(node.number, -step.share * node.capacity() * beyond / dt);
                change -= beyond;
                // Under a closure, the part that goes with the capacity is counted with all other cells.
                let counted = if on.model.closure.is_some() { node.capacities[1] } else { 0.0 };
                let cell = Cursor::new(domain, domain.row(node.index, 1), 0);
                leaving +=
                    (1.0 - counted) * add_divergence(0.0, 1.0, &cell, &cell.in_each(velocity));
            }
            to.cells()[at].set(T::of(base + change));
            notes.count(node.number, step.share * leaving, here);
        }
    }
}

/// One step of a scalar's transport.
pub(crate) struct Transfer<'a, T> {
    /// With its time.
    pub(crate) velocity: &'a [Buffer<T>],
    pub(crate) time: f64,
    pub(crate) from: &'a Buffer<T>,
    pub(crate) to: &'a Buffer<T>,
    pub(crate) dt: f64,
    pub(crate) diffusivity: f64,
    /// The time for which its rate counts in the end.
    pub(crate) share: f64,
    /// What it is kept within.
    pub(crate) range: Span,
    /// For a bounded scalar, the length of the Euler step that must make no new extreme.
    pub(crate) bounded: Option<f64>,
}
