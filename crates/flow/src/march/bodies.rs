//! What bodies ask of a march between its steps: their place, their start, their rates and their loads.

use std::convert::Infallible;

use staggerflow_engine::raw::{Buffer, Cursor, Row};
use staggerflow_mesh::{Location, Real};

use super::bulk::Shift;
use super::{March, Solved};
use crate::equations::{Equations, Moment, Operand};
use crate::error::FlowError;
use crate::problem::{Hydrostatic, times_in};
use crate::stepping::{Batch, Goal, divergence, subtract_gradient};
use crate::warning::Warning;

/// Fluid is trapped if the walls must let this part of its speed through.
const TRAPPED: f64 = 0.01;
/// The pressure that is reported has this many times the tolerance, as a part of its gradient on the walls.
const READING_SLACK: f64 = 10.0;
/// A looser tolerance could not tell a divergence that has no way out.
const LOOSEST_START: f64 = 1e-4;

impl<T: Real, const D: usize> March<T, D> {
    /// Puts them where they are now. What follows then depends on the clock alone, and not on the last batch.
    pub(super) fn stop_bodies(&mut self) -> Result<(), FlowError> {
        self.equations.move_bodies([self.time(); 2])
    }

    /// Gives the solid faces their bodies' velocity.
    pub(super) fn fill_bodies(&self) {
        let (sweeper, Some(bodies)) = (&self.equations.sweeper, &self.equations.bodies) else {
            return;
        };
        sweeper.sweep(&[], 1, &|_, block| bodies.fill(sweeper, self.time(), &self.state, block));
    }

    /// Takes the velocity to be that of the fluid alone, as an initial one is.
    pub(crate) fn narrow_to_apertures(&self) {
        let (sweeper, Some(bodies)) = (&self.equations.sweeper, &self.equations.bodies) else {
            return;
        };
        sweeper.sweep(&[], 1, &|_, block| bodies.narrow(sweeper, self.time(), &self.state, block));
    }

    /// Turns the stencils' rates in the scratch register into those that the bodies leave, with the push of a
    /// pressure if there is one. With a `share` of one, that is booked.
    pub(super) fn hold_rates(&self, pressure: Option<&Buffer<T>>, span: f64, share: f64) {
        let (on, rates, (time, step)) =
            (&self.equations, self.stepper.scratch(), self.control.instant());
        let Some(bodies) = &on.bodies else { return };
        pressure.into_iter().for_each(|pressure| self.poisson.prepare_pressure(on, pressure));
        on.sweeper.sweep(&[], 1, &|_, block| {
            if let Some(pressure) = pressure {
                subtract_gradient(on, rates, 1.0, pressure, None, block);
                bodies.book_push(&on.sweeper, &Operand::Field(pressure), share, None, block);
            }
            on.hold_rates(
                bodies.drag_step([time; 2], span, share),
                [&self.state, rates],
                block,
                Moment::RateAt { time, step },
            );
        });
    }

    /// Puts the potential of a divergence into the scratch's variable: that of the state's velocity, or else of the scratch's own,
    /// which is spoilt. The tolerance is a part of what the box's own solver leaves.
    ///
    /// # Errors
    /// If the bodies leave that divergence no way out.
    fn solve_afresh(&mut self, is_of_state: bool, time: f64, span: f64) -> Result<(), FlowError> {
        let (on, scratch) = (&self.equations, self.stepper.scratch_mut());
        let Some(bodies) = on.bodies.as_deref() else { return Ok(()) };
        let most_lost = if T::epsilon().as_f64() > 1e-10 { 0.1 } else { 0.01 };
        let velocity = if is_of_state { self.state.velocity() } else { scratch.velocity() };
        on.sweeper
            .sweep(&[velocity], 1, &|_, block| divergence(on, velocity, scratch.variable(), block));
        let read = velocity.iter().chain([scratch.variable()]);
        let gross =
            on.sweeper.on_host(read, [], || gross_divergence(on, velocity, scratch.variable()));
        let goal = Goal {
            speed: 0.0,
            part: self.poisson.tolerance_around().min(LOOSEST_START),
            patience: 60,
        };
        let (spare, potential) = scratch.velocity_and_variable();
        let around = (bodies, bodies.drag_step([time; 2], span, 0.0));
        match self.poisson.solve_around(on, around, goal, [potential, &mut spare[0]], None)? {
            leak if leak.total > most_lost * gross => {
                Err(FlowError::SealedOff { position: self.poisson.worst_place(on) })
            }
            _ => Ok(()),
        }
    }

