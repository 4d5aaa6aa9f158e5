//! A scalar inside the bodies that conduct it: conjugate heat transfer.
//!
//! The solid has a field of its own, so a cut cell has a value on either side of its wall. Through a batch the fluid sees the
//! solid as it was at the start. The solid then takes one implicit Euler step with just what has passed, so its diffusivity never
//! shortens the step. What its own change would have added to the exchange is part of that step too, and is handed to the fluid.
//! The two therefore balance exactly, are stable at any ratio of capacities, and have a steady state that no step affects.
//!
//! The solids stay on the host, also when a device has the fluid.

mod carry;
mod nodes;
mod solve;

use std::slice;

use staggerflow_engine::raw::{Buffer, Cursor, Domain};
use staggerflow_mesh::{Location, Real};

use super::immersed::Interface;
use super::{Bodies, Equations, State, add_at, value_at};
use crate::problem::{Conductor, Thermal};
use crate::solid::{Fit, Geometry, dot};
use nodes::Nodes;

pub(crate) use nodes::{conductor_in, site_of};

/// A solid is thin where it fills no cell to this part. Its values then lie nearly in a plane, and a fit is stiffened by so much.
const THICK: f64 = 0.9;
const THIN_VARIANCE: f64 = 0.2;

/// The solids of one scalar.
pub(crate) struct Conduction<T, const D: usize> {
    pub(crate) scalar: usize,
    pub(crate) values: Buffer<T>,
    /// The fastest change in the last batch.
    pub(crate) rate: f64,
    nodes: Nodes<D>,
}

/// The solids of all scalars that have any.
pub(crate) struct Solids<T, const D: usize> {
    pub(crate) each: Vec<Conduction<T, D>>,
    /// A field to work in for each axis.
    work: Vec<Buffer<T>>,
}

impl<T, const D: usize> Default for Solids<T, D> {
    fn default() -> Self {
        Self { each: Vec::new(), work: Vec::new() }
    }
}

impl<T: Real, const D: usize> Solids<T, D> {
    pub(super) fn new(on: &Equations<T, D>) -> Self {
        let conducts = |&number: &usize| {
            let mut bodies = on.bodies.iter().flat_map(|bodies| bodies.all());
            bodies.any(|body| {
                matches!(body.thermal(&on.scalars[number].name), Some(Thermal::Conducts(_)))
            })
        };
        let new = |scalar| Conduction {
            scalar,
            values: on.sweeper.buffer(),
            rate: 0.0,
            nodes: Nodes::default(),
        };
        let each = Vec::from_iter((0..on.scalars.len()).filter(conducts).map(new));
        Self {
            work: (0..if each.is_empty() { 0 } else { D }).map(|_| on.sweeper.buffer()).collect(),
            each,
        }
    }

    pub(crate) fn of(&self, scalar: usize) -> Option<&Conduction<T, D>> {
        self.each.iter().find(|solid| solid.scalar == scalar)
    }
}

impl<T: Real, const D: usize> Conduction<T, D> {
    fn value_in(&self, domain: &Domain<D>, cell: [isize; D]) -> f64 {
        Cursor::new(domain, domain.row(cell, 1), 0).get(&self.values)
    }

    /// The plane that fits a body's own cells around one, at a point so far from that one's centre.
    pub(crate) fn fit(
        &self,
        on: &Equations<T, D>,
        geometry: &Geometry<D>,
        (body, cell): (usize, [isize; D]),
        offset: [f64; D],
    ) -> Option<(f64, [f64; D])> {
        let (frame, domain) = (&geometry.frame, &on.sweeper.domain);
        let (mut fit, mut is_thin) = (Fit::new(frame.widths(cell), false), true);
        for steps in staggerflow_mesh::box_indices::<isize, D>(std::array::from_fn(|_| -1..2)) {
            let Some(there) = frame.stored(std::array::from_fn(|a| cell[a] + steps[a])) else {
                continue;
            };
            let Some(site) = site_of(geometry, there).filter(|site| site.body == body) else {
                continue;
            };
            let place = std::array::from_fn(|a| {
                frame.step(Location::Center, a, cell[a], steps[a]) + site.shift[a] - offset[a]
            });
            is_thin &= site.share < THICK;
            fit.add(place, site.share, self.value_in(domain, there));
        }
        if is_thin {
            fit.stiffen(THIN_VARIANCE);
        }
        fit.solve()
    }

    /// Gives the fluid's walls the values that it has behind them. Its halo must be valid.
    fn show(&self, on: &Equations<T, D>, bodies: &Bodies<D>, gradients: &[Buffer<T>]) {
        let (domain, geometry) = (&on.sweeper.domain, &bodies.masks.now);
        for node in self.nodes.all.iter().filter(|node| node.is_on_wall) {
            let gradient = self
                .fit(on, geometry, (node.site.body, node.index), node.site.shift)
                .map_or([0.0; D], |fit| fit.1);
            gradients
                .iter()
                .zip(gradient)
                .for_each(|(field, part)| field.cells()[node.offset].set(T::of(part)));
        }
        on.sweeper.fetch_halos(gradients, domain.halo * domain.reach);
        bodies.exchange_of(self.scalar).set_references(&on.sweeper, &|face: &Interface<D>| {
            let gradient = std::array::from_fn(|a| value_at(&gradients[a], face.solid));
            value_at(&self.values, face.solid) + dot(gradient, face.along)
        });
    }

