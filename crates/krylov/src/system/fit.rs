//! Fits the sizes of the fields and the multigrid to a state.

use staggerflow_mesh::Real;

use super::{System, is_single};
use crate::Residual;
use crate::lattice::Line;
use crate::multigrid::{Coefficients, Flows};
use crate::vectors::{largest, map, scale, sum, update};

/// A slower fluid than this part of the reference speed is at rest, and its errors are parts of that.
const STILL: f64 = 1e-4;

/// The part of a field's size by which it is raised, to find its sinks.
fn probe<T>() -> f64 {
    if is_single::<T>() { 1e-2 } else { 1e-6 }
}

impl<T: Real, F: Residual<T> + ?Sized> System<'_, T, F> {
    /// Fits all to the present state, in a fluid that is so much thicker and has a rate of decay. Gives the state's residual.
    pub fn linearize(&mut self, thickening: f64, shift: f64, residual: &mut [f32]) {
        self.flow.thicken(thickening);
        self.follow_state();
        self.flow.diffusivities(&mut self.other);
        let pressure = self.pressure();
        let wet = &self.masses[self.span(pressure)];
        let mut total = [sum(&self.other[self.span(pressure)], wet, |value, mass| {
            if mass > 0.0 { value.as_f64() } else { 0.0 }
        })];
        self.lattice.peers().sum(&mut total);
        // At rest, a fluid that thins or thickens with the shear is far from its typical viscosity.
        let stiffness = Some(total[0] / self.count / (thickening * self.outline.viscosity))
            .filter(|ratio| ratio.is_normal())
            .unwrap_or(1.0)
            .abs();
        let still = STILL * self.outline.reference_speed / stiffness.max(1.0);
        let [own, rates, diffusivities] =
            [&self.state, &self.rates, &self.other].map(|vector| self.largest(vector));
        let speed = own[0].max(still);
        let time = self.length / (speed + diffusivities[pressure] / self.length);
        (self.time, self.shift) = (time, shift);
        // Until a cycle tells better, a scalar has at least the size of what its rates add in a unit of time.
        self.set_sizes(
            |field| if field < pressure { speed } else { own[field].max(rates[field] * time) },
        );
        self.fit_multigrid(stiffness.min(1.0));

        self.own_residual(residual);
        let (changes, old) = (self.largest(residual), self.sizes.clone());
        self.set_sizes(|field| {
            own[field].max(changes[field] * old[field]).max(if field < pressure {
                still
            } else {
                0.0
            })
        });
        self.peclet *= speed.max(self.sizes[0] * stiffness.min(1.0)) / speed;
        for field in 0..self.outline.fields {
            scale(&mut residual[self.span(field)], old[field] / self.sizes[field]);
        }
    }

    /// The rate at which the fluid crosses the box, by its speed and by its viscosity.
    pub fn pace(&self) -> f64 {
        self.sizes[0] / (self.length * self.longest()) * (1.0 + 10.0 / self.peclet)
    }

    /// The box's longest side, in the multigrid's unit.
    fn longest(&self) -> f64 {
        self.lattice
            .lines
            .iter()
            .filter(|line| !line.is_flat())
            .map(Line::length)
            .fold(1.0, f64::max)
    }

    /// The largest size of each field's unknowns. The components of the velocity share theirs.
    pub(crate) fn largest<V: Real>(&self, vector: &[V]) -> Vec<f64> {
        let spans = (0..self.outline.fields).map(|field| self.span(field));
        let mut all =
            Vec::from_iter(spans.map(|span| largest(&vector[span.clone()], &self.masses[span])));
        self.lattice.peers().max(&mut all);
        let velocity = &mut all[..self.pressure()];
        velocity.fill(velocity.iter().copied().fold(0.0, f64::max));
        all
    }

    fn set_sizes(&mut self, size: impl Fn(usize) -> f64) {
        let sizes = (0..self.outline.fields).map(|field| match size(field) {
            _ if field == self.pressure() => size(0) * self.length / self.time,
            size if size.is_normal() => size,
            _ => 1.0,
        });
        self.sizes = sizes.collect();
    }

    /// From the diffusivities in the other rates. The viscosity is this part of what it will be.
    fn fit_multigrid(&mut self, thinness: f64) {
        let (pressure, per_speed) = (self.pressure(), self.time / self.length);
        let in_units = |vector: &[T], field: usize, factor: f64, is_masked: bool| {
            let (mut values, wet) = (self.lattice.field(), &self.masses[self.span(pressure)]);
            map(&mut values, &vector[self.span(field)], wet, |value, mass| {
                if mass > 0.0 || !is_masked { (value.as_f64() * factor) as f32 } else { 0.0 }
            });
            self.lattice.fill_ghosts(&mut values);
            values
        };
        let flows = self.multigrid.flows(
            (0..pressure).map(|axis| in_units(&self.state, axis, per_speed, false)).collect(),
        );
        let of_cells = (pressure..self.outline.fields)
            .map(|field| in_units(&self.other, field, per_speed / self.length, true));
        let diffusivities = Vec::from_iter(of_cells);
        self.peclet = 0.0;
        for field in self.evolved() {
            let peclet =
                self.fit_field(field, &diffusivities[field.saturating_sub(pressure)], &flows);
            self.peclet =
                self.peclet.max(if field < pressure { thinness * peclet } else { peclet });
        }
        self.follow_state();
        self.mobilities = self.multigrid.mobilities();
        let wet = &self.masses[self.span(pressure)];
        update(&mut self.mobilities, wet, |mobility, mass| if mass > 0.0 { mobility } else { 0.0 });
        let mut means = std::mem::take(&mut self.means);
        for mean in &mut means.0 {
            let sources = self.multigrid.sources();
            sources.iter_mut().for_each(|sources| sources.fill(0.0));
            update(&mut sources[mean.field], &mean.weights, |_, weight| {
                weight * mean.volume as f32
            });
            self.cycle(&mut mean.response);
        }
        self.means = means;
    }

    /// Returns its Peclet number.
    fn fit_field(&mut self, field: usize, diffusivities: &[f32], flows: &Flows) -> f64 {
        let (sinks, speed) = (self.sinks(field), self.sizes[0] * self.time / self.length);
        let wet = &self.masses[self.span(self.pressure())];
        let of_cell = |value: f32, mass: f32| if mass > 0.0 { value.into() } else { 0.0 };
        let mut totals =
            [sum(&sinks, &sinks, |sink, _| sink.into()), sum(diffusivities, wet, of_cell)];
        self.lattice.peers().sum(&mut totals);
        let diffusivity = totals[1] / self.count;

        let noise =
            30.0 * T::epsilon().as_f64() / probe::<T>() * (diffusivity + speed) * self.count.sqrt();
        let is_free = field > self.pressure() || self.lattice.lines[field].is_periodic;
        let is_conserved = self.is_steady && is_free && totals[0].abs() <= noise;
        let given = self.outline.held_means.iter().find(|held| held.0 == field).map(|held| held.1);
        let masses = &self.masses[self.span(field)];
        if self.cycles == 0 && (is_conserved || given.is_some()) {
            let weights =
                if field < self.pressure() { self.lattice.volumes(field) } else { masses.to_vec() };
            self.means.hold(&self.lattice, field, weights, given, &self.state);
        }
        // Without it the coarsest grid would be singular.
        let least =
            if is_conserved { (diffusivity + 1e-3 * speed) / self.longest().powi(2) } else { 0.0 };
        let shift = self.shift * self.time + least;
        self.multigrid.set(
            field,
            &Coefficients { masses, sinks: &sinks, diffusivities, shift },
            flows,
        );
        speed * self.longest() / diffusivity
    }

    /// What ties each value of a field to zero: minus the answer of its rate to a uniform rise. That finds walls, bodies and any
    /// term alike. Convection is left out, by reversing the flow or by stopping it. It spoils the rates.
    fn sinks(&mut self, field: usize) -> Vec<f32> {
        let (rise, span) = (probe::<T>() * self.sizes[field], self.span(field));
        let signs: &[f64] = if field < self.pressure() { &[1.0, -1.0] } else { &[0.0] };
        let (mut sinks, scale) =
            (self.lattice.field(), self.time / (2.0 * rise * signs.len() as f64));
        for &sign in signs {
            for step in [-rise, rise] {
                for number in 0..self.outline.fields {
                    let factor = T::of(if number < self.pressure() { sign } else { 1.0 });
                    let (step, span) =
                        (T::of(if number == field { step } else { 0.0 }), self.span(number));
                    map(
                        &mut self.direction[span.clone()],
                        &self.state[span.clone()],
                        &self.masses[span],
                        |value, mass| {
                            if mass > 0.0 { factor * value + step } else { value }
                        },
                    );
                }
                std::mem::swap(&mut self.rates, &mut self.other);
                self.flow.rates(&self.direction, None, &mut self.other);
            }
            update(&mut self.other[span.clone()], &self.rates[span.clone()], |above, below| {
                above - below
            });
            update(&mut sinks, &self.other[span.clone()], |sink, rise| {
                sink - (rise.as_f64() * scale) as f32
            });
        }
        update(&mut sinks, &self.masses[span], |sink, mass| {
            if mass > 0.0 && sink.is_finite() { mass * sink } else { 0.0 }
        });
        sinks
    }
}
