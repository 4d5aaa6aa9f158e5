//! What passes between the walls and one scalar. The exchange with a given value, or with a solid's, is taken implicitly, so that a
//! cell's nearness to the wall does not shorten the step.

use std::ops::Range;

use staggerflow_engine::raw::{
    AnyPoint, Block, Buffer, Domain, Note, Notes, PointKernel, Sparse, Sweeper,
};
use staggerflow_mesh::{Location, Real};

use super::super::conduction::site_of;
use super::contacts::{Contact, contacts_of};
use super::network::Network;
use super::sparse::DragStep;
use super::{add_at, value_at};
use crate::problem::{Scalar, Thermal};
use crate::solid::{Geometry, Masks, along, directions, dot, moved};
use crate::threads;

/// One body's wall, as one cell has it.
#[derive(Debug, Clone, Copy)]
struct Link<const D: usize> {
    body: usize,
    /// The wall's area over the cell's volume, and that over the resistance between them.
    area: f64,
    conductance: f64,
    foot: [f64; D],
    behind: Option<Interface<D>>,
}

/// Where a link meets a solid that conducts.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Interface<const D: usize> {
    /// The offset of that solid's cell.
    pub(crate) solid: usize,
    /// Along the wall, from where the solid's value lies to where the fluid's does.
    pub(crate) along: [f64; D],
    /// What the fluid gains through a batch, in unit time, for a unit more of the solid's value.
    pub(crate) conductance: f64,
}

#[derive(Debug, Clone)]
struct Fed {
    capacity: f64,
    links: Range<usize>,
    volume: f64,
    is_own: bool,
}

pub(crate) struct Exchange<const D: usize> {
    cells: Sparse<Fed>,
    links: Vec<Link<D>>,
    /// By body.
    thermals: Vec<Option<Thermal>>,
    /// By link, the value of any solid behind it, and what has passed into a unit of the cell's volume.
    references: Notes,
    passed: Notes,
    /// Whether all that the walls are given stays the same, and whether any has a solid behind it.
    is_steady: bool,
    has_solids: bool,
}

/// The solid behind a contact, and the distance of its value from the wall.
fn solid_behind<const D: usize>(
    geometry: &Geometry<D>,
    domain: &Domain<D>,
    contact: &Contact<D>,
) -> Option<(Interface<D>, f64)> {
    let (frame, normal) = (&geometry.frame, contact.normal);
    let inward = directions::<D>()
        .max_by(|a, b| (-normal[a.0] * a.1 as f64).total_cmp(&(-normal[b.0] * b.1 as f64)))?;
    let (cell, center, site) = [0, inward.1].into_iter().find_map(|by| {
        let cell = frame.stored(moved(contact.cell, inward.0, by))?;
        let center = std::array::from_fn(|a| {
            f64::from(a == inward.0) * frame.step(Location::Center, a, contact.cell[a], by)
        });
        site_of(geometry, cell)
            .filter(|site| site.body == contact.body)
            .map(|site| (cell, center, site))
    })?;
    let is_stored = (0..D).all(|a| (0..domain.cells[a] as isize).contains(&cell[a]));
    let to_foot = along(contact.foot, along(center, site.shift, 1.0), -1.0);
    let least = 0.1 * site.share * frame.widths(cell).into_iter().fold(f64::INFINITY, f64::min);
    let solid = is_stored.then(|| domain.row(cell, 1).offset)?;
    Some((
        Interface { solid, along: along(to_foot, normal, -dot(to_foot, normal)), conductance: 0.0 },
        dot(to_foot, normal).max(least),
    ))
}

