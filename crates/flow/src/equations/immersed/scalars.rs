//! What the bodies do to the scalars.

use staggerflow_engine::raw::{Block, Buffer, Domain};
use staggerflow_mesh::{Location, Real};

use super::super::{Equations, Moment, State, Update, limited, scalar_field};
use super::carrying::Carrying;
use super::exchange::Exchange;
use super::lines::collect;
use super::network::{Carried, Network, Notes, Passage, Transfer};
use super::sparse::{DragStep, Links};
use super::{Bodies, add_at, value_at};
use crate::problem::{Scalar, Span};
use crate::solid::{Masks, moved};

struct Treatment<const D: usize> {
    notes: Notes,
    exchange: Exchange<D>,
    /// What makes its diffusion of second order near the walls.
    narrowing: Links,
}

#[derive(Default)]
pub(super) struct Scalars<const D: usize> {
    network: Network<D>,
    carrying: Carrying,
    each: Vec<Treatment<D>>,
}

impl<const D: usize> Scalars<D> {
    pub(super) fn new(masks: &Masks<D>, domain: &Domain<D>, scalars: &[Scalar<D>]) -> Self {
        if scalars.is_empty() {
            return Self::default();
        }
        let (network, is_high) = (Network::new(masks, domain), domain.order.is_high());
        let treat = |scalar: &Scalar<D>| {
            let axes = if is_high && !scalar.is_monotone() { 0..D } else { 0..0 };
            Treatment {
                notes: Notes::new(domain, &network),
                exchange: Exchange::new(masks, domain, &network, scalar),
                narrowing: collect(masks, domain, Location::Center, axes, &|line, found| {
                    line.narrow_diffusion(Location::Center, scalar.diffusivity, found)
                }),
            }
        };
        let each = scalars.iter().map(treat).collect();
        Self {
            network,
            carrying: if is_high { Carrying::new(masks, domain) } else { Carrying::default() },
            each,
        }
    }

    pub(super) fn count(&self) -> usize {
        self.each.len()
    }

    #[inline]
    pub(super) fn keep(&self, number: usize, base: impl Fn(usize) -> f64, block: Block<D>) {
        self.network.keep(&self.each[number].notes, base, block);
    }

    /// Empties the books, and tells of each body, scalar and amount.
    pub(super) fn drain(&self, mut tell: impl FnMut(usize, usize, f64)) {
        for (number, scalar) in self.each.iter().enumerate() {
            scalar.exchange.drain(|body, amount| tell(body, number, amount));
        }
    }
}

impl<const D: usize> Bodies<D> {
    /// Corrects the fluxes of a scalar that the stages carry.
    pub(super) fn correct_scalar<T: Real>(
        &self,
        on: &Equations<T, D>,
        number: usize,
        stage: &Update,
        [y, z]: [&State<T, D>; 2],
        block: Block<D>,
    ) {
        let (domain, field) = (&on.sweeper.domain, scalar_field::<D>(number));
        let (from, to, limits) = (&y[field], &z[field], on.limits[number]);
        self.scalars.each[number].narrowing.add(stage.dt, [from, to], block);
        self.scalars.carrying.correct(domain, stage.dt, on.pivot(number), y, [from, to], block);
        let carried = |Passage { above, stride, speeds, .. }: Passage, here: f64| {
            let values = [above - stride, above].map(|at| value_at(from, at));
            let limit = |speed: f64| {
                if limits == Span::ALL {
                    0.0
                } else {
                    limited::added_flux(speed, values, limits.ends())
                }
            };
            speeds.map(|speed| speed * (0.5 * (values[0] + values[1]) - here) + limit(speed))
        };
        let share = if matches!(stage.end, Moment::At(_)) { stage.share } else { 0.0 };
        let diffusivity = on.scalars[number].diffusivity;
        let step = Transfer {
            velocity: y,
            time: stage.time,
            from,
            to,
            dt: stage.dt,
            diffusivity,
            share,
            range: limits,
            bounded: None,
        };
        self.transfer(on, number, &step, block, &carried);
    }

    /// Notes what the fluxes of a bounded scalar are about to be added to.
    pub(in super::super) fn keep_scalar(
        &self,
        number: usize,
        base: &dyn Fn(usize) -> f64,
        block: Block<D>,
    ) {
        self.scalars.keep(number, base, block);
    }

    pub(in super::super) fn transfer<T: Real>(
        &self,
        on: &Equations<T, D>,
        number: usize,
        step: &Transfer<'_, T>,
        block: Block<D>,
        carried: Carried<'_>,
    ) {
        self.scalars.network.correct(
            on,
            self,
            &self.scalars.each[number].notes,
            step,
            block,
            carried,
        );
    }

    /// Applies the walls to the result of a step, and to any `change` that has this weight in it.
    pub(in super::super) fn exchange<T: Real>(
        &self,
        number: usize,
        step: DragStep,
        values: &Buffer<T>,
        change: Option<(&Buffer<T>, f64)>,
        block: Block<D>,
    ) {
        self.scalars.each[number].exchange.hold(step, values, block, |at, amount| {
            change.into_iter().for_each(|(change, weight)| add_at(change, at, amount / weight));
        });
    }

    pub(in super::super) fn exchange_of(&self, number: usize) -> &Exchange<D> {
        &self.scalars.each[number].exchange
    }

    pub(super) fn exchange_rates<T: Real>(
        &self,
        number: usize,
        step: DragStep,
        fields: [&Buffer<T>; 2],
        block: Block<D>,
    ) {
        self.scalars.each[number].exchange.hold_rates(step, fields, block);
    }

    /// Writes a scalar's values in the cells whose capacities change in this batch into its defect, which takes their mean at its
    /// start and at its end.
    pub(crate) fn count_resizing<T: Real>(&self, number: usize, values: &Buffer<T>) {
        for (at, node) in self.scalars.network.nodes.iter() {
            let half = 0.5 * (node.capacities[1] - node.capacities[0]);
            self.scalars.each[number].notes.count(node.number, half, value_at(values, at));
        }
    }

    /// Empties a scalar's defect, and tells of each of this rank's cells: what it has gained from nowhere, and what a scalar of one
    /// would have.
    pub(crate) fn take_defect(
        &self,
        domain: &Domain<D>,
        number: usize,
        tell: &mut dyn FnMut([f64; 2]),
    ) {
        for (_, node) in self.scalars.network.nodes.iter() {
            let parts = self.scalars.each[number].notes.take(node.number);
            if domain.owns(node.index) {
                tell(parts.map(|part| part * self.masks.frame.volume(node.index)));
            }
        }
    }
}

impl<T: Real, const D: usize> Equations<T, D> {
    /// Brings the field of the cells' capacities up to date with the bodies.
    pub(in super::super) fn fill_capacities(&self) {
        let (Some(bodies), Some(capacities)) = (&self.bodies, &self.capacities) else { return };
        let geometry = &bodies.masks.now;
        self.sweeper.for_each_row(Location::Center, &|row| {
            let is_clear = geometry.is_row_clear(row.start);
            for (value, x) in capacities.row(row).iter().zip(0..) {
                value.set(T::of(if is_clear {
                    1.0
                } else {
                    f64::from(geometry.solid(moved(row.start, 0, x)).is_none())
                }));
            }
        });
        bodies
            .scalars
            .network
            .nodes
            .iter()
            .for_each(|(at, node)| capacities.cells()[at].set(T::of(node.capacities[1])));
    }
}
