//! What keeps free bodies apart: lubrication where a gap is under a cell, and then a contact without friction.
//!
//! Both are impulses along the normal, which Gauss and Seidel's method finds for the velocities at the end of a step. So neither limits that step.

use std::f64::consts::{PI, SQRT_2};

use nalgebra::{Vector3, Vector6};

use super::touch::{Other, Touch, others, touches};
use super::{FreeBody, Surroundings};
use crate::problem::{in_space, joined};
use crate::threads;

/// The gaps at which a body touches a side and another body, in cells. Between two bodies a narrower one can miss the grid's points,
/// and the fluid that it holds then has no way out.
const SKIN: f64 = 0.1;
const SKIN_OF_PAIR: f64 = 1.1;
/// The part of a deeper touch that one step undoes, and the part of the typical speed that this may take.
const RELIEF: f64 = 0.2;
const GENTLE: f64 = 0.02;
/// Walls that meet at under this part of the typical speed do not rebound.
const SOFT: f64 = 0.05;
const MOST_SWEEPS: usize = 200;

pub(super) struct Contact {
    /// Each free body of the two, with what an impulse of one gives it.
    sides: Vec<(usize, Vector6<f64>)>,
    /// The speed at which the walls would part at the end of the step without any contact, and the least that they may.
    parting: f64,
    least: f64,
    /// The impulse of lubrication, for a speed of one.
    drag: f64,
    is_impact: bool,
    nearness: f64,
    impulse: f64,
    /// Whether the walls touch.
    is_hard: bool,
}

/// The force for a speed of one that the grid misses in a gap, after Brenner (1961) and Jeffrey and Onishi (1981).
fn lubrication<const D: usize>(viscosity: f64, radius: f64, gap: f64, cell: f64) -> f64 {
    let whole = |gap: f64| {
        if D == 2 { 3.0 * SQRT_2 * (radius / gap).powf(1.5) } else { 6.0 * radius * radius / gap }
    };
    PI * viscosity * (whole(gap.max(SKIN * cell)) - whole(cell)).max(0.0)
}

/// Those of the planned step up to a time.
pub(super) fn find<const D: usize>(
    bodies: &[FreeBody<D>],
    around: &Surroundings<'_, D>,
    end: f64,
) -> Vec<Contact> {
    let Some(start) = bodies.first().map(|body| body.course.time) else { return Vec::new() };
    let speed = |body: &FreeBody<D>| {
        body.size_of(&body.course.at(end).velocity).max(body.size_of(&body.course.velocity))
    };
    let way = 3.0 * (end - start) * bodies.iter().map(speed).fold(around.speed, f64::max);
    threads::collect(bodies.len(), &|own, found| {
        let body = &bodies[own];
        let range = way
            + 2.0 * SKIN_OF_PAIR * around.width_at(in_space(&around.placed[body.number].center));
        for other in others(body, around, range).filter(|_| !body.has_left) {
            let all = touches(body, other, around, range).into_iter();
            found.extend(all.filter_map(|touch| {
                Contact::new(bodies, (own, other), &touch, around, [start, end])
            }));
        }
    })
}

impl Contact {
    fn new<const D: usize>(
        bodies: &[FreeBody<D>],
        (own, other): (usize, Other),
        touch: &Touch,
        around: &Surroundings<'_, D>,
        times: [f64; 2],
    ) -> Option<Self> {
        let (mut sides, mut speeds, mut restitution) = (Vec::new(), [0.0; 2], 1.0_f64);
        let mut add = |number: usize, point: Vector3<f64>, normal: Vector3<f64>| {
            let (placed, free) = (
                &around.placed[number],
                bodies.binary_search_by_key(&number, |body| body.number).ok(),
            );
            let state = |time: f64| {
                free.map_or_else(
                    || placed.state(time, around.lag),
                    |free| bodies[free].state(around, &bodies[free].course, time),
                )
            };
            let lever =
                joined(normal, (point - in_space(&state(times[0]).position)).cross(&normal));
            (0..2).for_each(|end| speeds[end] += lever.dot(&state(times[end]).velocities()));
            if let Some(free) = free {
                restitution = restitution.min(bodies[free].mechanics().restitution);
                sides.push((free, lever));
            }
        };
        add(bodies[own].number, touch.point, touch.normal);
        if let Other::Body(number) = other {
            let image = around.placed[number].unwrapped(around.wrapped(touch.point));
            add(number, in_space(&image), -touch.normal);
        }
        if sides.iter().any(|&(free, _)| bodies[free].has_left) {
            return None;
        }

        let (dt, cell) = (
            times[1] - times[0],
            around.widths_at(touch.point).component_mul(&touch.normal).norm(),
        );
        let skin = if let Other::Side(_) = other { SKIN } else { SKIN_OF_PAIR };
        // It must be able to stop within the next step.
        let least = (skin * cell - touch.gap) / dt - 0.5 * speeds[0];
        let is_impact = speeds[0] < least.min(-SOFT * around.speed);
        let least = if least > 0.0 { (RELIEF * least).min(GENTLE * around.speed) } else { least };
        let least = least.max(if is_impact { -restitution * speeds[0] } else { f64::MIN });
        let drag = touch.curvature.map_or(0.0, |curvature| {
            // Flat walls count as no flatter than the body is large.
            let radius = (D - 1) as f64
                / curvature.max((D - 1) as f64 / (2.0 * bodies[own].mechanics().figure.radius));
            dt * lubrication::<D>(around.density * around.viscosity, radius, touch.gap, cell)
        });
        Some(Self {
            sides,
            parting: speeds[1],
            least,
            drag,
            is_impact,
            nearness: touch
                .curvature
                .map_or(0.0, |_| (1.0 - touch.gap / (2.0 * SKIN_OF_PAIR * cell)).clamp(0.0, 1.0)),
            impulse: 0.0,
            is_hard: false,
        })
    }