    /// Puts the pressure that keeps the divergence from changing into the scratch's variable, from the stencils' rates there.
    pub(super) fn solve_pressure_around(&mut self) -> Result<(), FlowError> {
        // A long step makes light of the walls' drag at a sudden start, which lasts only a moment.
        let span = self.control.step_rates().motion_dt().min(self.control.drag_time());
        self.hold_rates(None, span, 0.0);
        self.solve_afresh(false, self.time(), span)
    }

    /// Does the same from the projection's last pressure, and books the loads on the way.
    pub(super) fn renew_pressure_around(&mut self) -> Result<(), FlowError> {
        let (time, span) = (self.time(), self.control.reading_time());
        self.compute_rates_with(Some(self.state.variable()), span, 1.0);
        let (on, scratch, last) =
            (&self.equations, self.stepper.scratch_mut(), self.state.variable());
        let Some(bodies) = on.bodies.as_deref() else { return Ok(()) };
        on.sweeper.sweep(&[scratch.velocity()], 1, &|_, block| {
            divergence(on, scratch, scratch.variable(), block)
        });
        let goal = Goal {
            speed: 0.0,
            part: READING_SLACK * self.poisson.tolerance_around(),
            patience: 20,
        };
        let (spare, increment) = scratch.velocity_and_variable();
        let around = (bodies, bodies.drag_step([time; 2], span, 0.0));
        self.poisson.solve_around(on, around, goal, [increment, &mut spare[0]], Some(last))?;
        self.poisson.prepare_pressure(on, increment);
        on.sweeper.sweep(&[], 1, &|_, block| {
            bodies.book_push(&on.sweeper, &Operand::Field(increment), 1.0, Some(around.1), block);
        });
        on.sweeper.visit_owned(Shift { values: increment, shift: 1.0, weights: Some(last) });
        Ok(())
    }

    /// Takes the divergence out of the velocity. Returns the root mean square of the change.
    pub(super) fn project_around(&mut self) -> Result<f64, FlowError> {
        let time = self.time();
        self.solve_afresh(true, time, 0.0)?;
        let (on, potential) = (&self.equations, self.stepper.scratch().variable());
        let (change, step) = (
            self.change_by(potential),
            on.bodies.as_ref().map(|bodies| bodies.drag_step([time; 2], 0.0, 0.0)),
        );
        self.poisson.prepare_pressure(on, potential);
        on.sweeper.sweep(&[], 1, &|_, block| {
            subtract_gradient(on, &self.state, 1.0, potential, step, block)
        });
        self.fill_bodies();
        on.fill_ghosts(&self.state, time);
        Ok(change)
    }

    /// Readies the projection's pressure for the cells that the bodies will uncover, and tells of any fluid that they trap.
    pub(super) fn review_projection(&mut self) {
        let on = &self.equations;
        let Some(bodies) = on.bodies.as_ref().filter(|_| !self.has_closure()) else { return };
        if bodies.masks.is_shifting() {
            self.poisson.prepare_pressure(on, self.state.variable());
            on.sweeper.sweep(&[], 1, &|_, block| {
                bodies.sealed.continue_into(&on.sweeper, self.state.variable(), block)
            });
        }
        let speed = self.control.extremes.speed.max(self.poisson.speed);
        if self.poisson.worst_leak > TRAPPED.max(self.poisson.tolerance_around()) * speed
            && !self.warnings.has("trapped_fluid")
        {
            self.warnings.add(Warning::TrappedFluid {
                position: self.poisson.worst_place(on),
                time: self.time(),
            });
        }
    }

