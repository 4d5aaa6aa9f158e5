//! What the fluid does to each body. It is the momentum that the walls take out of the equations, so
//! it needs no integral over a surface.

use std::array;

use staggerflow_engine::raw::{Buffer, Cursor};
use staggerflow_mesh::stencil::{self, Factor, SecondOrder};
use staggerflow_mesh::{Location, Real};

use super::Snapshot;
use crate::equations::{Bodies, Contact, is_own_unknown, scalar_field};
use crate::problem::{Motion, cross, rate_from, rate_times};
use crate::solid::{directions, moved};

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

/// The rate that the stencils of second order give a face, but for the pressure.
#[inline(never)]
fn stencil_rate<T: Real, const D: usize>(
    face: Cursor<'_, D>,
    axis: usize,
    state: &[Buffer<T>],
    viscosity: f64,
    eddies: Option<&Buffer<T>>,
) -> f64 {
    let (spacing, velocity) = (SecondOrder(&face), face.in_each(state));
    let rate =
        stencil::add_laplacian(0.0, viscosity, &spacing, &velocity[axis], Location::Face(axis));
    let rate = stencil::add_convection(rate, -1.0, &spacing, &velocity, axis);
    match eddies.map(|eddies| face.around(eddies)) {
        Some(eddies) => {
            stencil::add_stress_divergence(rate, 1.0, &spacing, (&eddies, &velocity), axis)
        }
        None => rate,
    }
}

/// How a body moves now, and at two times soon after that are this far apart.
struct Course<const D: usize>([Motion<D>; 3], f64);

impl<T: Real, const D: usize> Snapshot<'_, T, D> {
    /// `forces` are those of the terms, if there are any. `span` is about a step.
    pub(crate) fn loads(
        &self,
        bodies: &Bodies<D>,
        forces: Option<&[Buffer<T>]>,
        span: f64,
    ) -> Vec<Load<D>> {
        let (count, width) = (bodies.all().count(), 6 + self.equations.scalars.len());
        let (times, lag) = rate_times(self.time, bodies.long_lag());
        let course = |body: usize| Course(times.map(|time| bodies.motion(body, time)), lag);
        let (courses, mut sums) =
            (Vec::from_iter((0..count).map(course)), vec![0.0; width * count]);
        for contact in bodies.contacts(&self.equations.sweeper.domain) {
            let (force, arm) = self.force_at(bodies, contact, &courses[contact.body], forces, span);
            let force: [f64; 3] = array::from_fn(|a| if a == contact.axis { force } else { 0.0 });
            let parts = force.into_iter().chain(cross(arm, force));
            sums[width * contact.body..].iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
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

    /// Of a face whose body has this velocity there: the part of its rate that the body takes, the part of its
    /// volume that the body fills, and the rate at which its slip dies away only because the wall comes nearer.
    fn shares(
        &self,
        bodies: &Bodies<D>,
        contact: &Contact<D>,
        own: [f64; 3],
        span: f64,
    ) -> [f64; 3] {
        let Some((entry, held)) = contact.opening.zip(bodies.held(contact.axis)) else {
            return [1.0, 1.0, 0.0];
        };
        let (_, _, opening) = held.openings[entry];
        let approach = match bodies.masks.shifts[contact.body] {
            true => (0..D).map(|a| own[a] * opening.steepness[a]).sum(),
            false => 0.0_f64,
        };
        let approach = approach.clamp(-span.recip(), span.recip());
        let wall_drag = held.wall_drag_closing_at(&bodies.masks, entry, approach * opening.open);
        [1.0 - wall_drag.weight(bodies.drag_step(self.time, span)), opening.solid, approach]
    }

    /// A face's part of the force, and its arm.
    fn force_at(
        &self,
        bodies: &Bodies<D>,
        contact: &Contact<D>,
        Course(motions, lag): &Course<D>,
        forces: Option<&[Buffer<T>]>,
        span: f64,
    ) -> (f64, [f64; 3]) {
        let (on, axis) = (self.equations, contact.axis);
        let face = Cursor::new(&on.sweeper.domain, on.sweeper.domain.row(contact.index, 1), 0);
        let [below, above] = [0, 1].map(|side| match contact.is_wet[side] {
            true => self.kinematic_pressure(face.moved(axis, side as isize - 1)),
            false => 0.0,
        });
        let eddies = on.eddies.as_ref().map(|eddies| &eddies.viscosity);
        let stress = (below - above)
            * on.sweeper.domain.factor(axis, contact.index[axis], Factor::InverseGap)
            + stencil_rate(face, axis, self.state, on.medium.viscosity(), eddies);
        let weight = self.datums.pressure.gradient[axis]
            + forces.map_or(0.0, |forces| face.get(&forces[axis]));

        let point = bodies.masks.now.bodies[contact.body].unwrapped(contact.position);
        let velocities @ [own, ..] = motions.map(|motion| motion.velocity_at(point));
        let quickening = rate_from(velocities.map(|velocity| velocity[axis]), *lag);
        let [taken, solid, approach] = self.shares(bodies, contact, own, span);
        let slip = face.get(&self.state[axis]) - own[axis];
        let held_back = stress + weight - quickening + slip * (span.recip() + approach);
        // The fluid that the body stands in for needs a force too, which is no part of the load.
        let inertia = quickening + cross(motions[0].spin, own)[axis] - weight;
        (contact.volume * (taken * held_back + solid * inertia), motions[0].arm(point))
    }

    /// Tells `add` of what each cell beside a body gets of a scalar from it.
    fn fluxes(&self, bodies: &Bodies<D>, number: usize, add: &mut dyn FnMut(usize, f64)) {
        let (domain, masks, field) =
            (&self.equations.sweeper.domain, &bodies.masks, scalar_field::<D>(number));
        let (scalar, values) = (&self.equations.scalars[number], &self.state[field]);
        let has_value =
            |&body: &usize| masks.now.bodies[body].body.value_of(&scalar.name).is_some();
        let openings = bodies.held(field).into_iter().flat_map(|held| &held.openings);
        for &(index, _, opening) in openings {
            if opening.open == 0.0 || !is_own_unknown(domain, Location::Center, index) {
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
            let drag =
                masks.frame.coupling(Location::Center, index) * (1.0 - opening.open) / opening.open;
            add(opening.body, scale * drag * (given - cell.get(values)));
            for (axis, by) in directions::<D>() {
                if let Some(body) =
                    masks.now.owner(Location::Center, moved(index, axis, by)).filter(has_value)
                {
                    let link = cell.gap(axis, by.max(0))
                        * masks.frame.extent(Location::Center, axis, index[axis]);
                    add(body, scale * (cell.moved(axis, by).get(values) - cell.get(values)) / link);
                }
            }
        }
    }
}
