//! The largest values in a flow, which decide its step and show a blow-up.

use staggerflow_engine::raw::{Cursor, Row};
use staggerflow_mesh::{Location, Real};

use super::March;
use super::peaks::{Peaks, ScalarPeaks};
use super::terms::Outlook;
use crate::control::{Extremes, TermRates};
use crate::equations::{Equations, Table};
use crate::error::FlowError;
use crate::problem::Span;

/// The extremes of the given functions, on this rank.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Given {
    boundary_speed: [f64; 3],
    force: f64,
    coefficient: f64,
    negative_coefficient: f64,
}

impl Given {
    /// Those of the functions that vary in time, or of those that do not.
    pub(crate) fn measure<T: Real, const D: usize>(
        on: &Equations<T, D>,
        time: f64,
        varying: bool,
    ) -> Self {
        let range = |table: &Table<T, D>| match table.varies_in_time() == varying {
            true => table.range(&on.sweeper.domain, time),
            false => (0.0, 0.0),
        };
        let size = |table: &Table<T, D>| {
            let (least, greatest) = range(table);
            greatest.max(-least)
        };
        let (least, coefficient) = range(&on.coefficient);
        let force = (0..D).filter_map(|axis| on.force(axis)).map(size).fold(0.0, f64::max);
        let mut boundary_speed = [0.0_f64; 3];
        for (axis, table) in on.ghosts.velocities() {
            boundary_speed[axis] = boundary_speed[axis].max(size(table));
        }
        Self { boundary_speed, force, coefficient, negative_coefficient: -least }
    }
}

impl<T: Real, const D: usize> March<T, D> {
    /// The largest convective rate and squared speed in this rank's cells.
    fn peaks(&self) -> [f64; 2] {
        self.equations.sweeper.maxima(|cells| Peaks { state: &self.state, cells })
    }

    /// The largest speed, even before the boundary conditions are applied.
    pub(crate) fn largest_speed(&self) -> f64 {
        let mut peaks = self.peaks();
        self.partition().peers().max(&mut peaks);
        peaks[1].sqrt()
    }

    /// Notes each scalar's range. Returns the largest buoyancy, which is infinite if any value is
    /// not finite, and a bound on the square of the buoyancy frequency.
    fn measure_scalars(&mut self) -> [f64; 2] {
        let (sweeper, mut totals) = (&self.equations.sweeper, [0.0; 2]);
        let scalars = self.equations.scalars.iter().zip(self.state.scalars());
        for (number, ((scalar, field), spread)) in
            scalars.zip(&mut self.equations.spreads).enumerate()
        {
            if scalar.is_buoyant() || self.survey.is_some() {
                sweeper.fetch_halos(std::slice::from_ref(field), 1);
            }
            let mut peaks = sweeper.maxima(|cells| ScalarPeaks { field, cells });
            sweeper.domain.partition.peers().max(&mut peaks);
            spread.1 = Span { least: -peaks[0], greatest: peaks[1] };
            if let Some(survey) = &mut self.survey {
                survey.slopes[number] = peaks[2];
            }
            let strength = scalar.buoyancy_strength();
            if !spread.1.size().is_finite() {
                totals[0] = f64::INFINITY;
            } else if strength > 0.0 {
                totals = [totals[0] + strength * spread.1.size(), totals[1] + strength * peaks[2]];
            }
        }
        totals
    }

    /// Looks at the state, and updates what depends on all of it.
    ///
    /// # Errors
    /// If a given function has yielded a value that it must not.
    pub(super) fn measure(&mut self) -> Result<Extremes, FlowError> {
        let [convection, speed_squared] = self.peaks();
        self.follow_shear();
        let [buoyancy, stratification] = self.measure_scalars();
        let braking = self.equations.review_outlets(&self.state, self.control.clock.time());
        let (on, sweeper) = (&self.equations, &self.equations.sweeper);
        sweeper.check_device()?;
        let speed_squared = if buoyancy.is_finite() { speed_squared } else { f64::INFINITY };

        let (steady, now) = (self.given, Given::measure(on, self.time(), true));
        let boundary_speed = [0, 1, 2].map(|a| steady.boundary_speed[a].max(now.boundary_speed[a]));
        let boundary_rates =
            (0..D).map(|a| boundary_speed[a] * self.control.stability.inverse_widths[a]);
        let mut all = [
            boundary_rates.fold(convection, f64::max),
            boundary_speed.into_iter().fold(speed_squared.sqrt(), f64::max),
            steady.force.max(now.force),
            steady.coefficient.max(now.coefficient),
            steady.negative_coefficient.max(now.negative_coefficient),
            on.tables().any(|table| table.source.has_failed()).into(),
        ];
        self.partition().peers().max(&mut all);
        let [convection, speed, force, coefficient, negative, has_failed] = all;

        if has_failed > 0.0 {
            on.tables().try_for_each(|table| table.source.check(&sweeper.domain))?;
        }
        if negative > 0.0 && self.control.stability.decay_per_coefficient > 0.0 {
            let (name, requirement) = ("damping", "nowhere negative");
            return Err(FlowError::InvalidParameter { name, requirement, value: -negative });
        }
        let (force, buoyancy_frequency) = (force + buoyancy, stratification.sqrt());
        let mut extremes = Extremes {
            convection,
            sweeping: on.bodies.as_ref().map_or(0.0, |bodies| bodies.sweeping(self.control.time())),
            braking,
            buoyancy_frequency,
            lasting_waves: [0.0; 2],
            speed,
            force,
            coefficient,
            has_unsteady_outlet: on.has_unsteady_outlet(),
            terms: TermRates::default(),
            eddies: self.measure_eddies(speed)?,
        };
        if let Some(survey) = self.survey.as_mut().filter(|_| speed.is_finite()) {
            let dt = self.control.stability.step_rates(&self.control.scheme, &extremes).motion_dt();
            let (time, datums, sharpness) = (
                self.control.clock.time(),
                &self.datums.scalars,
                self.control.stability.sharpness(),
            );
            extremes.terms =
                survey.measure(on, Outlook { time, speed, force, datums, sharpness, dt })?;
        }
        self.follow_free_bodies(&mut extremes);
        if speed.is_finite() {
            extremes.lasting_waves = self.lasting_waves(&extremes);
            self.find_levels(speed);
        }
        Ok(extremes)
    }

    /// The cell with the largest speed, or else the first with a value that is not finite.
    pub(super) fn worst_cell(&self) -> Vec<usize> {
        self.equations.sweeper.show(self.glance().fields());
        let domain = &self.equations.sweeper.domain;
        let worse = |a: Option<(f64, [f64; D])>, b: Option<(f64, [f64; D])>| match (a, b) {
            (Some(a), Some(b)) => Some(if b.0 > a.0 { b } else { a }),
            _ => a.or(b),
        };
        let in_row = |row: Row<D>| {
            let score = |cell: usize| {
                let point = Cursor::new(domain, row, cell);
                let speed =
                    self.state.velocity().iter().map(|u| point.get(u).abs()).fold(0.0, f64::max);
                let is_finite = self.state.iter().all(|field| point.get(field).is_finite());
                let index = domain.global(row.index(cell)).map(|i| i as f64);
                Some((if is_finite { speed } else { f64::MAX }, index))
            };
            (0..row.len).map(score).fold(None, worse)
        };
        let own = self.equations.sweeper.reduce_rows(Location::Center, &in_row, worse);
        domain.best_of_ranks(own).iter().flatten().map(|&i| i as usize).collect()
    }
}
