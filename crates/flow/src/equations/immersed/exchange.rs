//! What passes between the walls and one scalar. The exchange with a given value is taken implicitly, so that a cell's nearness
//! to the wall does not shorten the step.

use std::ops::Range;

use staggerflow_engine::raw::{Block, Buffer, Domain};
use staggerflow_mesh::{Location, Real};

use super::contacts::contacts_of;
use super::network::Network;
use super::sparse::{DragStep, Sparse};
use super::{add_at, value_at};
use crate::problem::{Scalar, Thermal};
use crate::solid::{Masks, along};
use crate::threads;

/// One body's wall, as one cell has it.
#[derive(Debug, Clone, Copy)]
struct Link<const D: usize> {
    body: usize,
    /// The wall's area over the cell's volume, and that over the resistance between them.
    area: f64,
    conductance: f64,
    foot: [f64; D],
}

#[derive(Debug, Clone)]
struct Fed {
    capacity: f64,
    links: Range<usize>,
    /// Zero if it is another rank's.
    volume: f64,
}

pub(super) struct Exchange<const D: usize> {
    cells: Sparse<Fed>,
    links: Vec<Link<D>>,
    /// By body.
    thermals: Vec<Option<Thermal>>,
    /// By link, what has passed into a unit of the cell's volume.
    passed: Buffer<f64>,
}

impl<const D: usize> Exchange<D> {
    pub(super) fn new(masks: &Masks<D>, domain: &Domain<D>, network: &Network<D>, scalar: &Scalar<D>) -> Self {
        let (frame, mut found) = (&masks.frame, Vec::new());
        let ends = &masks.ends()[usize::from(masks.times[0] == masks.times[1])..];
        let thermals = Vec::from_iter(masks.now.bodies.iter().map(|placed| placed.body.thermal(&scalar.name).cloned()));
        let is_open = |body: usize| matches!(thermals[body], Some(Thermal::Value(_) | Thermal::Flux(_)));
        for geometry in ends {
            let cells = Vec::from_iter(geometry.cut_cells().filter(|(_, cell)| cell.pieces.iter().any(|piece| is_open(piece.body))));
            let contacts = threads::collect(cells.len(), &|entry, to| contacts_of(geometry, cells[entry].0, cells[entry].1, to));
            for contact in contacts.into_iter().filter(|contact| is_open(contact.body) && contact.area > 0.0) {
                let Some(fed) = frame.stored(contact.fed()) else { continue };
                let area = contact.area / (ends.len() as f64 * frame.volume(fed));
                let foot = along(frame.position(Location::Center, contact.cell), contact.foot, 1.0);
                let conductance = area * scalar.diffusivity / contact.distance;
                // The order in which the cells come depends on where a rank's frame begins.
                found.push((fed, (contact.step, Link { body: contact.body, area, conductance, foot })));
            }
        }
        found.sort_by_key(|(_, (step, _))| *step);
        let (found, mut links, mut cells) = (Sparse::new(domain, found), Vec::new(), Vec::new());
        let mut found = found.iter().peekable();
        for (at, node) in network.nodes.iter() {
            let first = links.len();
            while let Some((place, (_, link))) = found.next_if(|(place, _)| *place <= at) {
                links.extend((place == at).then_some(*link));
            }
            let volume = if domain.owns(node.index) { frame.volume(node.index) } else { 0.0 };
            cells.extend((links.len() > first).then(|| (node.index, Fed { capacity: node.capacity(), links: first..links.len(), volume })));
        }
        Self { cells: Sparse::new(domain, cells), passed: domain.buffer(links.len()), links, thermals }
    }

    /// The rate that the walls add to a cell which would have the value `free` without them, at the end of a step. It books each
    /// link's part.
    #[inline]
    fn rate(&self, cell: &Fed, free: f64, step: DragStep) -> f64 {
        let law = |link: &Link<D>| match &self.thermals[link.body] {
            Some(Thermal::Value(value)) => (link.conductance * (value.at(link.foot, step.time) - free), link.conductance),
            Some(Thermal::Flux(flux)) => (link.area * flux.at(link.foot, step.start), 0.0),
            _ => (0.0, 0.0),
        };
        let (mut gain, mut stiffness) = (0.0, 0.0);
        for number in cell.links.clone() {
            let (part, conductance) = law(&self.links[number]);
            (gain, stiffness) = (gain + part, stiffness + conductance);
            add_at(&self.passed, number, step.booked * part);
        }
        let rate = gain / (cell.capacity + step.span * stiffness);
        for number in cell.links.clone().filter(|_| step.booked != 0.0) {
            let is_stiff = matches!(self.thermals[self.links[number].body], Some(Thermal::Value(_)));
            add_at(&self.passed, number, -step.booked * f64::from(is_stiff) * self.links[number].conductance * step.span * rate);
        }
        rate
    }

    /// Applies it to the result of a step, and tells `changed` of each change.
    pub(super) fn hold<T: Real>(
        &self,
        step: DragStep,
        values: &Buffer<T>,
        block: Block<D>,
        mut changed: impl FnMut(usize, f64),
    ) {
        for (at, cell) in self.cells.within(block) {
            let change = step.span * self.rate(cell, value_at(values, at), step);
            add_at(values, at, change);
            changed(at, change);
        }
    }

    /// Adds it to the rates of a state.
    pub(super) fn hold_rates<T: Real>(
        &self,
        step: DragStep,
        [values, rates]: [&Buffer<T>; 2],
        block: Block<D>,
    ) {
        for (at, cell) in self.cells.within(block) {
            add_at(rates, at, self.rate(cell, value_at(values, at) + step.span * value_at(rates, at), step));
        }
    }

    /// Empties the books, and tells of each body and amount.
    pub(super) fn drain(&self, mut tell: impl FnMut(usize, f64)) {
        for (_, cell) in self.cells.iter() {
            cell.links.clone().for_each(|link| tell(self.links[link].body, cell.volume * self.passed.cells()[link].replace(0.0)));
        }
    }
}