impl<const D: usize> Exchange<D> {
    pub(super) fn new(
        masks: &Masks<D>,
        domain: &Domain<D>,
        network: &Network<D>,
        scalar: &Scalar<D>,
    ) -> Self {
        let (frame, mut found) = (&masks.frame, Vec::new());
        let ends = &masks.ends()[usize::from(masks.times[0] == masks.times[1])..];
        let thermals = Vec::from_iter(
            masks.now.bodies.iter().map(|placed| placed.body.thermal(&scalar.name).cloned()),
        );
        for (end, geometry) in ends.iter().enumerate() {
            let is_open = |(_, cell): &(_, &crate::solid::CutCell<D>)| {
                cell.pieces.iter().any(|piece| thermals[piece.body].is_some())
            };
            let cells = Vec::from_iter(geometry.cut_cells().filter(is_open));
            let link = |contact: Contact<D>| {
                let fed = frame.stored(contact.fed()).filter(|_| contact.area > 0.0)?;
                let (mut area, mut resistance, mut behind) =
                    (contact.area / frame.volume(fed), contact.distance / scalar.diffusivity, None);
                match thermals[contact.body].as_ref()? {
                    // A solid has been moved to where it will be at the end.
                    Thermal::Conducts(conductor) => {
                        let (interface, depth) = solid_behind(geometry, domain, &contact)
                            .filter(|_| end + 1 == ends.len())?;
                        (behind, resistance) =
                            (Some(interface), resistance + depth / conductor.conductivity());
                    }
                    _ => area /= ends.len() as f64,
                }
                let foot = along(frame.position(Location::Center, contact.cell), contact.foot, 1.0);
                Some((
                    fed,
                    (
                        contact.step,
                        Link {
                            body: contact.body,
                            area,
                            conductance: area / resistance,
                            foot,
                            behind,
                        },
                    ),
                ))
            };
            found.append(&mut threads::collect(cells.len(), &|entry, found| {
                found.extend(
                    contacts_of(geometry, cells[entry].0, cells[entry].1)
                        .into_iter()
                        .filter_map(link),
                );
            }));
        }
        // The order in which the cells come depends on where a rank's frame begins.
        found.sort_by_cached_key(|(_, (step, _))| *step);
        let (found, mut links, mut cells) = (Sparse::new(domain, found), Vec::new(), Vec::new());
        let mut found = found.iter().peekable();
        for (at, node) in network.nodes.iter() {
            let first = links.len();
            while let Some((place, (_, link))) = found.next_if(|(place, _)| *place <= at) {
                links.extend((place == at).then_some(*link));
            }
            let (capacity, volume) = (node.capacity(), frame.volume(node.index));
            let fed = Fed {
                capacity,
                links: first..links.len(),
                volume,
                is_own: domain.owns(node.index),
            };
            cells.extend((links.len() > first).then_some((node.index, fed)));
        }
        let [references, passed] = [(); 2].map(|()| Notes::new(domain, links.len()));
        let varies = |thermal: &Thermal| matches!(thermal, Thermal::Value(given) | Thermal::Flux(given) if given.varies_in_time());
        let (is_steady, has_solids) = (
            !thermals.iter().flatten().any(varies),
            links.iter().any(|link| link.behind.is_some()),
        );
        Self {
            cells: Sparse::new(domain, cells),
            links,
            thermals,
            references,
            passed,
            is_steady,
            has_solids,
        }
    }

    /// What a link's wall is given in a step: its value at the end, or its flux at the start.
    #[inline]
    fn given(&self, link: usize, step: DragStep) -> f64 {
        let link = &self.links[link];
        match &self.thermals[link.body] {
            Some(Thermal::Value(value)) => value.at(link.foot, step.time),
            Some(Thermal::Flux(flux)) => flux.at(link.foot, step.start),
            _ => 0.0,
        }
    }

    /// The rate that the walls add to a cell which would have the value `free` without them, at the end of a step. It books each
    /// link's part.
    #[inline(always)]
    fn rate<T, P: AnyPoint<T, Fed, D>>(&self, cell: P, free: P::Value, step: DragStep) -> P::Value {
        let (mut gain, mut stiffness) = (P::Value::from(0.0), P::Value::from(0.0));
        let links = || (0..).take_while(|&n| cell.any(n, |cell| n < cell.links.len()));
        let number = |n: usize| move |cell: &Fed| cell.links.clone().nth(n);
        // What a link passes for a unit of its wall's value, and for a unit of its flux.
        let weights = |n: usize| {
            cell.numbers(n, |cell| match number(n)(cell).map(|link| &self.links[link]) {
                Some(link) if matches!(self.thermals[link.body], Some(Thermal::Flux(_))) => {
                    [0.0, link.area]
                }
                link => [link.map_or(0.0, |link| link.conductance), 0.0],
            })
        };
        for n in links() {
            let [mut given] = match self.is_steady {
                true => cell.numbers(n, |cell| {
                    [number(n)(cell).map_or(0.0, |link| self.given(link, step))]
                }),
                false => {
                    cell.looked_up(n, number(n), self.links.len(), |link| [self.given(link, step)])
                }
            };
            if self.has_solids {
                given = given + cell.note(&self.references, n, number(n)).get();
            }
            let [conductance, area] = weights(n);
            let part = conductance * (given - free) + area * given;
            (gain, stiffness) = (gain + part, stiffness + conductance);
            cell.note(&self.passed, n, number(n)).add(part * step.share);
        }
        let rate = gain / (cell.numbers(0, |cell| [cell.capacity])[0] + stiffness * step.span);
        for n in links() {
            cell.note(&self.passed, n, number(n))
                .add(weights(n)[0] * -step.share * step.span * rate);
        }
        rate
    }

