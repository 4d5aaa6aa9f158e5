//! One free body, and how its course follows the fluid's load.
//!
//! What a step's true impulses give beyond the planned gain of momentum is a *debt*, which the next step pays. So no momentum is lost, no
//! step is repeated, and the error is one step's debt, which is of second order. With `J` the fluid's impulse in the last step and `Δv`
//! that step's change of velocity, the next change `Δv'` obeys
//!
//! ```text
//! (M + A + C) Δv' = debt + J + A Δv + the body's own forces.
//! ```
//!
//! The added mass `A` and the added damping `C` foresee how the fluid will answer. They need only be large enough: then the lightest body is stable.

use std::sync::Arc;

use nalgebra::{Matrix3, Matrix6, Quaternion, UnitQuaternion, Vector3, Vector6};

use super::Surroundings;
use crate::error::FlowError;
use crate::problem::{Body, BodyState, Course, Mechanics, angular, in_space, joined, linear};
use crate::solid::Placed;

/// `A` is so many times the added mass at the start, with a film of so many cells that the cut faces carry along. The coupling is
/// stable while that is over three quarters of the true mass.
const MARGIN: f64 = 1.5;
const FILM: f64 = 0.06;
/// Beyond that, as in a narrow gap, the debt swings over and grows. Each such step adds more of `A` to `C`, and each other takes some away.
/// A larger `A` would not do, since it feeds slow swings.
const FIRST_ALARM: f64 = 0.1;
const ALARM: f64 = 1.5;
const CALM: f64 = 0.97;
const MOST_ALARM: f64 = 1e3;
/// Bodies in a pack swing against each other, which no one debt shows. So each near wall but the nearest adds up to so much of `A` to `C`.
const CROWDED: f64 = 4.0;
/// `C` is the wall's area and the step, times so many viscosities over the cell's width, and this part of the typical speed.
const WALL_DRAG: f64 = 4.0;
const STIRRING: f64 = 0.2;
/// Derivatives are taken over this part of the typical speed, or of the body's radius.
const NUDGE: f64 = 1e-4;
const NEWTON_STEPS: usize = 3;
/// The numbers that a checkpoint has of one.
pub(super) const MEMORY: usize = 7 * 6 + 4 + 4;

pub(crate) struct FreeBody<const D: usize> {
    /// Among all bodies and their copies.
    pub(crate) number: usize,
    body: Arc<Body<D>>,
    copy: usize,
    pub(crate) course: Course,
    /// That at the start, where its springs are slack.
    first: Course,
    pub(crate) ways: Vec<Vector6<f64>>,
    /// The force of a mean pressure gradient.
    pub(crate) push: Vector3<f64>,
    pub(super) debt: Vector6<f64>,
    /// The fluid's load of late, and the acceleration that went with it.
    load: Vector6<f64>,
    trend: Vector6<f64>,
    /// For each way, the root of the thickness of fluid that its wall carries.
    carried: Vector6<f64>,
    alarm: f64,
    last_dt: f64,
    pub(crate) has_left: bool,
    /// In the step that is planned: its change of velocity for an impulse, and whether it rebounds.
    pub(super) mobility: Matrix6<f64>,
    pub(super) rebounds: bool,
    /// How near it is to all walls but the nearest: each counts for up to one.
    pub(super) crowding: f64,
}

fn in_blocks([a, b, c, d]: [Matrix3<f64>; 4]) -> Matrix6<f64> {
    Matrix6::from_fn(|row, column| [[a, b], [c, d]][row / 3][column / 3][(row % 3, column % 3)])
}

/// A form of a motion in the body's own axes, for one in the box's.
fn turned(form: &Matrix6<f64>, turning: Matrix3<f64>) -> Matrix6<f64> {
    let both = in_blocks([turning, Matrix3::zeros(), Matrix3::zeros(), turning]);
    both * form * both.transpose()
}

impl<const D: usize> FreeBody<D> {
    pub(super) fn new(number: usize, placed: &Placed<D>) -> Option<Self> {
        let (course, zero) = (placed.course?, Vector6::zeros());
        Some(Self {
            number,
            body: placed.body.clone(),
            copy: placed.copy,
            course,
            first: course,
            ways: placed.body.ways(),
            push: Vector3::zeros(),
            debt: zero,
            load: zero,
            trend: zero,
            carried: zero,
            alarm: 0.0,
            last_dt: 0.0,
            has_left: false,
            mobility: Matrix6::zeros(),
            rebounds: false,
            crowding: 0.0,
        })
    }