    /// Takes the step of a batch, after the fluid's.
    fn step(
        &mut self,
        on: &Equations<T, D>,
        bodies: &Bodies<D>,
        fluid: &Buffer<T>,
        work: &[Buffer<T>],
        [start, end]: [f64; 2],
    ) {
        let (sweeper, span, scalar) = (&on.sweeper, end - start, self.scalar);
        // A link joins two centres. The gradients that bring the values there are still in `work`.
        let rises = &work[0];
        for node in &self.nodes.all {
            let gradient = || std::array::from_fn(|a| value_at(&work[a], node.offset));
            let rise = if node.site.share < 1.0 { dot(gradient(), node.site.shift) } else { 0.0 };
            rises.cells()[node.offset].set(T::of(rise));
        }
        sweeper.fetch_halos(slice::from_ref(rises), 1);
        let (mut gains, mut stiffness) =
            self.nodes.rates(on, scalar, [&self.values, rises], [start, end]);
        let (surplus, change) = (&work[0], &work[1]);
        bodies.exchange_of(scalar).write_surplus(sweeper, span, surplus);
        sweeper.fetch_halos(slice::from_ref(surplus), 2);
        bodies.exchange_of(scalar).interfaces(span, surplus, &mut |face, passed| {
            if let Some(node) = self.nodes.number_at(face.solid) {
                gains[node] -= passed / span;
                stiffness[node] += face.conductance;
            }
        });
        stiffness
            .iter_mut()
            .zip(&self.nodes.all)
            .for_each(|(stiffness, node)| *stiffness += node.mass / span);
        let changes = solve::solve(on, &self.nodes, &stiffness, gains, change);

        for (node, &found) in self.nodes.all.iter().zip(&changes) {
            change.cells()[node.offset].set(T::of(found));
            add_at(&self.values, node.offset, found);
        }
        sweeper.fetch_halos(slice::from_ref(change), 1);
        bodies.exchange_of(scalar).hand_over(span, change, fluid);
        let mut fastest =
            [changes.iter().fold(0.0, |most: f64, change| most.max(change.abs())) / span];
        sweeper.domain.partition.peers().max(&mut fastest);
        self.rate = fastest[0];
    }
}

impl<T: Real, const D: usize> Equations<T, D> {
    /// Gives the solids their initial values.
    pub(crate) fn start_solids(&self, time: f64) {
        let Some(bodies) = &self.bodies else { return };
        for solid in &self.solids.each {
            for node in &solid.nodes.all {
                let (scalar, body) =
                    (&self.scalars[solid.scalar], &bodies.masks.now.bodies[node.site.body].body);
                let given = conductor_in(body, &scalar.name)
                    .and_then(|conductor: &Conductor| conductor.initial.as_ref());
                solid.values.cells()[node.offset]
                    .set(T::of(given.unwrap_or(&scalar.initial).at(node.place, time)));
            }
        }
    }

    /// Brings the solids' cells up to date with the bodies.
    pub(super) fn place_solids(&mut self) {
        let mut solids = std::mem::take(&mut self.solids);
        for (solid, bodies) in solids.each.iter_mut().zip(self.bodies.iter().cycle()) {
            solid.nodes = Nodes::new(self, bodies, solid.scalar);
        }
        self.solids = solids;
    }

    /// Lets the fluid see the solids as they are now.
    pub(crate) fn show_solids(&self) {
        for (solid, bodies) in self.solids.each.iter().zip(self.bodies.iter().cycle()) {
            self.sweeper.on_host([], [], || {
                self.fetch_halos(slice::from_ref(&solid.values), self.sweeper.domain.halo);
                solid.show(self, bodies, &self.solids.work);
            });
        }
    }

    /// Moves the solids' values with their bodies, from the start of a batch to its end.
    pub(crate) fn carry_solids(&self, times: [f64; 2]) {
        let Some(bodies) = self.bodies.as_ref().filter(|_| self.has_moving_solid()) else { return };
        self.sweeper.on_host([], [], || {
            self.solids.each.iter().for_each(|solid| solid.carry(self, bodies, times))
        });
        self.show_solids();
    }

    pub(crate) fn has_moving_solid(&self) -> bool {
        let mut bodies = self
            .bodies
            .iter()
            .filter(|_| !self.solids.each.is_empty())
            .flat_map(|bodies| bodies.all());
        bodies.any(|body| {
            !body.is_at_rest()
                && body.thermals.iter().any(|(_, thermal)| matches!(thermal, Thermal::Conducts(_)))
        })
    }

    /// Takes the solids through a batch that the fluid has made. Returns whether there are any.
    pub(crate) fn conduct(&mut self, state: &State<T, D>, times: [f64; 2]) -> bool {
        let mut solids = std::mem::take(&mut self.solids);
        let is_work_shared = solids.each.len() > 1;
        for (solid, bodies) in solids.each.iter_mut().zip(self.bodies.iter().cycle()) {
            let (sweeper, fluid) = (&self.sweeper, &state.scalars()[solid.scalar]);
            let fed = sweeper.spots(&mut bodies.exchange_of(solid.scalar).fed(&sweeper.domain), 0);
            sweeper.fetch_at(&[fluid], &fed);
            sweeper.on_host([], [], || {
                if is_work_shared {
                    solid.show(self, bodies, &solids.work);
                }
                solid.step(self, bodies, fluid, &solids.work, times);
            });
            sweeper.send_at(&[fluid], &fed);
        }
        self.solids = solids;
        self.show_solids();
        !self.solids.each.is_empty() && {
            self.fill_ghosts(state, times[1]);
            true
        }
    }
}
