//! How long a step may be, from bounds on the eigenvalues of each process.

use std::fmt;

use staggerflow_mesh::{Axis, Grid, Real};
use staggerflow_rk::Scheme;

use super::{Extremes, Method};
use crate::equations::Equations;
use crate::{Flow, FlowBuilder};

/// The part of each limit that the automatic step uses. Convection changes between looks.
const SOUND_MARGIN: f64 = 0.98;
const CONVECTION_MARGIN: f64 = 0.8;
const DIFFUSION_MARGIN: f64 = 0.9;
/// Under the split, it is accuracy that limits the convective step.
const SPLIT_CONVECTION_MARGIN: f64 = 0.65;
/// The split's error grows as `dt · Ma`, and a closure's own as `Ma²`. They are of a size when
/// sound crosses this part of the box in a step, or on a coarse grid when it takes a few substeps.
const SPLIT_CROSSING: f64 = 1.0 / 16.0;
const SPLIT_LEAST_PHASE: f64 = 14.0;

/// The process that limits the step most.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Limiter {
    /// A closure's pressure waves.
    Sound,
    /// The speed of the flow or of its boundaries.
    Convection,
    /// Body forces and buoyancy.
    Force,
    /// The diffusion of momentum.
    Viscosity,
    /// The diffusion of a closure's variable.
    PressureDiffusion,
    /// The decay of a closure's variable.
    PressureDamping,
    /// The diffusion of a scalar.
    ScalarDiffusion,
}

impl fmt::Display for Limiter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Sound => "sound waves",
            Self::Convection => "convection",
            Self::Force => "body forces",
            Self::Viscosity => "viscosity",
            Self::PressureDiffusion => "pressure diffusion",
            Self::PressureDamping => "pressure damping",
            Self::ScalarDiffusion => "scalar diffusion",
        })
    }
}

/// What a flow's present state allows of the next step.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct StepLimit {
    /// The estimate of the longest stable step.
    pub dt: f64,
    /// The step that is taken when none is given; zero for a scheme that needs one.
    pub automatic_dt: f64,
    /// What limits them most.
    pub cause: Limiter,
}

/// A bound on the eigenvalues of minus the Laplacian: `Σ 4 / h²` on a uniform grid.
pub(super) fn largest_wavenumber_squared<const D: usize>(grid: &Grid<D>) -> f64 {
    let along = |axis: &Axis| {
        let row_sum = |i: isize| {
            let at_center = (axis.gap(i).recip() + axis.gap(i + 1).recip()) / axis.width(i);
            2.0 * at_center.max((axis.width(i - 1).recip() + axis.width(i).recip()) / axis.gap(i))
        };
        (0..=axis.cells() as isize).map(row_sum).fold(0.0, f64::max)
    };
    grid.axes().iter().map(along).sum()
}

/// The rates that do not depend on the state.
pub(crate) struct Stability {
    /// Zero unless sound is advanced by whole steps.
    sound: f64,
    viscosity: f64,
    pressure_diffusion: f64,
    scalar_diffusion: f64,
    decay: f64,
    pub(super) decay_per_coefficient: f64,
    /// One over the narrowest cell of each axis.
    pub(super) inverse_widths: [f64; 3],
    pub(super) reference_speed: f64,
    /// The convective rate of the reference speed over an average cell.
    least_convection: f64,
    convection_margin: f64,
    /// A cap on the automatic step, for the accuracy of the split.
    longest_dt: f64,
}

impl Stability {
    pub(crate) fn new<T: Real, const D: usize>(
        setup: &FlowBuilder<T, D>,
        on: &Equations<T, D>,
        method: &Method<T, D>,
    ) -> Self {
        let grid = on.sweeper.domain.grid();
        let squared = largest_wavenumber_squared(grid);
        let limits = on.model.0.as_ref().map(|closure| closure.limits(&on.medium));
        let limits = limits.unwrap_or(staggerflow_closures::Limits::acoustic(0.0));
        let is_split = matches!(method, Method::Split(_));
        let finest = |axis: &Axis| {
            (0..axis.cells()).map(|i| axis.width(i as isize).recip()).fold(0.0, f64::max)
        };
        let density =
            grid.axes().iter().map(|axis| axis.cells() as f64 / axis.length()).fold(0.0, f64::max);
        let length = grid.axes().iter().map(Axis::length).fold(0.0, f64::max);
        let crossing = (SPLIT_CROSSING * length).max(SPLIT_LEAST_PHASE / squared.sqrt());
        Self {
            longest_dt: if is_split { crossing / limits.wave_speed } else { f64::INFINITY },
            sound: if is_split { 0.0 } else { limits.wave_speed * squared.sqrt() },
            viscosity: setup.viscosity * squared,
            pressure_diffusion: limits.diffusivity * squared,
            scalar_diffusion: on
                .scalars
                .iter()
                .map(|s| s.diffusivity * squared)
                .fold(0.0, f64::max),
            decay: limits.decay,
            decay_per_coefficient: limits.decay_per_coefficient,
            inverse_widths: std::array::from_fn(|axis| grid.axes().get(axis).map_or(0.0, finest)),
            reference_speed: setup.reference_speed,
            least_convection: setup.reference_speed * density,
            convection_margin: if is_split { SPLIT_CONVECTION_MARGIN } else { CONVECTION_MARGIN },
        }
    }