    pub(crate) fn mechanics(&self) -> &Mechanics<D> {
        self.body.mechanics.as_ref().expect("a body that has a course is free")
    }

    pub(super) fn state(
        &self,
        around: &Surroundings<'_, D>,
        course: &Course,
        time: f64,
    ) -> BodyState<D> {
        self.body.state(self.copy, Some(course), time, around.lag)
    }

    /// A motion in one of its ways that moves its wall by about one.
    pub(crate) fn unit(&self, way: &Vector6<f64>) -> Vector6<f64> {
        joined(linear(way), angular(way) / self.mechanics().figure.radius)
    }

    /// Its momentum, and its angular momentum about its pivot, for a motion.
    fn inertia(&self, turning: Matrix3<f64>) -> Matrix6<f64> {
        let own = self.mechanics();
        let (mass, arm) = (own.mass(), (turning * own.figure.centroid).cross_matrix());
        let about_pivot = turning * own.moments() * turning.transpose() - mass * arm * arm;
        in_blocks([mass * Matrix3::identity(), -mass * arm, mass * arm, about_pivot])
    }

    /// That of the start, without any margin.
    fn added_mass(&self, around: &Surroundings<'_, D>, turning: Matrix3<f64>) -> Matrix6<f64> {
        let (pushed, first) = (
            &self.mechanics().figure.pushed,
            *self.first.orientation.to_rotation_matrix().matrix(),
        );
        let at_start =
            turned(pushed, first).component_mul(&(self.carried * self.carried.transpose()));
        around.density * turned(&at_start, turning * first.transpose())
    }

    /// Takes the added mass from the fluid's answers to an acceleration in each of its ways.
    pub(crate) fn gauge(&mut self, around: &Surroundings<'_, D>, answers: &[f64]) {
        let (figure, first) = (
            self.mechanics().figure.clone(),
            *self.first.orientation.to_rotation_matrix().matrix(),
        );
        let (pushed, dragged) = (turned(&figure.pushed, first), turned(&figure.dragged, first));
        // Neighbours that accelerate with it may hide part of that.
        let least = figure.volume / figure.area;
        self.carried.fill(least.sqrt());
        for (way, answer) in self.ways.iter().zip(answers) {
            let area = way.dot(&(pushed * way)).max(1e-3 * way.dot(&(dragged * way)));
            let thickness = (answer / (around.density * area)).max(least);
            self.carried.zip_apply(way, |carried, part| {
                *carried = if part == 0.0 { *carried } else { thickness.sqrt() }
            });
        }
    }

    /// Its momentum at a time, and the rate of that by all but the fluid and the contacts.
    fn balance(
        &self,
        around: &Surroundings<'_, D>,
        course: &Course,
        push: Vector3<f64>,
        time: f64,
    ) -> [Vector6<f64>; 2] {
        let (own, state) = (self.mechanics(), self.state(around, course, time));
        let (turning, velocity) = (state.turning(), state.velocities());
        let momentum = self.inertia(turning) * velocity;
        let weight = own.mass() * around.gravity
            - around.density * own.figure.volume * around.hydrostatic
            + push;

        let ([stiffness, damping], now) =
            (own.spring.map(|parts| in_space(&parts)), course.at(time));
        let stretch = in_space(&state.position) - linear(&self.first.place);
        let pull = stiffness.component_mul(&stretch) + damping.component_mul(&linear(&velocity));
        let twist = if own.tumbles() {
            (now.orientation / self.first.orientation).scaled_axis()
        } else {
            angular(&now.place)
        };
        let wringing = own.angular_spring[0] * twist + own.angular_spring[1] * angular(&velocity);
        let (force, torque) =
            own.force.as_ref().map_or(([0.0; D], [0.0; 3]), |force| force(&state, time));

        // The pivot, which the torque is about, moves.
        let levers = (turning * own.figure.centroid).cross(&weight)
            - linear(&velocity).cross(&linear(&momentum));
        [
            momentum,
            joined(weight - pull + in_space(&force), levers - wringing + Vector3::from(torque)),
        ]
    }

