//! What bodies ask of a march between its steps: their place, their start, their rates and their loads.

use staggerflow_engine::raw::{Buffer, Cursor};
use staggerflow_mesh::Real;

use super::{March, Solved};
use crate::equations::{Bodies, Moment};
use crate::error::FlowError;
use crate::problem::{longest_side, times_in};
use crate::reading::Load;
use crate::stepping::{Batch, subtract_gradient};

/// A step that is this many times as long as the last one follows an impulse.
const IMPULSE: f64 = 5.0;

impl<T: Real, const D: usize> March<T, D> {
    /// Puts them where they are now. What follows then depends on the clock alone, and not on the last batch.
    pub(super) fn stop_bodies(&mut self) -> Result<(), FlowError> {
        self.equations.move_bodies([self.time(); 2])
    }

    /// Gives the solid points of the first so many fields their bodies' values.
    pub(super) fn fill_bodies(&self, fields: &[Buffer<T>], time: f64) {
        let (sweeper, Some(bodies)) = (&self.equations.sweeper, &self.equations.bodies) else {
            return;
        };
        sweeper.sweep(&[], 1, &|_, block| {
            for (field, values) in fields.iter().enumerate() {
                bodies.fill_values(&sweeper.domain, time, field, values, block);
            }
        });
    }

    /// Turns the stencils' rates in the scratch register into those that the bodies leave, with the push of a
    /// pressure if there is one.
    pub(super) fn hold_rates(&self, bodies: &Bodies<D>, pressure: Option<&Buffer<T>>, span: f64) {
        let (on, rates, (time, step)) =
            (&self.equations, self.stepper.scratch(), self.control.instant());
        pressure.into_iter().for_each(|pressure| self.poisson.prepare_pressure(on, pressure));
        on.sweeper.sweep(&[], 1, &|_, block| {
            pressure
                .into_iter()
                .for_each(|pressure| subtract_gradient(on, rates, 1.0, pressure, None, block));
            bodies.hold_rates(
                &on.sweeper.domain,
                bodies.drag_step(time, span),
                [&self.state, rates],
                block,
            );
            on.ghosts.fill(&on.sweeper, rates, block, Moment::RateAt { time, step });
        });
    }

    /// Takes the divergence out of the velocity. Returns the root mean square of the change.
    pub(super) fn project_around(&mut self) -> Result<f64, FlowError> {
        let (on, time) = (&self.equations, self.time());
        let Some(bodies) = &on.bodies else { return Ok(0.0) };
        let drag_step = bodies.drag_step(time, 0.0);
        self.poisson.solve_around(
            on,
            bodies,
            &self.state,
            drag_step,
            self.stepper.scratch_mut().variable_mut(),
        )?;
        let potential = self.stepper.scratch().variable();
        let change = self.change_by(potential);
        self.poisson.prepare_pressure(on, potential);
        on.sweeper.sweep(&[], 1, &|_, block| {
            subtract_gradient(on, &self.state, 1.0, potential, Some(drag_step), block)
        });
        self.fill_bodies(self.state.velocity(), time);
        on.fill_ghosts(&self.state, time);
        Ok(change)
    }

    /// A jump in an inflow, or in a body's speed, leaves an impulse in the projection's pressure. The long step
    /// after the short one across it would be pushed by that, so the flow is made consistent as at a start.
    pub(super) fn settle_after_impulse(&mut self, batch: &Batch) -> Result<(), FlowError> {
        let impulsive = IMPULSE * batch.dt() / batch.fullness;
        if self.equations.bodies.is_some()
            && !self.has_closure()
            && impulsive < self.control.step_rates().automatic_dt()
            && impulsive < self.control.wanted_dt()
        {
            self.inspect()?;
            self.solve_for(Solved::VelocityAndPressure)?;
        }
        Ok(())
    }

    /// All that the walls let in or out, over what the fastest fluid would carry along the box.
    pub(super) fn measure_leak(&self, speed: f64) -> f64 {
        let (on, domain) = (&self.equations, &self.equations.sweeper.domain);
        let Some(bodies) = on.bodies.as_ref().filter(|_| self.control.heeds_leak()) else {
            return 0.0;
        };
        on.fetch_halos(self.state.velocity(), 1);
        let of_cell = |&(index, volume): &([isize; D], f64)| {
            volume * on.divergence(Cursor::new(domain, domain.row(index, 1), 0), &self.state).abs()
        };
        let mut sum = [bodies.wall_cells(domain).iter().map(of_cell).sum()];
        self.partition().peers().sum(&mut sum);
        // In a fluid at rest, both are round-off.
        let speed = speed.max(1e-3 * self.control.problem.reference_speed);
        sum[0] * longest_side(self.grid()) / (speed * self.grid().volume())
    }

    /// Refuses an inflow that the bodies seal off, even if it starts at nothing.
    pub(crate) fn check_inflows(&mut self, is_start_checked: bool) -> Result<(), FlowError> {
        let on = &self.equations;
        let Some(bodies) = on.bodies.as_ref().filter(|bodies| !bodies.masks.is_shifting()) else {
            return Ok(());
        };
        let inflows = self.control.drives.all.iter().filter(|drive| {
            drive.what.is_inflow() && (!is_start_checked || !drive.probes.is_empty())
        });
        let strongest = inflows.filter_map(|drive| {
            let size = |time: &f64| {
                drive.probes.iter().map(|&at| drive.profile.at(at, *time).abs()).sum::<f64>()
            };
            times_in(self.control.drives.period(), 64).max_by(|a, b| size(a).total_cmp(&size(b)))
        });
        let mut times = Vec::from_iter(strongest);
        times.dedup();
        times.into_iter().try_for_each(|time| {
            let (scratch, drag_step) = (self.stepper.scratch_mut(), bodies.drag_step(time, 0.0));
            scratch
                .velocity_and_variable()
                .0
                .iter_mut()
                .for_each(|field| field.as_mut_slice().fill(T::zero()));
            on.fill_ghosts(scratch, time);
            let (velocity, potential) = scratch.velocity_and_variable();
            self.poisson.solve_around(on, bodies, velocity, drag_step, potential)
        })
    }

    #[inline(never)]
    pub(crate) fn loads(&self) -> Vec<Load<D>> {
        let (on, forces) = (&self.equations, self.stepper.scratch());
        let Some(bodies) = &on.bodies else { return Vec::new() };
        let forces = on.forces(&self.state, forces, self.time()).then_some(forces.velocity());
        self.snapshot().loads(bodies, forces, self.control.drag_time())
    }

    /// Whether a body will move in another way than now, by this part of its speed, before a time.
    pub(crate) fn will_bodies_act(&self, end: f64, tolerance: f64) -> bool {
        self.equations.bodies.as_ref().is_some_and(|bodies| {
            let changes = |body: usize| {
                let spin = |time: f64| bodies.motion(body, time).spin.into_iter().sum::<f64>();
                let now = spin(self.time());
                times_in((self.time(), end), 256)
                    .any(|time| (spin(time) - now).abs() > tolerance * now.abs())
            };
            bodies.masks.is_shifting() || (0..bodies.all().count()).any(changes)
        })
    }
}
