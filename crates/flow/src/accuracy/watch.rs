//! Keeps watch over a run, and warns when its answer may be wrong.

use staggerflow_mesh::Real;

use super::Monitor;
use super::choices::{Choices, Request};
use super::compression::Gauge;
use super::mach::{SETTLING, mach_of_rung};
use super::scales::Scales;
use crate::equations::Equations;
use crate::error::FlowError;
use crate::march::Solved;
use crate::stepping::MACH_RUNGS;
use crate::warning::Warning;

/// The error of a closure above which a run is warned of it.
pub(super) const COMPRESSIBLE: f64 = 0.01;
/// The error of rounding above which a run is warned of it, which is estimated less well.
const ROUNDED: f64 = 0.005;
/// A consistent velocity that differs by more than this is hardly the one that was given.
const MUCH_CHANGED: f64 = 0.2;

/// A standing wave has no divergence twice a period, so a reading counts by this much in the next.
const ECHO: f64 = 0.7;

/// The steps between readings of a closure's error. One takes about as long as three plain steps.
const PLAIN_STEPS_PER_READING: u64 = 512;
const SPLIT_STEPS_PER_READING: u64 = 128;
const STEPS_PER_ROUNDING_CHECK: u64 = 4096;

pub(crate) struct Watch<const D: usize> {
    pub(super) request: Request,
    pub(crate) choices: Choices,
    /// Whether the velocity that was last set had any motion inside the box.
    pub(crate) was_moving: bool,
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
    pub(crate) fn new<T: Real>(on: &Equations<T, D>, request: Request) -> Result<Self, FlowError> {
        Ok(Self {
            request,
            choices: Choices {
                mach: request.mach,
                reference_speed: request.speed.0,
                speed_source: request.speed.1,
                ..Choices::default()
            },
            was_moving: false,
            scales: Scales::default(),
            gauge: (on.model.closure.is_some() || on.bodies.is_some())
                .then(|| Gauge::new(on.sweeper.domain.grid(), &on.boundaries))
                .transpose()?,
            studies_sound: false,
            loudness: 0.0,
            read_at: None,
        })
    }
}