    /// What its own forces give up to a time, less what it gains at an acceleration.
    fn surplus(
        &self,
        around: &Surroundings<'_, D>,
        acceleration: Vector6<f64>,
        end: f64,
    ) -> Vector6<f64> {
        let course = Course { acceleration, ..self.course };
        let [first, last] =
            [course.time, end].map(|time| self.balance(around, &course, self.push, time));
        0.5 * (end - course.time) * (first[1] + last[1]) - (last[0] - first[0])
    }

    /// Finds its mobility in a step up to a time, with the added damping of a step of `dt`. Returns `A` and `C`.
    fn find_mobility(
        &mut self,
        around: &Surroundings<'_, D>,
        end: f64,
        dt: f64,
    ) -> [Matrix6<f64>; 2] {
        let (state, span) =
            (self.state(around, &self.course, self.course.time), end - self.course.time);
        let (cell, wall) = (
            around.width_at(in_space(&state.position)),
            around.density * turned(&self.mechanics().figure.dragged, state.turning()),
        );
        let mass = MARGIN * self.added_mass(around, state.turning()) + FILM * cell * wall;
        let added = [
            mass,
            (WALL_DRAG * around.viscosity / cell + STIRRING * around.speed) * dt * wall
                + (self.alarm + CROWDED * self.crowding) * mass,
        ];
        let (plain, mut free, mut own) = (
            self.surplus(around, self.course.acceleration, end),
            Matrix6::zeros(),
            Matrix6::zeros(),
        );
        for way in &self.ways {
            let nudge = NUDGE * around.speed * self.unit(way);
            let answer = plain - self.surplus(around, self.course.acceleration + nudge / span, end);
            own += answer / nudge.norm() * way.transpose();
            free += way * way.transpose();
        }
        // The ways in which it is held are only padded, in the units of their neighbours.
        let whole = free * (own + added[0] + added[1]) * free;
        let padding = Vector6::from_fn(|way, _| {
            Some((0..3).map(|a| whole.diagonal()[way / 3 * 3 + a]).sum())
                .filter(|&sum: &f64| sum != 0.0)
                .unwrap_or(1.0)
        });
        let padded = whole + Matrix6::from_diagonal(&padding) * (Matrix6::identity() - free);
        self.mobility = free * padded.try_inverse().unwrap_or(Matrix6::repeat(f64::NAN)) * free;
        added
    }

    /// Brings its acceleration at the start nearer to that which the fluid's present load gives. Returns the size of the change.
    pub(crate) fn release(
        &mut self,
        around: &Surroundings<'_, D>,
        load: Vector6<f64>,
        dt: f64,
    ) -> Result<f64, FlowError> {
        let end = self.course.time + 1e-3 * dt;
        self.find_mobility(around, end, dt);
        let change = self.mobility
            * (load
                + self.surplus(around, self.course.acceleration, end) / (end - self.course.time));
        (self.load, self.trend) = (load, self.course.acceleration);
        self.course.acceleration += change;
        self.require_finite().map(|()| self.size_of(&change))
    }

    /// The most by which a motion moves its wall.
    pub(crate) fn size_of(&self, motion: &Vector6<f64>) -> f64 {
        linear(motion).norm() + self.mechanics().figure.radius * angular(motion).norm()
    }

    /// That of its wall of late, without any rebound.
    pub(crate) fn acceleration(&self) -> f64 {
        self.size_of(&self.trend)
    }

    /// Forgets all steps.
    pub(crate) fn hold_back(&mut self) {
        (self.course.acceleration, self.debt, self.alarm, self.last_dt) =
            (Vector6::zeros(), Vector6::zeros(), 0.0, 0.0);
    }

    /// The part of the last step that this one is. One that is cut short pays only that much of the debt, and tells that little of the load.
    fn fullness(&self, dt: f64) -> f64 {
        (dt / self.last_dt).min(1.0)
    }

    pub(super) fn plan(&mut self, around: &Surroundings<'_, D>, end: f64) -> Result<(), FlowError> {
        let dt = end - self.course.time;
        let [mass, damping] = self.find_mobility(around, end, dt);
        let expected = self.fullness(dt) * self.debt + dt * (self.load + mass * self.trend);
        for _ in 0..NEWTON_STEPS {
            let now = self.course.acceleration;
            let rest = expected + self.surplus(around, now, end) - (mass + damping) * now * dt;
            self.course.acceleration += self.mobility * rest / dt;
        }
        self.rebounds = false;
        self.require_finite()
    }

