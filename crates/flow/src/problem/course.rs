//! How a free body moves through one step: at a constant acceleration.

use std::array;

use nalgebra::{Matrix3, UnitQuaternion, Vector3, Vector6};

use super::{Body, BodyState, Motion};

/// A state at a time, and an acceleration. It counts only for the ways in which the body is free.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Course {
    pub(crate) time: f64,
    /// The pivot's position, and the integral of the angular velocity.
    pub(crate) place: Vector6<f64>,
    pub(crate) orientation: UnitQuaternion<f64>,
    pub(crate) velocity: Vector6<f64>,
    pub(crate) acceleration: Vector6<f64>,
}

pub(crate) fn linear(six: &Vector6<f64>) -> Vector3<f64> {
    six.xyz()
}

pub(crate) fn angular(six: &Vector6<f64>) -> Vector3<f64> {
    Vector3::new(six[3], six[4], six[5])
}

pub(crate) fn joined(linear: Vector3<f64>, angular: Vector3<f64>) -> Vector6<f64> {
    Vector6::new(linear.x, linear.y, linear.z, angular.x, angular.y, angular.z)
}

pub(crate) fn in_space(vector: &[f64]) -> Vector3<f64> {
    Vector3::from_fn(|axis, _| vector.get(axis).copied().unwrap_or(0.0))
}

pub(crate) fn in_box<const D: usize>(vector: Vector3<f64>) -> [f64; D] {
    array::from_fn(|axis| vector[axis])
}

impl Course {
    /// The same course, from another time on.
    pub(crate) fn at(&self, time: f64) -> Self {
        let span = time - self.time;
        if span == 0.0 {
            return *self;
        }
        let way = span * (self.velocity + 0.5 * span * self.acceleration);
        let orientation = UnitQuaternion::from_scaled_axis(angular(&way)) * self.orientation;
        Self {
            time,
            place: self.place + way,
            orientation: UnitQuaternion::new_normalize(*orientation),
            velocity: self.velocity + span * self.acceleration,
            ..*self
        }
    }
}

impl<const D: usize> BodyState<D> {
    pub(crate) fn motion(&self) -> Motion<D> {
        Motion { center: self.position, velocity: self.velocity, spin: self.angular_velocity }
    }

    pub(crate) fn velocities(&self) -> Vector6<f64> {
        joined(in_space(&self.velocity), self.angular_velocity.into())
    }

    pub(crate) fn turning(&self) -> Matrix3<f64> {
        Matrix3::from_fn(
            |row, a| if row < D && a < D { self.rotation[row][a] } else { f64::from(row == a) },
        )
    }
}

impl<const D: usize> Body<D> {
    /// That of a copy at the start, if it is free.
    pub(crate) fn first_course(&self, copy: usize, time: f64) -> Option<Course> {
        let own = self.mechanics.as_ref()?;
        Some(Course {
            time,
            place: joined(
                in_space(&self.center(time)) + in_space(&self.offset(copy)),
                Vector3::zeros(),
            ),
            orientation: UnitQuaternion::from_scaled_axis(
                Vector3::from(self.axis) * self.angle.at([], time),
            ),
            velocity: joined(in_space(&own.velocity), own.spin.into()),
            acceleration: Vector6::zeros(),
        })
    }

    /// That of a copy, from its course where it is free. `lag` is as for its [`motion`](Self::motion).
    pub(crate) fn state(
        &self,
        copy: usize,
        course: Option<&Course>,
        time: f64,
        lag: f64,
    ) -> BodyState<D> {
        let (given, angle) = (self.motion(time, lag), self.angle.at([], time));
        let mut state = BodyState {
            position: array::from_fn(|a| given.center[a] + self.offset(copy)[a]),
            velocity: given.velocity,
            rotation: self.rotation(angle),
            angle,
            angular_velocity: given.spin,
        };
        let Some((own, course)) = self.mechanics.as_ref().zip(course.map(|course| course.at(time)))
        else {
            return state;
        };
        for a in (0..D).filter(|&a| own.slides(a)) {
            (state.position[a], state.velocity[a]) = (course.place[a], course.velocity[a]);
        }
        if own.spins() {
            let matrix = course.orientation.to_rotation_matrix();
            state.rotation = array::from_fn(|row| array::from_fn(|a| matrix[(row, a)]));
            state.angle += angular(&course.place).dot(&Vector3::from(self.axis));
            state.angular_velocity = angular(&course.velocity).into();
        }
        state
    }
}
