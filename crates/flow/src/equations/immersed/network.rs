//! The finite volumes of the scalars along the walls, through one batch.
//!
//! The plain grid's fluxes are put right on the faces that are less than whole, and their sum is divided by the cell's capacity.
//! While bodies move, all that is the mean of the batch's two ends, and a cell is given its neighbours' values less its own, so that
//! it stays within their range. The total then has a small *defect*, which is counted here and made up after the batch.

use staggerflow_engine::raw::{
    AnyPoint, Block, Buffer, Domain, Note, Notes, PointKernel, Sparse, Sweeper, per_axis,
};
use staggerflow_mesh::stencil::{Factor, add_divergence};
use staggerflow_mesh::{Location, Number, Real};

use super::super::Equations;
use super::super::bounded::to_face;
use super::super::limited::{added_flux, limited_face};
use super::Bodies;
use super::base::{Base, Keep, Numbered};
use super::rigid::{Rigids, arm};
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

impl<const D: usize> Numbered for Node<D> {
    #[inline(always)]
    fn number(&self) -> usize {
        self.number
    }
}

/// How the plain grid carries a scalar through a face.
#[derive(Clone, Copy)]
pub(crate) enum Carried<'a, T> {
    /// At the mean of its cells, as far as the range of the step allows.
    Central,
    /// From upwind, with these rises along each axis.
    Upwind(&'a [Buffer<T>]),
}

#[derive(Default)]
pub(super) struct Network<const D: usize> {
    pub(super) nodes: Sparse<Node<D>>,
}

/// What one scalar keeps for each node.
pub(super) struct Tallies {
    bases: Notes,
    /// The integrals over time of the fluid that leaves it, times its value and alone.
    pub(super) defects: [Notes; 2],
}

impl Tallies {
    pub(super) fn new<const D: usize>(domain: &Domain<D>, network: &Network<D>) -> Self {
        let notes = || Notes::new(domain, network.nodes.count());
        Self { bases: notes(), defects: [notes(), notes()] }
    }

    /// Counts that a node has gained this much of the scalar from nowhere, and has lost this volume.
    #[inline(always)]
    fn count<T, P: AnyPoint<T, Node<D>, D>, const D: usize>(&self, node: P, parts: [P::Value; 2]) {
        (0..2).for_each(|n| node.note(&self.defects[n], 0, |node| Some(node.number)).add(parts[n]));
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
        Self { nodes: Sparse::new(domain, nodes).numbered(|node, number| node.number = number) }
    }

    /// Notes what the fluxes are about to be added to.
    #[inline]
    pub(super) fn keep<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        tallies: &Tallies,
        base: Base,
        fields: [&Buffer<T>; 2],
        block: Block<D>,
    ) {
        sweeper.visit_points(&self.nodes, Keep { base, fields, notes: &tallies.bases }, block);
    }

    /// Puts the fluxes of a step right in a block.
    pub(super) fn correct<T: Real>(
        &self,
        on: &Equations<T, D>,
        bodies: &Bodies<D>,
        tallies: &Tallies,
        step: &Transfer<'_, T>,
        block: Block<D>,
    ) {
        let motions = Rigids::new(bodies, [step.time]);
        on.sweeper.visit_points(&self.nodes, Correct { on, bodies, motions, tallies, step }, block);
    }
}

/// Counts half of the change of each node's capacity, at its present value.
pub(super) struct Resize<'a, T>(pub(super) &'a Tallies, pub(super) &'a Buffer<T>);

impl<T: Real, const D: usize> PointKernel<T, Node<D>, D> for Resize<'_, T> {
    #[inline(always)]
    fn run<P: AnyPoint<T, Node<D>, D>>(&mut self, node: P) {
        let [half] = node.numbers(0, |node| [0.5 * (node.capacities[1] - node.capacities[0])]);
        self.0.count(node, [half * node.get(self.1), half]);
    }
}

struct Correct<'a, T, const D: usize> {
    on: &'a Equations<T, D>,
    bodies: &'a Bodies<D>,
    motions: Rigids<'a, D, 1>,
    tallies: &'a Tallies,
    step: &'a Transfer<'a, T>,
}

