//! What the fluid does to each body. It is the momentum that the walls take out of the equations, so
//! it needs no integral over a surface.

use std::array;

use staggerflow_engine::raw::{Buffer, Cursor};
use staggerflow_mesh::stencil::{self, Offset, Samples, SecondOrder};
use staggerflow_mesh::{Location, Real};

use super::Snapshot;
use crate::equations::Bodies;
use crate::problem::{cross, rate_of};
use crate::quantity::Quantity;
use crate::solid::{Opening, directions, moved};

/// What the fluid does to a body. In 2D it is for a unit of span.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Load<const D: usize> {
    /// That of the pressure and the friction on its wetted surface.
    pub force: [f64; D],
    /// About its pivot. In 2D only the last component exists.
    pub torque: [f64; 3],
    /// For each scalar, how much passes from the body into the fluid in unit time: heat, if the
    /// scalar has a specific heat.
    pub fluxes: Vec<f64>,
}

/// The values around a face, behind a call. The stencils read a hundred, on few faces.
#[derive(Clone, Copy)]
struct Called<'a>(&'a dyn Fn(Offset) -> f64);

impl Samples<f64> for Called<'_> {
    fn at(&self, offset: Offset) -> f64 {
        (self.0)(offset)
    }
}

/// The rate that the stencils of second order give a face, with the pressure below it and above it.
#[inline(never)]
fn stencil_rate<const D: usize>(
    (face, axis): (Cursor<'_, D>, usize),
    (velocity, pressure): ([Called<'_>; D], [f64; 2]),
    (viscosity, eddies): (f64, Option<Called<'_>>),
) -> f64 {
    let (spacing, location) = (SecondOrder(&face), Location::Face(axis));
    let pressure = Called(&|offset| pressure[(1 + offset.along(axis)) as usize]);
    let mut rate = stencil::add_gradient(0.0, -1.0, &spacing, &pressure, axis);
    rate = stencil::add_laplacian(rate, viscosity, &spacing, &velocity[axis], location);
    rate = stencil::add_convection(rate, -1.0, &spacing, &velocity, axis);
    match eddies {
        Some(eddies) => {
            stencil::add_stress_divergence(rate, 1.0, &spacing, (&eddies, &velocity), axis)
        }
        None => rate,
    }
}

/// A face that a body holds.
struct Contact<const D: usize> {
    axis: usize,
    index: [isize; D],
    body: usize,
    /// The part of its rate that the body takes, and the part of its volume that the body fills.
    taken: f64,
    solid: f64,
    /// The rate at which its slip dies away, only because the wall comes nearer.
    approach: f64,
}

impl<T: Real, const D: usize> Snapshot<'_, T, D> {
    /// `forces` are those of the terms, if there are any. `span` is about a step.
    pub(crate) fn loads(
        &self,
        bodies: &Bodies<D>,
        forces: Option<&[Buffer<T>]>,
        span: f64,
    ) -> Vec<Load<D>> {
        let (passage, width) = (&bodies.passage, 6 + self.equations.scalars.len());
        let mut sums = vec![0.0; width * bodies.all().count()];
        for axis in 0..D {
            let (location, Some(held)) = (Location::Face(axis), bodies.held(axis)) else {
                continue;
            };
            let is_exposed = |index: [isize; D]| {
                passage.is_wet(axis, index)
                    || directions::<D>()
                        .any(|(a, by)| passage.solid(location, moved(index, a, by)).is_none())
            };
            let covered = passage.near(location, (0, 0)).into_iter().filter_map(|index| {
                let body = passage.solid(location, index).filter(|_| is_exposed(index))?;
                Some(Contact { axis, index, body, taken: 1.0, solid: 1.0, approach: 0.0 })
            });
            let beside = held.openings.iter().enumerate().map(|(entry, &(index, _, opening))| {
                let approach = self
                    .approach(bodies, (location, index), &opening)
                    .clamp(-span.recip(), span.recip());
                let gate = held.gate_closing_at(passage, entry, approach * opening.open);
                let taken = 1.0 - gate.weight(bodies.grip(self.time, span));
                Contact { axis, index, body: opening.body, taken, solid: opening.solid, approach }
            });
            for contact in
                covered.chain(beside).filter(|contact| self.is_own_unknown(location, contact.index))
            {
                let (force, arm) = self.force_at(bodies, &contact, forces, span);
                let force: [f64; 3] = array::from_fn(|a| if a == axis { force } else { 0.0 });
                let parts = force.into_iter().chain(cross(arm, force));
                sums[width * contact.body..]
                    .iter_mut()
                    .zip(parts)
                    .for_each(|(sum, part)| *sum += part);
            }
        }
        for number in 0..self.equations.scalars.len() {
            self.fluxes(bodies, number, &mut |body, flux| sums[width * body + 6 + number] += flux);
        }
        self.partition().peers().sum(&mut sums);
        let load = |sums: &[f64]| Load {
            force: array::from_fn(|a| sums[a]),
            torque: array::from_fn(|a| sums[3 + a]),
            fluxes: sums[6..].into(),
        };
        sums.chunks(width).map(load).collect()
    }

    fn approach(
        &self,
        bodies: &Bodies<D>,
        (location, index): (Location, [isize; D]),
        opening: &Opening<D>,
    ) -> f64 {
        if !bodies.passage.shifts[opening.body] {
            return 0.0;
        }
        let point = bodies.passage.now.bodies[opening.body]
            .unwrapped(self.equations.sweeper.domain.position(location, index));
        let velocity = bodies.motion(opening.body, self.time).velocity_at(point);
        (0..D).map(|a| velocity[a] * opening.steepness[a]).sum()
    }

    /// Whether this rank owns a point, and it is on no side of the box.
    pub(super) fn is_own_unknown(&self, location: Location, index: [isize; D]) -> bool {
        let domain = &self.equations.sweeper.domain;
        let is_on_side = |a: usize| {
            location.is_on_faces(a)
                && !self.grid().axes()[a].is_periodic()
                && domain.first[a] + index[a] == 0
        };
        domain
            .owned(Location::Center)
            .iter()
            .enumerate()
            .all(|(a, owned)| owned.contains(&index[a]) && !is_on_side(a))
    }

    /// A face's part of the force, and its arm.
    fn force_at(
        &self,
        bodies: &Bodies<D>,
        contact: &Contact<D>,
        forces: Option<&[Buffer<T>]>,
        span: f64,
    ) -> (f64, [f64; 3]) {
        let (&Contact { axis, index, body, taken, solid, approach }, domain) =
            (contact, &self.equations.sweeper.domain);
        let (location, face) = (Location::Face(axis), Cursor::new(domain, domain.row(index, 1), 0));
        let pressure = [-1, 0].map(|by| {
            let cell = moved(index, axis, by);
            match bodies.passage.sealed(cell) {
                Some(_) => 0.0,
                None => self.value(Quantity::Pressure, cell) / self.datums.density,
            }
        });
        let around = |field| {
            let near = face.around::<T>(field);
            move |offset: Offset| near.at(offset)
        };
        let velocity: [_; D] = array::from_fn(|a| around(&self.state[a]));
        let eddies = self.equations.eddies.as_ref().map(|eddies| around(&eddies.viscosity));
        let stress = stencil_rate(
            (face, axis),
            (velocity.each_ref().map(|u| Called(u)), pressure),
            (self.equations.medium.viscosity(), eddies.as_ref().map(|eddies| Called(eddies))),
        );
        let weight = self.datums.pressure.gradient[axis]
            + forces.map_or(0.0, |forces| face.get(&forces[axis]));

        let point = bodies.passage.now.bodies[body].unwrapped(domain.position(location, index));
        let motion = bodies.motion(body, self.time);
        let own = motion.velocity_at(point);
        let quickening = rate_of(
            |time| bodies.motion(body, time).velocity_at(point)[axis],
            self.time,
            bodies.long_lag(),
        );
        let slip = face.get(&self.state[axis]) - own[axis];
        let held_back = stress + weight - quickening + slip * (span.recip() + approach);
        // The fluid that the body stands in for needs a force too, which is no part of the load.
        let inertia = quickening + cross(motion.spin, own)[axis] - weight;
        let volume = self.grid().control_volume(location, domain.global(index));
        (volume * (taken * held_back + solid * inertia), motion.arm(point))
    }

    /// Tells `add` of what each cell beside a body gets of a scalar from it.
    fn fluxes(&self, bodies: &Bodies<D>, number: usize, add: &mut dyn FnMut(usize, f64)) {
        let (domain, passage, field) =
            (&self.equations.sweeper.domain, &bodies.passage, D + 1 + number);
        let (scalar, values) = (&self.equations.scalars[number], &self.state[field]);
        let has_value =
            |&body: &usize| passage.now.bodies[body].body.value_of(&scalar.name).is_some();
        let openings = bodies.held(field).into_iter().flat_map(|held| &held.openings);
        for &(index, _, opening) in openings {
            if opening.open == 0.0 || !self.is_own_unknown(Location::Center, index) {
                continue;
            }
            let cell = Cursor::new(domain, domain.row(index, 1), 0);
            let scale = scalar.diffusivity
                * self.grid().control_volume(Location::Center, domain.global(index));
            let given = bodies.value(
                field,
                opening.body,
                domain.position(Location::Center, index),
                self.time,
            );
            let drag = passage.frame.coupling(Location::Center, index) * (1.0 - opening.open)
                / opening.open;
            add(opening.body, scale * drag * (given - cell.get(values)));
            for (axis, by) in directions::<D>() {
                if let Some(body) =
                    passage.now.owner(Location::Center, moved(index, axis, by)).filter(has_value)
                {
                    let link = cell.gap(axis, by.max(0))
                        * passage.frame.extent(Location::Center, axis, index[axis]);
                    add(body, scale * (cell.moved(axis, by).get(values) - cell.get(values)) / link);
                }
            }
        }
    }
}
