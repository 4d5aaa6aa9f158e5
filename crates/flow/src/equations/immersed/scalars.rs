//! What the bodies do to the scalars.

use staggerflow_engine::raw::{Block, Buffer, Domain, Row, Sweeper};
use staggerflow_mesh::{Location, Real};

use super::super::{Equations, Moment, State, Update, scalar_field};
use super::Bodies;
use super::base::Base;
use super::carrying::Carrying;
use super::exchange::Exchange;
use super::lines::collect;
use super::links::Links;
use super::network::{Carried, Network, Resize, Tallies, Transfer};
use crate::problem::Scalar;
use crate::solid::{Masks, moved};

struct Treatment<const D: usize> {
    tallies: Tallies,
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
                tallies: Tallies::new(domain, &network),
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

    /// Empties the books, and tells of each body, scalar and amount.
    pub(super) fn drain<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        mut tell: impl FnMut(usize, usize, f64),
    ) {
        for (number, scalar) in self.each.iter().enumerate() {
            scalar.exchange.drain(sweeper, |body, amount| tell(body, number, amount));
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
        let (sweeper, field) = (&on.sweeper, scalar_field::<D>(number));
        let (from, to, limits) = (&y[field], &z[field], on.limits[number]);
        self.scalars.each[number].narrowing.add(sweeper, stage.dt, [from, to], block);
        self.scalars.carrying.correct(sweeper, stage.dt, on.pivot(number), y, [from, to], block);
        let share = if matches!(stage.end, Moment::At(_)) { stage.share } else { 0.0 };
        let diffusivity = on.scalars[number].diffusivity;
        let step = Transfer {
            velocity: y,
            time: stage.time,
            from,
            to,
            carried: Carried::Central,
            dt: stage.dt,
            diffusivity,
            share,
            range: limits,
            bounded: None,
        };
        self.transfer(on, number, &step, block);
    }

    /// Notes what the fluxes of a scalar are about to be added to.
    #[inline]
    pub(in super::super) fn keep_scalar<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        number: usize,
        base: Base,
        fields: [&Buffer<T>; 2],
        block: Block<D>,
    ) {
        self.scalars.network.keep(sweeper, &self.scalars.each[number].tallies, base, fields, block);
    }

    #[inline(never)]
    pub(in super::super) fn transfer<T: Real>(
        &self,
        on: &Equations<T, D>,
        number: usize,
        step: &Transfer<'_, T>,
        block: Block<D>,
    ) {
        self.scalars.network.correct(on, self, &self.scalars.each[number].tallies, step, block);
    }

    pub(in super::super) fn exchange_of(&self, number: usize) -> &Exchange<D> {
        &self.scalars.each[number].exchange
    }

    /// Writes a scalar's values in the cells whose capacities change in this batch into its defect, which takes their mean at its
    /// start and at its end.
    pub(crate) fn count_resizing<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        number: usize,
        values: &Buffer<T>,
    ) {
        sweeper.visit_points(
            &self.scalars.network.nodes,
            Resize(&self.scalars.each[number].tallies, values),
            sweeper.whole(),
        );
    }

    /// Empties a scalar's defect, and tells of each of this rank's cells: what it has gained from nowhere, and what a scalar of one
    /// would have.
    pub(crate) fn take_defect<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        number: usize,
        tell: &mut dyn FnMut([f64; 2]),
    ) {
        let defects = &self.scalars.each[number].tallies.defects;
        defects.iter().for_each(|notes| sweeper.collect(notes));
        for (_, node) in self.scalars.network.nodes.iter() {
            let parts = defects.each_ref().map(|notes| notes.cells()[node.number].take());
            if sweeper.domain.owns(node.index) {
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
        let fill = |row: Row<D>| {
            let is_clear = geometry.is_row_clear(row.start);
            for (value, x) in capacities.row(row).iter().zip(0..) {
                value.set(T::of(if is_clear {
                    1.0
                } else {
                    f64::from(geometry.solid(moved(row.start, 0, x)).is_none())
                }));
            }
        };
        self.sweeper.on_host([], [capacities], || {
            self.sweeper.for_each_row(Location::Center, &fill);
            bodies
                .scalars
                .network
                .nodes
                .iter()
                .for_each(|(at, node)| capacities.cells()[at].set(T::of(node.capacities[1])));
        });
    }
}