impl<T: Real, const D: usize> Correct<'_, T, D> {
    /// The flux through a face at a speed, less that speed times a value. The face has the cells on both its sides.
    #[inline(always)]
    fn carried<P: AnyPoint<T, Node<D>, D>>(
        &self,
        cells: [P; 2],
        axis: usize,
        speed: P::Value,
        less: P::Value,
    ) -> P::Value {
        let (values, range) = (cells.map(|cell| cell.get(self.step.from)), self.step.range);
        match self.step.carried {
            Carried::Central if range == Span::ALL => {
                speed * ((values[0] + values[1]) * 0.5 - less)
            }
            Carried::Central => {
                speed * ((values[0] + values[1]) * 0.5 - less)
                    + added_flux(speed, values, range.ends().map(Into::into))
            }
            Carried::Upwind(rises) => {
                let on_face = |upwind: usize, sign: f64| {
                    let across = values[1 - upwind] - values[upwind];
                    values[upwind]
                        + to_face(cells[upwind].get(&rises[axis]) * sign - across, across)
                        - less
                };
                speed * P::Value::from(0.0).if_less(speed, on_face(0, 1.0), on_face(1, -1.0))
            }
        }
    }

    /// What a wall's motion adds to the scalar and to the volume that leave through one face, unless it has none there.
    #[inline(always)]
    fn swept<P: AnyPoint<T, Node<D>, D>>(
        &mut self,
        node: P,
        axis: usize,
        high: usize,
    ) -> Option<[P::Value; 2]> {
        let (key, masks, zero) = (2 * axis + high, &self.bodies.masks, P::Value::from(0.0));
        let sweeping = move |node: &Node<D>| node.sweeping[axis][high];
        let [motion] = self.motions.at(node, key, move |node| Some(sweeping(node)?.body))?;
        let arm = node.numbers(key, |node| {
            let position =
                masks.frame.position(Location::Face(axis), moved(node.index, axis, high as isize));
            sweeping(node).map_or([0.0; D], |face| arm(&masks.now.bodies[face.body], position))
        });
        let [outward, solid, upper] = node.numbers(key, |node| {
            let outward = (2.0 * high as f64 - 1.0)
                / self.on.sweeper.domain.factor(axis, node.index[axis], Factor::Width);
            sweeping(node)
                .map_or([0.0; 3], |face| [outward, face.solid, face.upper.unwrap_or(-1.0)])
        });
        let above = node.moved(high as isize * self.bodies.strides[axis]);
        let (cells, here) =
            ([above.moved(-self.bodies.strides[axis]), above], node.get(self.step.from));
        let whole = above.get(&self.step.velocity[axis]);
        let own = solid.if_less(1.0.into(), whole - solid * motion.at(axis, arm), zero);
        let mut right = self.carried(cells, axis, own, here);
        if node.any(key, |node| sweeping(node).is_some_and(|face| face.upper.is_some())) {
            let (values, range) = (
                cells.map(|cell| cell.get(self.step.from)),
                self.step.range.ends().map(Into::into),
            );
            right =
                upper.if_less(zero, right, own * (limited_face(own, values, upper, range) - here));
        }
        Some([outward * (right - self.carried(cells, axis, whole, here)), outward * (own - whole)])
    }
}

impl<T: Real, const D: usize> PointKernel<T, Node<D>, D> for Correct<'_, T, D> {
    #[inline(always)]
    fn run<P: AnyPoint<T, Node<D>, D>>(&mut self, node: P) {
        let (step @ &Transfer { velocity, from, to, dt, diffusivity, .. }, zero) =
            (self.step, P::Value::from(0.0));
        let (here, [mut rate, mut leaving, mut least, mut greatest, mut gain]) =
            (node.get(from), [zero; 5]);
        let has_swept =
            node.any(0, |node| node.sweeping.as_flattened().iter().any(Option::is_some));
        for (axis, by) in directions::<D>() {
            let (high, rise) =
                (usize::from(by > 0), node.moved(by * self.bodies.strides[axis]).get(from) - here);
            (least, greatest) = (least.min(rise), greatest.max(rise));
            rate = rate
                - node.numbers(2 * axis + high, |node| [node.excess[axis][high]])[0]
                    * diffusivity
                    * rise;
            if has_swept && let Some([carried, volume]) = self.swept(node, axis, high) {
                (rate, leaving) = (rate - carried, leaving + volume);
            }
        }
        let base = node.note(&self.tallies.bases, 0, |node| Some(node.number)).get();
        let [capacity, last] = node.numbers(0, |node| [node.capacity(), node.capacities[1]]);
        let mut change = (node.get(to) - base + rate * dt) / capacity;
        if let Some(whole_step) = step.bounded {
            let part = dt / whole_step;
            let beyond = change - change.max(least * part).min(greatest * part);
            (gain, change) = (capacity * -step.share * beyond / dt, change - beyond);
            // Under a closure, the part that goes with the capacity is counted with all other cells.
            let counted = if self.on.model.closure.is_some() { last } else { zero };
            let velocity: [_; D] = per_axis(|a| node.samples(&velocity[a]));
            leaving = leaving
                + (-counted + 1.0)
                    * add_divergence(zero, 1.0.into(), &node.spacing(|node| node.index), &velocity);
        }
        node.set(to, base + change);
        self.tallies.count(node, [gain + leaving * step.share * here, leaving * step.share]);
    }
}

/// One step of a scalar's transport.
pub(crate) struct Transfer<'a, T> {
    /// With its time.
    pub(crate) velocity: &'a [Buffer<T>],
    pub(crate) time: f64,
    pub(crate) from: &'a Buffer<T>,
    pub(crate) to: &'a Buffer<T>,
    pub(crate) carried: Carried<'a, T>,
    pub(crate) dt: f64,
    pub(crate) diffusivity: f64,
    /// The time for which its rate counts in the end.
    pub(crate) share: f64,
    /// What it is kept within.
    pub(crate) range: Span,
    /// For a bounded scalar, the length of the Euler step that must make no new extreme.
    pub(crate) bounded: Option<f64>,
}