    /// The speed at which an impulse of one parts the walls, unless no freedom leads away.
    fn mobility<const D: usize>(&self, bodies: &[FreeBody<D>]) -> Option<f64> {
        let (mut along, mut free) = (0.0, 0.0);
        for (body, lever) in &self.sides {
            let body = &bodies[*body];
            along += lever.dot(&(body.mobility * lever));
            free += body
                .mobility
                .diagonal()
                .dot(&body.unit(&Vector6::repeat(1.0)).map(|part| part.powi(-2)));
        }
        (along > 1e-4 * free).then_some(along)
    }
}

/// Changes the impulses until each is what `wanted` makes of its contact, of the speed that the others add, and of its own mobility.
/// `changes` are those of the bodies' velocities.
fn relax<const D: usize>(
    contacts: &mut [Contact],
    bodies: &mut [FreeBody<D>],
    changes: &mut [Vector6<f64>],
    wanted: &dyn Fn(&mut Contact, f64, f64) -> f64,
) {
    let mobilities = Vec::from_iter(contacts.iter().map(|contact| contact.mobility(bodies)));
    for _ in 0..MOST_SWEEPS {
        let (mut largest, mut latest) = (0.0_f64, 0.0_f64);
        for (contact, &mobility) in contacts.iter_mut().zip(&mobilities) {
            let Some(mobility) = mobility else { continue };
            let speed: f64 =
                contact.sides.iter().map(|(body, lever)| lever.dot(&changes[*body])).sum();
            let change =
                wanted(contact, speed - mobility * contact.impulse, mobility) - contact.impulse;
            contact.impulse += change;
            for (body, lever) in &contact.sides {
                changes[*body] += bodies[*body].mobility * lever * change;
                bodies[*body].debt += lever * change;
            }
            (largest, latest) = (
                largest.max(mobility * contact.impulse.abs()),
                latest.max(mobility * change.abs()),
            );
        }
        if latest <= 1e-6 * largest {
            return;
        }
    }
}

/// Adds them to the planned courses.
pub(super) fn resolve<const D: usize>(
    contacts: &mut [Contact],
    bodies: &mut [FreeBody<D>],
    end: f64,
) {
    let mut changes = vec![Vector6::zeros(); bodies.len()];
    relax(contacts, bodies, &mut changes, &|contact, added, mobility| {
        let parting = contact.parting + added;
        let (viscous, hard) = (
            -contact.drag * parting / (1.0 + contact.drag * mobility),
            (contact.least - parting) / mobility,
        );
        contact.is_hard = hard > viscous;
        viscous.max(hard)
    });
    for (body, change) in bodies.iter_mut().zip(changes) {
        body.course.acceleration += change / (end - body.course.time);
    }
    for (body, _) in contacts
        .iter()
        .filter(|contact| contact.is_hard && contact.is_impact)
        .flat_map(|contact| &contact.sides)
    {
        bodies[*body].rebounds = true;
    }
}

/// Walls that touch have borne whatever it took, and not what was foreseen. So they take on the debts along their normals.
pub(super) fn settle<const D: usize>(contacts: &mut Vec<Contact>, bodies: &mut [FreeBody<D>]) {
    bodies.iter_mut().for_each(|body| body.crowding = 0.0);
    let mut nearest = vec![0.0_f64; bodies.len()];
    for contact in contacts.iter() {
        for &(body, _) in &contact.sides {
            bodies[body].crowding += contact.nearness.min(nearest[body]);
            nearest[body] = nearest[body].max(contact.nearness);
        }
    }
    contacts.retain(|contact| contact.is_hard);
    let mut changes = Vec::from_iter(bodies.iter().map(|body| body.mobility * body.debt));
    relax(contacts, bodies, &mut changes, &|_, added, mobility| (-added / mobility).max(0.0));
}
