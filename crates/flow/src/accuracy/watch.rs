//! Keeps watch over a run, and warns when its answer may be wrong.

use staggerflow_mesh::Real;

use super::Monitor;
use super::compression::{Gauge, Reading};
use crate::equations::Equations;
use crate::error::FlowError;
use crate::estimate::{SETTLING, Scales, mach_of_rung};
use crate::march::Solved;
use crate::stepping::{MACH_RUNGS, Pressure};
use crate::warning::Warning;

/// The error of a closure above which a run is warned of it.
pub(crate) const COMPRESSIBLE: f64 = 0.01;
/// The error of rounding above which a run is warned of it, which is estimated less well.
const ROUNDED: f64 = 0.005;
/// A standing wave has no divergence twice a period, so a reading counts by this much in the next.
const ECHO: f64 = 0.7;

/// The steps between readings of a closure's error. One takes about as long as three plain steps.
const PLAIN_STEPS_PER_READING: u64 = 512;
const SPLIT_STEPS_PER_READING: u64 = 128;
const STEPS_PER_ROUNDING_CHECK: u64 = 4096;

pub(crate) struct Watch<const D: usize> {
    pub(crate) scales: Scales,
    gauge: Option<Gauge<D>>,
    /// Whether the flow was started with sound in it, which is then no error.
    pub(super) studies_sound: bool,
    /// The root mean square divergence of the long waves, of late.
    pub(super) loudness: f64,
    /// The step of the last reading.
    read_at: Option<u64>,
}

impl<const D: usize> Watch<D> {
    pub(crate) fn new<T: Real>(on: &Equations<T, D>) -> Result<Self, FlowError> {
        Ok(Self {
            scales: Scales::default(),
            gauge: on
                .model
                .closure
                .is_some()
                .then(|| Gauge::new(on.sweeper.domain.grid(), &on.boundaries))
                .transpose()?,
            studies_sound: false,
            loudness: 0.0,
            read_at: None,
        })
    }
}

impl<T: Real, const D: usize> Monitor<'_, T, D> {
    /// Takes in the state at the start.
    pub(crate) fn begin(&mut self, scales: Scales, solved: Solved) {
        let sound = match (solved != Solved::VelocityAndPressure).then(|| self.read()).flatten() {
            Some(start) if start.speed > 0.0 => start.irrotational / start.speed,
            Some(start) => f64::from(start.pressure > 0.0),
            None => 0.0,
        };
        (self.watch.scales, self.watch.studies_sound) =
            (scales, sound > COMPRESSIBLE && !scales.is_driven);
    }

    fn read(&mut self) -> Option<Reading> {
        let (gauge, march) = (self.watch.gauge.as_mut()?, &*self.march);
        Some(gauge.read(&march.equations, &march.state, march.stepper.scratch()))
    }

    /// Looks at what a batch that began at this step has made. When it does so depends on the
    /// step alone, so a restart finds the same.
    pub(crate) fn keep_watch(&mut self, since: u64) -> Result<(), FlowError> {
        let steps = self.march.steps();
        let has_passed = |interval: u64| steps / interval > since / interval;
        if has_passed(self.steps_per_reading())
            && self.march.control.age() >= SETTLING * self.march.control.drives.horizon
        {
            self.check_compression();
            if self.march.control.coupling.is_followed {
                self.check_ringing();
            }
        }
        if has_passed(STEPS_PER_ROUNDING_CHECK) { self.check_rounding() } else { Ok(()) }
    }

    /// Looks at a state that the caller is about to use. Unless it is the last of a run, that is
    /// done only as often as is cheap.
    #[inline(never)]
    pub(crate) fn judge(&mut self, is_last: bool) -> Result<(), FlowError> {
        let is_due = |last: u64| self.march.steps().abs_diff(last) >= self.steps_per_reading();
        if self.march.steps() > 0 && (is_last || self.watch.read_at.is_none_or(is_due)) {
            self.check_compression();
        }
        if is_last && self.march.steps() > 0 {
            self.check_layers();
            self.check_walls();
            self.check_ringing();
        }
        if is_last { self.check_rounding() } else { Ok(()) }
    }

    fn steps_per_reading(&self) -> u64 {
        if self.march.control.pressure != Pressure::Local {
            SPLIT_STEPS_PER_READING
        } else {
            PLAIN_STEPS_PER_READING
        }
    }

    fn check_compression(&mut self) {
        let is_exact = self.watch.studies_sound;
        let Some(reading) = (!is_exact).then(|| self.read()).flatten() else { return };
        self.watch.loudness = reading.long_divergence.max(ECHO * self.watch.loudness);
        self.watch.read_at = Some(self.march.steps());
        // The error is largest at an end of the box, where it is about half as much again.
        let typical_speed = self.watch.scales.typical_speed_after(self.march.control.age());
        let direct = 1.5 * reading.irrotational / reading.speed.max(typical_speed);
        let mach = self.march.control.problem.reference_speed / self.march.control.sound_speed;
        // Eddies that are compressed drift from their true paths, by more than they show at once.
        let dynamic = reading.pressure.min(reading.speed.powi(2));
        let error = direct.max(3.0 * dynamic / self.march.equations.medium.sound_speed().powi(2));
        let is_worse = |known: &Warning| !matches!(known, Warning::Compressible { error: e, .. } if *e >= error);
        if error > COMPRESSIBLE && self.march.warnings.0.iter().all(is_worse) {
            // A large error no longer shows how far the Mach number is from a good one.
            let enough = mach * (0.5 * COMPRESSIBLE / error).sqrt() / (1.0 + 2.0 * error.min(1.0));
            let remedy =
                (0..MACH_RUNGS).map(mach_of_rung).find(|&mach| mach <= enough).unwrap_or(enough);
            let remedy = if enough > 0.03 { enough } else { remedy };
            self.march.warnings.add(Warning::Compressible {
                error,
                time: self.march.time(),
                mach: remedy,
            });
        }
    }

    fn check_rounding(&mut self) -> Result<(), FlowError> {
        if self.march.steps() as f64 * T::epsilon().as_f64() > ROUNDED
            && !self.march.warnings.has("rounding")
        {
            self.march.prepare_for_reading()?;
            self.march.compute_rates();
            let (sweeper, rates) = (&self.march.equations.sweeper, self.march.stepper.scratch());
            let fields = self.march.state.iter().chain(rates.iter());
            let error = sweeper.on_host(fields, [], || self.rounding_error());
            if error > ROUNDED {
                self.march.warnings.add(Warning::Rounding { error, dt: self.march.control.dt() });
            }
        }
        Ok(())
    }
}