    /// Applies it to the result of a step, and to any `change` that has this weight in it.
    pub(in super::super) fn hold<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        step: DragStep,
        values: &Buffer<T>,
        change: Option<(&Buffer<T>, f64)>,
        block: Block<D>,
    ) {
        sweeper.visit_points(
            &self.cells,
            Hold { exchange: self, step, values, rates: None, change },
            block,
        );
    }

    /// Adds it to the rates of a state.
    pub(super) fn hold_rates<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        step: DragStep,
        [values, rates]: [&Buffer<T>; 2],
        block: Block<D>,
    ) {
        sweeper.visit_points(
            &self.cells,
            Hold { exchange: self, step, values, rates: Some(rates), change: None },
            block,
        );
    }

    /// Empties the books, and tells of each body and amount.
    pub(super) fn drain<T: Real>(&self, sweeper: &Sweeper<T, D>, mut tell: impl FnMut(usize, f64)) {
        sweeper.collect(&self.passed);
        for (_, cell) in self.cells.iter() {
            for link in cell.links.clone() {
                let passed = self.passed.cells()[link].replace(0.0);
                if cell.is_own {
                    tell(self.links[link].body, cell.volume * passed);
                }
            }
        }
    }

    pub(crate) fn set_references<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        value: &dyn Fn(&Interface<D>) -> f64,
    ) {
        for (link, reference) in self.links.iter().zip(self.references.cells()) {
            link.behind.iter().for_each(|interface| reference.set(value(interface)));
        }
        sweeper.publish_notes(&self.references);
    }

    /// The cells that the walls feed.
    pub(crate) fn fed(&self, domain: &Domain<D>) -> impl Iterator<Item = [isize; D]> {
        self.cells.iter().map(|(at, _)| domain.index_of(at))
    }

    /// A cell's links to solids: the number and the conductance of each, and its interface for a batch of this length.
    fn to_solids(
        &self,
        cell: &Fed,
        span: f64,
    ) -> impl Iterator<Item = (usize, f64, Interface<D>)> + Clone {
        let all: f64 = self.links[cell.links.clone()].iter().map(|link| link.conductance).sum();
        let scale = cell.volume / (1.0 + span * all / cell.capacity);
        cell.links.clone().filter_map(move |number| {
            let Link { conductance, behind, .. } = self.links[number];
            Some((number, conductance, Interface { conductance: scale * conductance, ..behind? }))
        })
    }

    /// Writes by how much each cell's first solid has been above it through a batch, on average. Other ranks can tell from that what
    /// each of its links has passed.
    pub(crate) fn write_surplus<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        span: f64,
        to: &Buffer<T>,
    ) {
        sweeper.collect(&self.passed);
        for (at, cell) in self.cells.iter() {
            let first = self.to_solids(cell, span).find(|link| link.1 > 0.0);
            to.cells()[at].set(T::of(first.map_or(0.0, |(number, conductance, _)| {
                self.passed.cells()[number].get() / (conductance * span)
            })));
        }
    }

    /// Tells of each interface, with what it has passed into the fluid.
    pub(crate) fn interfaces<T: Real>(
        &self,
        span: f64,
        surplus: &Buffer<T>,
        tell: &mut dyn FnMut(&Interface<D>, f64),
    ) {
        for (at, cell) in self.cells.iter() {
            let mut first = None;
            for (number, conductance, interface) in
                self.to_solids(cell, span).filter(|link| link.1 > 0.0)
            {
                let reference = self.references.cells()[number].get();
                let above = reference - *first.get_or_insert(reference) + value_at(surplus, at);
                tell(&interface, cell.volume * conductance * span * above);
            }
        }
    }

    /// Gives the fluid what the solids' `changes` add to the exchange of a batch.
    pub(crate) fn hand_over<T: Real>(&self, span: f64, changes: &Buffer<T>, values: &Buffer<T>) {
        for (at, cell) in self.cells.iter().filter(|(_, cell)| cell.is_own) {
            for (number, _, interface) in self.to_solids(cell, span) {
                let amount =
                    interface.conductance * span * value_at(changes, interface.solid) / cell.volume;
                self.passed.add(number, amount);
                add_at(values, at, amount / cell.capacity);
            }
        }
    }
}

/// With rates, it adds to those and leaves the values alone.
struct Hold<'a, T, const D: usize> {
    exchange: &'a Exchange<D>,
    step: DragStep,
    values: &'a Buffer<T>,
    rates: Option<&'a Buffer<T>>,
    change: Option<(&'a Buffer<T>, f64)>,
}

impl<T: Real, const D: usize> PointKernel<T, Fed, D> for Hold<'_, T, D> {
    #[inline(always)]
    fn run<P: AnyPoint<T, Fed, D>>(&mut self, cell: P) {
        let (here, span) = (cell.get(self.values), self.step.span);
        let rate = self.exchange.rate(
            cell,
            self.rates.map_or(here, |rates| here + cell.get(rates) * span),
            self.step,
        );
        match self.rates {
            Some(rates) => cell.add(rates, rate),
            None => cell.add(self.values, rate * span),
        }
        self.change.into_iter().for_each(|(change, weight)| cell.add(change, rate * span / weight));
    }
}