impl<T: Real, const D: usize> Monitor<'_, T, D> {
    /// Makes an inspected state ready to read and to advance.
    pub(crate) fn settle(&mut self, solved: Solved) -> Result<(), FlowError> {
        if let Some(change) = self.march.solve_for(solved)? {
            self.watch.choices.start_change = change;
            // Fluid at rest had no velocity of the user's to lose.
            // Nor is a stream at fault for going round a body.
            let solid = 1.0 - self.march.equations.fluid_share();
            if change > MUCH_CHANGED + 3.0 * solid.sqrt() && self.watch.was_moving {
                self.march.warn(Warning::InconsistentStart { change });
            }
        }
        if self.march.steps() == 0 {
            self.survey_start(solved)?;
            // A fluid that starts at rest may take one step for the whole run, and that is no measure.
            let longest = SETTLING * self.march.drives.horizon;
            self.march.clock.first_dt = self.march.step_rates().automatic_dt().min(longest);
        } else {
            self.resume_watch()?;
        }
        self.march.warn_of_step();
        self.march.prepare_for_reading()?;
        if solved != Solved::Nothing && self.march.solves_to_read() {
            self.march.adopt_pressure(self.march.poisson.reported());
        }
        Ok(())
    }

    /// Takes in the state at the start, and makes the choices that depend on it.
    fn survey_start(&mut self, solved: Solved) -> Result<(), FlowError> {
        self.widen_bounds();
        self.watch.scales = self.expected_scales();
        let start = self
            .watch
            .gauge
            .as_mut()
            .map(|gauge| gauge.read(&self.march.equations, &self.march.state));
        let sound = match start.filter(|_| solved != Solved::VelocityAndPressure) {
            Some(start) if start.speed > 0.0 => start.irrotational / start.speed,
            Some(start) => f64::from(start.pressure > 0.0),
            None => 0.0,
        };
        self.watch.studies_sound = sound > COMPRESSIBLE && !self.watch.scales.is_driven;
        // A pressure that was given says nothing of what the flow will need.
        let pressure =
            start.filter(|_| solved != Solved::Nothing).map_or(0.0, |start| start.pressure);
        self.choose(pressure, sound)
    }

    /// Takes in a later state, with the Mach number that its clock remembers.
    fn resume_watch(&mut self) -> Result<(), FlowError> {
        self.widen_bounds();
        let rung = self.march.clock.mach_rung;
        if self.watch.choices.mach_reason.is_some()
            && self.watch.choices.mach != Some(mach_of_rung(rung))
        {
            self.set_mach_rung(rung, "as it was chosen at the start")?;
        }
        Ok(())
    }

    /// Looks at what a batch that began at this step has made. When it does so depends on the
    /// step alone, so a restart finds the same.
    pub(crate) fn keep_watch(&mut self, since: u64) -> Result<(), FlowError> {
        self.check_bounds();
        let steps = self.march.steps();
        let has_passed = |interval: u64| steps / interval > since / interval;
        if has_passed(self.steps_per_reading())
            && self.march.age() >= SETTLING * self.march.drives.horizon
        {
            self.check_compression();
            if self.march.is_followed {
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
        if self.march.is_split() || !self.march.has_closure() {
            SPLIT_STEPS_PER_READING
        } else {
            PLAIN_STEPS_PER_READING
        }
    }

    fn check_compression(&mut self) {
        let is_exact =
            self.march.solves_to_read() || self.march.has_closure() && self.watch.studies_sound;
        let Some(gauge) = self.watch.gauge.as_mut().filter(|_| !is_exact) else {
            return;
        };
        self.march.to_host();
        self.march.equations.fetch_halos(self.march.state.velocity(), 1);
        let reading = gauge.read(&self.march.equations, &self.march.state);
        self.watch.loudness = reading.long_divergence.max(ECHO * self.watch.loudness);
        self.watch.read_at = Some(self.march.steps());
        // The error is largest at an end of the box, where it is about half as much again.
        let typical_speed = self.watch.scales.typical_speed_after(self.march.age());
        let direct = 1.5 * reading.irrotational / reading.speed.max(typical_speed);
        let Some(mach) = self.watch.choices.mach else {
            if direct > COMPRESSIBLE && !self.march.has_warned("leak") {
                self.march.warn(Warning::Leak { error: direct, time: self.march.time() });
            }
            return;
        };
        // Eddies that are compressed drift from their true paths, by more than they show at once.
        let dynamic = reading.pressure.min(reading.speed.powi(2));
        let error = direct.max(3.0 * dynamic / self.march.equations.medium.sound_speed().powi(2));
        let is_worse = |known: &Warning| !matches!(known, Warning::Compressible { error: e, .. } if *e >= error);
        if error > COMPRESSIBLE && self.march.warnings.iter().all(is_worse) {
            // A large error no longer shows how far the Mach number is from a good one.
            let enough = mach * (0.5 * COMPRESSIBLE / error).sqrt() / (1.0 + 2.0 * error.min(1.0));
            let remedy =
                (0..MACH_RUNGS).map(mach_of_rung).find(|&mach| mach <= enough).unwrap_or(enough);
            let remedy = if enough > 0.03 { enough } else { remedy };
            self.march.warn(Warning::Compressible { error, time: self.march.time(), mach: remedy });
        }
    }

    fn check_rounding(&mut self) -> Result<(), FlowError> {
        if self.march.steps() as f64 * T::epsilon().as_f64() > ROUNDED
            && !self.march.has_warned("rounding")
        {
            self.march.prepare_for_reading()?;
            self.march.compute_rates();
            let error = self.rounding_error();
            if error > ROUNDED {
                self.march.warn(Warning::Rounding { error, dt: self.march.dt() });
            }
        }
        Ok(())
    }
}
