//! A march's equations as a function of one vector, for implicit steps and for steady states.

use std::array;
use std::cell::Cell;

use staggerflow_engine::raw::{Buffer, End};
use staggerflow_krylov::{Layout, Outline, Residual};
use staggerflow_mesh::{Location, Real, Side, box_indices};

use super::March;
use crate::equations::{Role, State, scalar_field};
use crate::error::Input;
use crate::stepping::divergence;

impl<T: Real, const D: usize> March<T, D> {
    /// What a solver for steady states cannot serve in this flow, if anything.
    pub(crate) fn why_never_steady(&self) -> Option<String> {
        let (on, drives) = (&self.equations, &self.control.drives);
        let mut given = drives.all.iter().filter(|d| !matches!(d.what, Input::BodyMotion(_)));
        if let Some(drive) = given.find(|drive| drive.changes(self.grid(), drives.period(), 0.0)) {
            return Some(format!("{} changes in time", drive.what));
        }
        let causes = [
            (!self.free.each.is_empty(), "a body is free"),
            (
                self.will_bodies_act(drives.period().1, 1e-6),
                "a body moves across the grid, or spins at a changing rate",
            ),
            (!on.solids.each.is_empty(), "a body conducts"),
            (on.fields > on.first_further(), "the closure has further variables"),
            (
                on.sweeper.device().is_some(),
                "it runs on the CPU alone, and this flow is on a device",
            ),
            (on.medium.viscosity() == 0.0, "the fluid has no viscosity"),
        ];
        causes.into_iter().find(|cause| cause.0).map(|cause| cause.1.into())
    }

    /// Leaves the tendency alone to decide a steady state. The solver holds any bulk velocity itself.
    pub(crate) fn await_steady_state(&mut self) {
        self.equations.awaits_steady_state = true;
        self.hold_levels();
    }

    /// Brings all that follows from a state up to date with one that was set.
    pub(crate) fn complete_state(&mut self) {
        if self
            .equations
            .bodies
            .as_ref()
            .is_some_and(|bodies| bodies.all().any(|body| !body.is_at_rest()))
        {
            self.fill_bodies();
        }
        self.equations.fill_ghosts(&self.state, self.time());
        self.follow_shear();
        self.equations.update_outlets(&self.state, self.time());
        self.equations.refresh_eddies(&self.state, self.time());
    }

    /// Puts the rates of a state that was set into the scratch register. Its variable gets a multiple of minus the divergence, as
    /// the closure has that. Returns the inverse of the multiple.
    fn compute_residual(&mut self) -> f64 {
        let driving = self.equations.terms.iter_mut().filter(|term| term.role == Role::Driving);
        driving.for_each(|term| term.factors = [0.0; D]);
        self.complete_state();
        let (on, scratch) = (&self.equations, self.stepper.scratch());
        if let Some(closure) = on.model.pointwise() {
            self.compute_rates_with(None, 0.0, 0.0);
            return closure.limits(&on.medium).wave_speed.powi(-2);
        }
        self.compute_rates_with(Some(self.state.variable()), 0.0, 0.0);
        on.sweeper
            .sweep(&[], 1, &|_, block| divergence(on, &self.state, scratch.variable(), block));
        -1.0
    }
}

impl<T: Real, const D: usize> March<T, D> {
    pub(super) fn layout(&self) -> Layout {
        Layout::of(self.partition())
    }

    fn first(&self) -> [isize; D] {
        self.equations.sweeper.domain.owned(Location::Center).map(|range| range.start)
    }

