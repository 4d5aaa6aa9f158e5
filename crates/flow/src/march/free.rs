//! What free bodies ask of a march: their release, their course before each step, and the fluid's impulse after it.

use nalgebra::Vector6;
use staggerflow_mesh::Real;

use super::{March, Solved};
use crate::control::Extremes;
use crate::dynamics::{FreeBodies, Surroundings};
use crate::equations::MECHANICAL;
use crate::error::FlowError;
use crate::problem::{Hydrostatic, in_space};
use crate::warning::Warning;

/// The added mass is found from an acceleration that is this many times the flow's own, beside which a solve's tolerance is small.
const TRIAL: f64 = 10.0;
/// The first acceleration is iterated for until it changes by this part.
const RELEASED: f64 = 1e-3;
const MOST_RELEASES: usize = 16;

impl<T: Real, const D: usize> March<T, D> {
    fn surroundings(&self) -> Option<Surroundings<'_, D>> {
        let (problem, bodies) = (&self.control.problem, self.equations.bodies.as_ref()?);
        let borne: [f64; D] = std::array::from_fn(|a| {
            if problem.is_periodic(a) {
                problem.gravity[a]
            } else {
                self.datums.pressure.gradient[a]
            }
        });
        Some(Surroundings {
            grid: self.grid(),
            boundaries: &self.equations.boundaries,
            placed: &bodies.masks.now.bodies,
            lag: bodies.lag,
            density: self.datums.density,
            viscosity: self.equations.medium.viscosity(),
            speed: self.control.extremes.speed.max(problem.reference_speed),
            gravity: in_space(&problem.gravity),
            hydrostatic: in_space(&borne),
        })
    }

    /// Lets some work change the free bodies, if there are any, and gives the fluid their courses.
    fn with_free<R: Default>(
        &mut self,
        work: impl FnOnce(&mut FreeBodies<D>, &Surroundings<'_, D>) -> R,
    ) -> R {
        let mut free = std::mem::take(&mut self.free);
        let result = self
            .surroundings()
            .filter(|_| !free.each.is_empty())
            .map(|around| work(&mut free, &around));
        self.free = free;
        self.steer_bodies(false);
        result.unwrap_or_default()
    }

    fn steer_bodies(&mut self, have_jumped: bool) {
        let Some(bodies) = &mut self.equations.bodies else { return };
        self.free
            .each
            .iter()
            .for_each(|body| bodies.masks.steer(body.number, body.course, have_jumped));
    }

    /// A body's force and torque in real units, from the sums of the books.
    fn load_in(&self) -> impl Fn(&[f64], usize) -> Vector6<f64> + use<T, D> {
        let (density, columns) = (self.datums.density, MECHANICAL + self.equations.scalars.len());
        move |sums, body| density * Vector6::from_column_slice(&sums[columns * body..][..6])
    }

    /// Along a periodic axis a force stands for a mean pressure gradient, which pushes a body by the volume that the grid gives it.
    fn find_pushes(&mut self) {
        let (problem, time) = (&self.control.problem, self.time());
        let is_pushed = |a: usize| {
            problem.is_periodic(a)
                && (problem.force[a].as_constant() != Some(0.0) || self.driving_force(a).is_some())
        };
        let Some(bodies) = self
            .equations
            .bodies
            .as_ref()
            .filter(|_| !self.free.each.is_empty() && (0..D).any(is_pushed))
        else {
            return;
        };
        let (sizes, driving) = (
            bodies.masks.sizes(&self.equations.sweeper.domain),
            [0, 1, 2].map(|a| self.driving_force(a).unwrap_or(0.0)),
        );
        for body in &mut self.free.each {
            let center = bodies.masks.now.bodies[body.number].center;
            for a in (0..D).filter(|&a| problem.is_periodic(a)) {
                body.push[a] = self.datums.density
                    * sizes[body.number][0]
                    * (problem.force[a].at(center, time) + driving[a]);
            }
        }
    }

    pub(crate) fn require_bodies_apart(&self) -> Result<(), FlowError> {
        self.surroundings().map_or(Ok(()), |around| self.free.require_apart(&around))
    }

    /// Gauges their added masses, and finds the accelerations with which they start.
    pub(crate) fn release_bodies(&mut self) -> Result<(), FlowError> {
        let Some(most_ways) = self.free.each.iter().map(|body| body.ways.len()).max() else {
            return Ok(());
        };
        let loads =
            |march: &mut Self| march.book_loads(Self::renew_pressure_around, Hydrostatic::NONE);
        let (load_in, dt) = (self.load_in(), self.control.wanted_dt());
        let trial = TRIAL * self.control.step_rates().motion_dt().powi(-2)
            / self.control.stability.sharpness();

        self.find_pushes();
        self.with_free(|free, _| free.present().for_each(|body| body.hold_back()));
        let (held, mut answers) = (loads(self)?, vec![Vec::new(); self.free.each.len()]);
        for number in 0..=most_ways {
            for body in self.free.present() {
                body.course.acceleration =
                    body.ways.get(number).map_or(Vector6::zeros(), |way| trial * body.unit(way));
            }
            self.steer_bodies(false);
            let Some(tried) = (number < most_ways).then(|| loads(self)).transpose()? else { break };
            for (body, answers) in self.free.each.iter().zip(&mut answers) {
                let (answer, tried) = (
                    load_in(&held, body.number) - load_in(&tried, body.number),
                    body.course.acceleration,
                );
                answers.push(answer.dot(&tried) / tried.norm_squared());
            }
        }
        self.with_free(|free, around| {
            free.each
                .iter_mut()
                .zip(&answers)
                .for_each(|(body, answers)| body.gauge(around, answers))
        });

        let mut sums = held;
        for _ in 0..MOST_RELEASES {
            let changes = self.with_free(|free, around| {
                Vec::from_iter(
                    free.present()
                        .map(|body| body.release(around, load_in(&sums, body.number), dt)),
                )
            });
            let change = changes
                .into_iter()
                .try_fold(0.0, |most, change| change.map(|change| change.max(most)))?;
            if change <= RELEASED * self.largest_acceleration() {
                break;
            }
            sums = loads(self)?;
        }
        self.solve_for(Solved::Pressure)?;
        self.control.extremes = self.measure()?;
        Ok(())
    }

    fn largest_acceleration(&self) -> f64 {
        self.free.each.iter().map(|body| body.acceleration()).fold(0.0, f64::max)
    }

    /// Has the step follow their springs and their accelerations.
    pub(super) fn follow_free_bodies(&self, extremes: &mut Extremes) {
        let Some(around) = self.surroundings() else { return };
        let present = self.free.each.iter().filter(|body| !body.has_left);
        extremes.terms.frequency = present
            .map(|body| body.frequency(&around, self.time()))
            .fold(extremes.terms.frequency, f64::max);
        extremes.force = extremes.force.max(self.largest_acceleration());
    }

    pub(super) fn plan_bodies(&mut self, end: f64) -> Result<(), FlowError> {
        self.find_pushes();
        self.with_free(|free, around| free.plan(around, end).err()).map_or(Ok(()), Err)
    }

    /// `given` is this rank's part of what the step's books hold.
    pub(super) fn finish_bodies(&mut self, mut given: Vec<f64>) -> Result<(), FlowError> {
        if self.free.each.is_empty() {
            return Ok(());
        }
        self.partition().peers().sum(&mut given);
        let (load_in, time) = (self.load_in(), self.time());
        let gone = self.with_free(|free, around| {
            let number = free.finish(around, time, &|body| load_in(&given, body))?;
            Some(around.placed[number].body.name.clone())
        });
        self.free.each.iter_mut().for_each(|body| body.course.time = time);
        if let Some(name) = gone {
            let count = self.free.each.iter().filter(|body| body.has_left).count();
            self.warnings.add(Warning::BodyLeft { name, time, count });
            self.control.extremes = self.measure()?;
        }
        Ok(())
    }

    /// Takes them to the clock's time where they are, or else to a state that they had.
    pub(crate) fn set_bodies(&mut self, memory: Option<&[f64]>) {
        let time = self.time();
        memory.into_iter().for_each(|memory| self.free.remember(memory));
        self.free.each.iter_mut().for_each(|body| body.course.time = time);
        self.steer_bodies(true);
    }
}