    pub(super) fn rates<'a>(&'a self, scheme: &'a Scheme, extremes: &Extremes) -> Rates<'a> {
        let decay = self.decay + self.decay_per_coefficient * extremes.coefficient;
        let of_pressure = if decay > self.pressure_diffusion {
            Limiter::PressureDamping
        } else {
            Limiter::PressureDiffusion
        };
        Rates {
            fixed: self,
            scheme,
            convection: extremes.convection,
            // One over the time in which the force carries fluid at rest across a cell.
            force: (extremes.force * self.inverse_widths.into_iter().fold(0.0, f64::max)).sqrt(),
            damping: strongest([
                (self.scalar_diffusion, Limiter::ScalarDiffusion),
                (self.pressure_diffusion + decay, of_pressure),
                (self.viscosity, Limiter::Viscosity),
            ]),
        }
    }
}

/// The largest rate; the last of equals.
fn strongest<const N: usize>(rates: [(f64, Limiter); N]) -> (f64, Limiter) {
    rates.into_iter().fold(rates[0], |most, next| if next.0 >= most.0 { next } else { most })
}

/// The rates of all processes now.
pub(super) struct Rates<'a> {
    fixed: &'a Stability,
    scheme: &'a Scheme,
    convection: f64,
    force: f64,
    damping: (f64, Limiter),
}

impl Rates<'_> {
    /// The step that keeps these rates inside the diamond between the scheme's two bounds.
    fn within_diamond(&self, waves: f64, damping: f64) -> f64 {
        let waves = if waves > 0.0 { waves / self.scheme.imaginary_bound() } else { 0.0 };
        (waves + damping / self.scheme.real_bound()).recip()
    }

    fn expected_convection(&self) -> f64 {
        self.convection.max(self.fixed.least_convection)
    }

    pub(super) fn automatic_dt(&self) -> f64 {
        let motion = (self.expected_convection() + self.force) / self.fixed.convection_margin;
        let waves = self.fixed.sound / SOUND_MARGIN + motion;
        self.within_diamond(waves, self.damping.0 / DIFFUSION_MARGIN).min(self.fixed.longest_dt)
    }

    pub(super) fn cause(&self) -> Limiter {
        let per_wave = self.scheme.real_bound() / self.scheme.imaginary_bound().max(1e-3);
        let waves = |rate: f64, cause: Limiter| (rate * per_wave, cause);
        strongest([
            waves(self.force, Limiter::Force),
            waves(self.expected_convection(), Limiter::Convection),
            waves(self.fixed.sound, Limiter::Sound),
            self.damping,
        ])
        .1
    }

    fn sure_dt(&self) -> f64 {
        self.within_diamond(self.fixed.sound + self.convection, self.damping.0)
    }

    /// The diamond is on the safe side, most of all where viscosity damps the shortest sound
    /// waves, as in the paper's convergence study. A longer step is tried on a range of waves.
    pub(super) fn is_stable(&self, dt: f64) -> bool {
        let Self { fixed, convection, damping: (damping, _), .. } = *self;
        let holds =
            |decay: f64, turn: f64| growth(self.scheme, -dt * decay, dt * turn) <= 1.0 + 1e-9;
        let wave_holds = |size: f64| {
            let turn = (fixed.sound + convection) * size;
            let (least, most) = (fixed.viscosity * size * size, damping * size * size);
            holds(0.5 * least, turn)
                && holds(0.5 * (least + most), turn)
                && holds(most, convection * size)
        };
        dt <= self.sure_dt()
            || fixed.sound > 0.0 && (1..=16).all(|k| wave_holds(f64::from(k) / 16.0))
    }

    pub(super) fn stable_dt(&self) -> f64 {
        let mut low = self.sure_dt();
        if self.fixed.sound > 0.0 {
            let mut high = 2.0 * self.scheme.stages() as f64 / self.fixed.sound;
            for _ in 0..50 {
                let middle = 0.5 * (low + high);
                *(if self.is_stable(middle) { &mut low } else { &mut high }) = middle;
            }
        }
        low
    }
}

/// The factor by which one step multiplies a mode with `λ dt = real + i imaginary`.
fn growth(scheme: &Scheme, real: f64, imaginary: f64) -> f64 {
    let (mut y, mut q) = ([1.0, 0.0], [0.0, 0.0]);
    for (a, b) in scheme.a().iter().zip(scheme.b()) {
        q = [a * q[0] + real * y[0] - imaginary * y[1], a * q[1] + real * y[1] + imaginary * y[0]];
        y = [y[0] + b * q[0], y[1] + b * q[1]];
    }
    y[0].hypot(y[1])
}

impl<T: Real, const D: usize> Flow<T, D> {
    /// What the present state allows of the next step.
    pub fn step_limit(&self) -> StepLimit {
        let rates = self.rates();
        let automatic_dt = rates.automatic_dt();
        let is_capped = self.given_dt.is_none() && automatic_dt == self.stability.longest_dt;
        let cause = if is_capped { Limiter::Sound } else { rates.cause() };
        StepLimit { dt: rates.stable_dt(), automatic_dt, cause }
    }

    pub(super) fn rates(&self) -> Rates<'_> {
        self.stability.rates(&self.scheme, &self.extremes)
    }

    pub(crate) fn wanted_dt(&self) -> f64 {
        self.given_dt.unwrap_or_else(|| self.rates().automatic_dt())
    }
}
