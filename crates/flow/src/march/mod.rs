//! Marching in time: a batch of steps, the look at the state after it, and the start.

mod batch;
mod bodies;
mod bounded;
mod bounds;
mod bulk;
mod defect;
mod device;
mod eddies;
mod extremes;
mod flush;
mod free;
mod implicit;
mod overshoot;
mod peaks;
mod rates;
mod residual;
mod start;
mod terms;
mod trials;
mod waves;

use std::mem;

use staggerflow_closures::Limits;
use staggerflow_mesh::{Grid, Partition, Real};

use crate::control::{Control, Coupling, Stability};
use crate::dynamics::FreeBodies;
use crate::equations::{Equations, State};
use crate::error::FlowError;
use crate::problem::{Bounds, Datums};
use crate::reading::{Gauges, Snapshot, Trend};
use crate::stepping::{Poisson, PoissonChoice, Pressure, Stepper};
use crate::warning::Warnings;

pub(crate) use device::LEAST_CELLS;
use extremes::Given;
pub(crate) use start::Solved;
use terms::TermSurvey;

pub(crate) type Parts<T, const D: usize> = (Equations<T, D>, Control<D>, Datums<D>);

/// A state, with all that is needed to advance it.
pub(crate) struct March<T, const D: usize> {
    pub(crate) equations: Equations<T, D>,
    pub(crate) state: State<T, D>,
    pub(crate) datums: Datums<D>,
    pub(crate) stepper: Stepper<T, D>,
    pub(crate) poisson: Poisson<T, D>,
    pub(crate) control: Control<D>,
    pub(crate) free: FreeBodies<D>,
    pub(crate) bounds: Vec<Bounds>,
    pub(crate) warnings: Warnings,
    /// The extremes of those given functions that do not vary in time.
    given: Given,
    survey: Option<TermSurvey>,
    registers: Option<implicit::Registers<T, D>>,
    /// How the fields that are read go on into the bodies.
    trends: Vec<Vec<Trend<D>>>,
    gauges: Gauges<D>,
    /// The sums of the bodies' books for the state that is ready to read, once they are found.
    loads: Option<Vec<f64>>,
}

impl<T: Real, const D: usize> March<T, D> {
    /// Its state is zero.
    pub(crate) fn new(
        equations: Equations<T, D>,
        control: Control<D>,
        datums: Datums<D>,
        solver: PoissonChoice<T, D>,
        warnings: Warnings,
    ) -> Result<Self, FlowError> {
        let on = &equations;
        let poisson = Poisson::new(on, solver, control.pressure)?;
        let mut march = Self {
            state: on.state(),
            stepper: Stepper::new(on, &poisson, &control.scheme, control.pressure),
            given: Given::default(),
            bounds: Vec::new(),
            free: FreeBodies::default(),
            equations,
            datums,
            poisson,
            control,
            warnings,
            survey: None,
            registers: None,
            trends: Vec::new(),
            gauges: Gauges::default(),
            loads: None,
        };
        march.follow_description().map(|()| march)
    }

    /// Brings all that follows from the equations and the problem up to date with them. Any free bodies are as at the start.
    fn follow_description(&mut self) -> Result<(), FlowError> {
        let Self { equations: on, control, .. } = self;
        if let Some(bodies) = &mut on.bodies {
            bodies.keep_books(bodies.are_books_kept() || control.problem.has_free_bodies());
            self.free = FreeBodies::new(&bodies.masks.now.bodies);
        }
        self.survey = TermSurvey::new(on, &control.problem, &control.drives);
        let mut forces = on.terms.iter().filter(|term| term.target.is_none());
        control.coupling = Coupling {
            has_shifting_bodies: on
                .bodies
                .as_ref()
                .is_some_and(|bodies| bodies.masks.is_shifting() || on.has_moving_solid()),
            has_terms: self.survey.is_some(),
            has_lagging_force: forces
                .any(|term| term.scalars.iter().any(|&read| on.scalars[read].is_monotone())),
            is_followed: false,
        };
        self.given = Given::measure(on, control.problem.start, false);
        self.bounds = Bounds::all(&control.problem, &control.drives);
        self.follow_sound_speed()
    }

    /// Trades its description for another of the same fields, sides and bodies. The state and the clock stay.
    pub(crate) fn trade(
        &mut self,
        (equations, control, datums): &mut Parts<T, D>,
    ) -> Result<(), FlowError> {
        let memory = self.free.memory();
        (control.clock, control.problem.start) = (self.control.clock, self.control.problem.start);
        equations.take_over_from(&mut self.equations);
        mem::swap(&mut self.equations, equations);
        mem::swap(&mut self.control, control);
        mem::swap(&mut self.datums, datums);
        (self.registers, self.gauges) = Default::default();
        self.follow_description()?;
        self.set_bodies(Some(&memory));
        Ok(())
    }

    /// Brings all that depends on the medium's sound speed up to date with it.
    pub(crate) fn follow_sound_speed(&mut self) -> Result<(), FlowError> {
        let (on, control) = (&self.equations, &mut self.control);
        let mut limits = on
            .model
            .pointwise()
            .map_or(Limits::acoustic(0.0), |closure| closure.limits(&on.medium));
        let is_split = control.pressure == Pressure::Split;
        if is_split {
            let prepare = || self.stepper.prepare_sound(on, &control.problem);
            limits.wave_speed = on.sweeper.on_host([], [], prepare)?;
        }
        control.stability = Stability::new(&control.problem, limits, control.pressure);
        control.sound_speed = on.medium.sound_speed();
        self.equations.fit_bodies(is_split);
        Ok(())
    }

    /// The state, for a reader on the host.
    pub(crate) fn snapshot(&self) -> Snapshot<'_, T, D> {
        self.glance().whole()
    }

    /// The state wherever it is, for a reader that works on a device too, or fetches what it needs.
    pub(crate) fn glance(&self) -> Snapshot<'_, T, D> {
        let Self { equations, state, datums, .. } = self;
        let solved_pressure = self.poisson.reported().unwrap_or(state.variable());
        let has_pressure = !self.poisson.is_stale;
        Snapshot {
            equations,
            state,
            solved_pressure,
            has_pressure,
            datums,
            trends: &self.trends,
            gauges: &self.gauges,
            time: self.time(),
            is_shared: equations.sweeper.is_on_device(),
        }
    }

    pub(crate) fn has_closure(&self) -> bool {
        self.control.has_closure()
    }

    pub(crate) fn grid(&self) -> &Grid<D> {
        self.partition().grid()
    }

    pub(crate) fn partition(&self) -> &Partition<D> {
        &self.equations.sweeper.domain.partition
    }

    pub(crate) fn time(&self) -> f64 {
        self.control.time()
    }

    pub(crate) fn steps(&self) -> u64 {
        self.control.steps()
    }
}