    /// Takes in the step that is planned. The next one's length is found before this is finished, and must be the same after a restart.
    pub(super) fn follow_plan(&mut self, end: f64) {
        if !self.rebounds {
            self.trend +=
                self.fullness(end - self.course.time) * (self.course.acceleration - self.trend);
        }
    }

    fn require_finite(&self) -> Result<(), FlowError> {
        match self.course.acceleration.iter().all(|part| part.is_finite()) {
            true => Ok(()),
            false => Err(self.body.error(format!(
                "has a force on it that is not finite at t = {}",
                self.course.time
            ))),
        }
    }

    pub(super) fn finish(&mut self, around: &Surroundings<'_, D>, end: f64, impulse: Vector6<f64>) {
        let (dt, old) = (end - self.course.time, self.debt);
        let all = old + impulse + self.surplus(around, self.course.acceleration, end);
        self.debt = self.ways.iter().map(|way| way * way.dot(&all)).sum();
        let [before, both, after] = [[old, old], [old, self.debt], [self.debt; 2]]
            .map(|[a, b]| a.dot(&(self.mobility * b)));
        let is_swinging = after > before && both < -0.9 * (before * after).sqrt();
        self.alarm = if is_swinging {
            (ALARM * self.alarm + FIRST_ALARM).min(MOST_ALARM)
        } else {
            CALM * self.alarm
        };
        // A rebound tells nothing of the load to come.
        if !self.rebounds {
            self.load += self.fullness(dt) * (impulse / dt - self.load);
        }
        (self.course, self.last_dt) = (self.course.at(end), dt);
    }

    pub(super) fn leave(&mut self) {
        self.hold_back();
        (self.course.velocity, self.has_left) = (Vector6::zeros(), true);
    }

    /// The highest at which its own forces make it swing, in radians.
    pub(crate) fn frequency(&self, around: &Surroundings<'_, D>, time: f64) -> f64 {
        let (course, radius) = (self.course.at(time), self.mechanics().figure.radius);
        let (turning, here) = (
            self.state(around, &course, time).turning(),
            self.balance(around, &course, Vector3::zeros(), time)[1],
        );
        let inertia = self.inertia(turning) + self.added_mass(around, turning);
        let squared = |way: &Vector6<f64>| {
            let nudge = NUDGE * radius * self.unit(way);
            let orientation =
                UnitQuaternion::from_scaled_axis(angular(&nudge)) * course.orientation;
            let there = self.balance(
                around,
                &Course { place: course.place + nudge, orientation, ..course },
                Vector3::zeros(),
                time,
            )[1];
            (way.dot(&(there - here)) / nudge.norm()).abs() / way.dot(&(inertia * way))
        };
        self.ways.iter().map(squared).fold(0.0, f64::max).sqrt()
    }

    pub(super) fn memory(&self) -> Vec<f64> {
        let Course { place, orientation, velocity, acceleration, .. } = self.course;
        let vectors =
            [place, velocity, acceleration, self.debt, self.load, self.trend, self.carried];
        let rest = [self.alarm, self.crowding, self.last_dt, self.has_left.into()];
        vectors.iter().flatten().chain(&orientation.coords).chain(&rest).copied().collect()
    }

    pub(super) fn remember(&mut self, memory: &[f64]) {
        let (vectors, rest) = memory.split_at(7 * 6);
        let Course { place, velocity, acceleration, .. } = &mut self.course;
        let all = [
            place,
            velocity,
            acceleration,
            &mut self.debt,
            &mut self.load,
            &mut self.trend,
            &mut self.carried,
        ];
        all.into_iter()
            .zip(vectors.chunks_exact(6))
            .for_each(|(vector, values)| vector.copy_from_slice(values));
        self.course.orientation =
            UnitQuaternion::new_unchecked(Quaternion::new(rest[3], rest[0], rest[1], rest[2]));
        (self.alarm, self.crowding, self.last_dt, self.has_left) =
            (rest[4], rest[5], rest[6], rest[7] > 0.0);
    }
}