    /// A jump in an inflow, or in a body's speed, leaves an impulse in the projection's pressure. The long step
    /// after the short one across it would be pushed by that, so the flow is made consistent as at a start.
    pub(super) fn settle_after_impulse(&mut self, batch: &Batch) -> Result<(), FlowError> {
        if self.equations.bodies.is_some()
            && !self.has_closure()
            && self.control.has_met_impulse(batch)
        {
            self.inspect()?;
            self.solve_for(Solved::VelocityAndPressure)?;
        }
        Ok(())
    }

    /// Refuses an inflow that the bodies seal off, even if it starts at nothing.
    pub(crate) fn check_inflows(&mut self, is_start_checked: bool) -> Result<(), FlowError> {
        if self.equations.bodies.as_ref().is_none_or(|bodies| bodies.masks.is_shifting()) {
            return Ok(());
        }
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
            let scratch = self.stepper.scratch_mut();
            scratch
                .velocity_and_variable()
                .0
                .iter_mut()
                .for_each(|field| field.as_mut_slice().fill(T::zero()));
            self.equations.fill_ghosts(scratch, time);
            self.solve_afresh(false, time, 0.0)
        })
    }

    /// For each body in turn, the force, the torque and the fluxes that the present rates give it. The pressure must be ready to read.
    #[inline(never)]
    pub(crate) fn loads(&mut self) -> Vec<f64> {
        let of_closure = |march: &mut Self| {
            march.compute_rates_with(None, march.control.reading_time(), 1.0);
            Ok::<(), Infallible>(())
        };
        let Ok(loads) =
            self.loads.take().map_or_else(|| self.book_loads(of_closure, self.datums.pressure), Ok);
        self.loads.insert(loads).clone()
    }

    /// The loads that a computation of the rates books, with those of a datum.
    pub(super) fn book_loads<E>(
        &mut self,
        compute: fn(&mut Self) -> Result<(), E>,
        datum: Hydrostatic<D>,
    ) -> Result<Vec<f64>, E> {
        let Some(were_kept) = self.equations.bodies.as_mut().map(|bodies| bodies.keep_books(true))
        else {
            return Ok(Vec::new());
        };
        let (computed, time, on) = (compute(self), self.time(), &mut self.equations);
        let loads = on.bodies.as_mut().map(|bodies| {
            bodies.keep_books(were_kept);
            bodies.take_rates(&on.sweeper, &datum, time)
        });
        computed.map(|()| loads.unwrap_or_default())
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
            let mut firsts = bodies
                .masks
                .now
                .bodies
                .iter()
                .enumerate()
                .filter(|(_, placed)| placed.copy == 0 || placed.course.is_some());
            bodies.masks.is_shifting() || firsts.any(|(body, _)| changes(body))
        })
    }
}

/// The integral of a divergence's size, and of a little of the velocity's own, which stands for round-off.
fn gross_divergence<T: Real, const D: usize>(
    on: &Equations<T, D>,
    velocity: &[Buffer<T>],
    divergence: &Buffer<T>,
) -> f64 {
    let domain = &on.sweeper.domain;
    let in_row = |row: Row<D>| {
        let (start, across) = (domain.global(row.start), Cursor::new(domain, row, 0));
        let per_gap: [f64; D] = std::array::from_fn(|a| Cursor::gap(&across, a, 0).recip());
        let terms = Cursor::along(domain, row).zip(start[0] as isize..).map(|(cell, x)| {
            let noise: f64 = (0..D).map(|a| cell.get(&velocity[a]).abs() * per_gap[a]).sum();
            (cell.get(divergence).abs() + 1e3 * T::epsilon().as_f64() * noise)
                * domain.grid().axes()[0].width(x)
        });
        (1..D).fold(terms.sum(), |sum: f64, a| {
            sum * domain.grid().extent(Location::Center, a, start[a])
        })
    };
    let mut sum = [on.sweeper.reduce_rows(Location::Center, &in_row, |a, b| a + b)];
    domain.partition.peers().sum(&mut sum);
    sum[0]
}