    /// Each row of a field, with its place in a vector.
    fn rows<'b>(&'b self, field: &'b Buffer<T>) -> impl Iterator<Item = (usize, &'b [Cell<T>])> {
        let (domain, first, layout) = (&self.equations.sweeper.domain, self.first(), self.layout());
        layout.rows().map(move |index| {
            let start = array::from_fn(|a| first[a] + index[a] as isize);
            (layout.at(index), field.row(domain.row(start, layout.counts[0])))
        })
    }

    fn copy_out(&self, field: &Buffer<T>, scale: f64, to: &mut [T]) {
        let scale = T::of(scale);
        for (at, row) in self.rows(field) {
            to[at..].iter_mut().zip(row).for_each(|(to, from)| *to = scale * from.get());
        }
    }

    pub(crate) fn copy_all_out(&self, state: &State<T, D>, of_pressure: f64, to: &mut [T]) {
        for (number, to) in to.chunks_exact_mut(self.layout().len).enumerate() {
            self.copy_out(&state[number], if number == D { of_pressure } else { 1.0 }, to);
        }
    }

    pub(crate) fn copy_in(&self, values: &[T], direction: Option<(f64, &[T])>) {
        let (scale, direction) = direction.map_or((T::zero(), values), |(s, d)| (T::of(s), d));
        let parts = values.chunks_exact(self.layout().len).zip(direction.chunks(self.layout().len));
        for (field, (values, direction)) in self.state.iter().zip(parts) {
            for (at, row) in self.rows(field) {
                for ((to, &value), &change) in row.iter().zip(&values[at..]).zip(&direction[at..]) {
                    to.set(value + scale * change);
                }
            }
        }
    }

    fn openness_at(&self, field: usize, index: [isize; D]) -> f64 {
        let on = &self.equations;
        let domain = &on.sweeper.domain;
        let is_given = |side: &Side| {
            let on_side = if side.is_high() { domain.cells[side.axis()] as isize } else { 0 };
            let is_on = domain.end(*side) == End::Boundary && index[side.axis()] == on_side;
            is_on
                && if side.axis() == field { !on.boundaries.is_open(*side) } else { side.is_high() }
        };
        // The pressure's number is that of no axis, and a scalar's is beyond it.
        match &on.bodies {
            _ if Side::ALL[..2 * D].iter().any(is_given) => 0.0,
            None => 1.0,
            Some(bodies) if field < D => match bodies.masks.now.open(field, index) {
                open @ (0.0 | 1.0) => open,
                open => bodies
                    .wall_drag_at(field, index)
                    .map_or(open, |drag| open * f64::from(drag.depth[1] > 0.0)),
            },
            Some(bodies) if bodies.masks.sealed(index).is_some() => 0.0,
            Some(_) if field == D => 1.0,
            Some(bodies) => bodies.masks.now.capacity(index),
        }
    }
}

impl<T: Real, const D: usize> Residual<T> for March<T, D> {
    fn outline(&self) -> Outline {
        let (on, problem) = (&self.equations, &self.control.problem);
        let over_box = |&(axis, mean): &(usize, f64)| (axis, mean * on.fluid_share());
        Outline {
            viscosity: problem.viscosity,
            fields: on.fields,
            reference_speed: problem.reference_speed,
            held_means: problem.bulk_velocity.iter().map(over_box).collect(),
        }
    }

    fn read(&self, state: &mut [T]) {
        self.copy_all_out(&self.state, 1.0, state);
    }

    fn openness(&self, parts: &mut [T]) {
        let (first, layout) = (self.first(), self.layout());
        for (field, parts) in parts.chunks_exact_mut(layout.len).enumerate() {
            for index in box_indices(layout.counts.map(|count| 0..count)) {
                let stored = array::from_fn(|a| first[a] + index[a] as isize);
                parts[layout.at(index)] = T::of(self.openness_at(field, stored));
            }
        }
    }

    fn rates(&mut self, state: &[T], direction: Option<(f64, &[T])>, rates: &mut [T]) {
        self.copy_in(state, direction);
        let of_pressure = self.compute_residual();
        self.copy_all_out(self.stepper.scratch(), of_pressure, rates);
    }

    fn diffusivities(&self, values: &mut [T]) {
        let on = &self.equations;
        for (field, values) in values.chunks_exact_mut(self.layout().len).enumerate().skip(D) {
            let (own, per_eddy) = match field.checked_sub(scalar_field::<D>(0)) {
                None => (on.uniform_viscosity(), 1.0),
                Some(scalar) => {
                    let per_prandtl = on.eddies.as_ref().map_or(0.0, |eddies| eddies.per_prandtl);
                    (on.scalars[scalar].diffusivity, per_prandtl)
                }
            };
            values.fill(T::zero());
            on.eddies.iter().for_each(|eddies| self.copy_out(&eddies.viscosity, per_eddy, values));
            values.iter_mut().for_each(|value| *value += T::of(own));
        }
    }

    fn thicken(&mut self, factor: f64) {
        let March { equations, control, .. } = self;
        equations.thicken(&control.problem, factor);
    }

    fn set_time(&mut self, time: f64) {
        self.control.clock = self.control.clock.at(time);
    }
}
