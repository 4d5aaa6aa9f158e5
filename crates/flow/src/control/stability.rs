//! How long a step may be, from bounds on the eigenvalues of each process: the CFL condition, and those of diffusion.

use std::f64::consts::PI;

use staggerflow_closures::Limits;
use staggerflow_mesh::Side;
use staggerflow_rk::Scheme;

use super::{Extremes, Implicit, PHASE, Solves, TermRates};
use crate::limiter::Limiter;
use crate::problem::{
    Problem, largest_wavenumber_squared, longest_side, sound_wavenumber_squared, varying_axes,
};
use crate::stepping::Pressure;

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

/// Frozen over a stage, a damping of the pressure can meet its sound out of phase and feed it. The
/// split's amplification factor stays under 1 only for steps this many times shorter.
const SPLIT_DIFFUSION_PENALTY: f64 = 2.2;
const SPLIT_DECAY_PENALTY: f64 = 5.0;
/// The factor in the cube of the step up to which diffusion keeps waves from growing. Eight is the limit for long ones.
const DAMPED_WAVES: f64 = 3.0;
/// The cells that the fluid may cross in a step of Newton's method, and the most substeps of a bounded scalar in any implicit one.
const COUPLED_CELLS: f64 = 2.0;
const BOUNDED_SUBSTEPS: f64 = 1000.0;

/// What a flow's present state allows of the next step.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct StepLimit {
    /// The estimate of the longest stable step.
    pub dt: f64,
    /// The step that is taken when none is given; zero for a scheme that needs one.
    pub automatic_dt: f64,
    /// What limits the automatic step most.
    pub cause: Limiter,
    /// What limits the stable one most.
    pub stable_cause: Limiter,
    /// Whether the flow has waves, bodies or functions of time that can shorten the automatic step.
    pub has_own_times: bool,
    /// The step that follows the fluid's motion, whatever sound and diffusion need.
    pub motion_dt: f64,
}

/// The rates that do not depend on the state.
pub(crate) struct Stability {
    /// Zero unless sound is advanced by whole steps.
    sound: f64,
    pub(crate) viscosity: f64,
    has_law: bool,
    pressure_diffusion: f64,
    scalar_diffusion: f64,
    pub(crate) scalar_wavenumber_squared: f64,
    /// What a diffusivity of a term counts for, and one that only acts on sound.
    per_diffusivity: [f64; 2],
    decay: f64,
    pub(crate) decay_per_coefficient: f64,
    /// One over the narrowest cell of each axis along which the fluid can move.
    pub(crate) inverse_widths: [f64; 3],
    reference_speed: f64,
    /// One over the average cell of the finest such axis.
    density: f64,
    convection_margin: f64,
    /// How much faster than at second order convection turns its fastest wave.
    convection_factor: f64,
    least_diffusivity: f64,
    /// By viscosity.
    slowest_decay: f64,
    /// How fast the bounded scalars diffuse, which no implicit step solves for.
    bounded_diffusion: f64,
    /// A cap on the automatic step of the split.
    longest_dt: f64,
}

impl Stability {
    pub(crate) fn new<const D: usize>(
        problem: &Problem<D>,
        limits: Limits,
        pressure: Pressure,
    ) -> Self {
        let &Problem { ref grid, boundaries: ref sides, ref scalars, reference_speed, .. } =
            problem;
        let is_split = pressure == Pressure::Split;
        let sound = sound_wavenumber_squared(grid, sides);
        let largest = |is_felt: &dyn Fn(Side) -> bool| largest_wavenumber_squared(grid, is_felt);
        let viscous = largest(&|side| sides.has_friction(side) || sides.is_open(side));
        let scalar =
            largest(&|side| scalars.iter().any(|s| s.stiff_sides().any(|other| other == side)));
        let (mut inverse_widths, mut density, mut length) = ([0.0; 3], 0.0_f64, 0.0_f64);
        for a in varying_axes(grid, |side| sides.is_crossed(side)) {
            let axis = &grid.axes()[a];
            inverse_widths[a] =
                (0..axis.cells()).map(|i| axis.width(i as isize).recip()).fold(0.0, f64::max);
            density = density.max(axis.cells() as f64 / axis.length());
            length = length.max(axis.length());
        }
        if density == 0.0 {
            // A box of one cell needs some step all the same.
            density = longest_side(grid).recip();
        }
        let [diffusion, decay] =
            if is_split { [SPLIT_DIFFUSION_PENALTY, SPLIT_DECAY_PENALTY] } else { [1.0; 2] };
        let crossing = (SPLIT_CROSSING * length).max(SPLIT_LEAST_PHASE / sound.sqrt());
        let time_for = |way: f64| if is_split { way / limits.wave_speed } else { f64::INFINITY };
        Self {
            longest_dt: time_for(crossing),
            least_diffusivity: problem.least_diffusivity(),
            slowest_decay: problem.viscosity * (PI / longest_side(grid)).powi(2),
            bounded_diffusion: scalar
                * scalars
                    .iter()
                    .filter(|s| s.is_monotone())
                    .map(|s| s.diffusivity)
                    .fold(0.0, f64::max),
            sound: if is_split { 0.0 } else { limits.wave_speed * sound.sqrt() },
            viscosity: problem.viscosity * viscous,
            has_law: problem.has_law,
            pressure_diffusion: diffusion * limits.diffusivity * sound,
            scalar_diffusion: scalar * scalars.iter().map(|s| s.diffusivity).fold(0.0, f64::max),
            scalar_wavenumber_squared: scalar,
            per_diffusivity: [
                diffusion * viscous.max(scalar),
                if pressure == Pressure::Projection { 0.0 } else { diffusion * sound },
            ],
            decay: decay * limits.decay,
            decay_per_coefficient: decay * limits.decay_per_coefficient,
            inverse_widths,
            reference_speed,
            density,
            convection_factor: grid.order().sharpness(),
            convection_margin: if is_split { SPLIT_CONVECTION_MARGIN } else { CONVECTION_MARGIN },
        }
    }

    /// One over the narrowest cell.
    pub(crate) fn sharpness(&self) -> f64 {
        self.inverse_widths.into_iter().fold(0.0, f64::max)
    }

    /// The convective rate of a speed, over an average cell.
    pub(crate) fn convection_at(&self, speed: f64) -> f64 {
        speed * self.density
    }

    pub(crate) fn step_rates<'a>(&'a self, scheme: &'a Scheme, extremes: &Extremes) -> Rates<'a> {
        let decay = self.decay + self.decay_per_coefficient * extremes.coefficient;
        let of_pressure = if decay > self.pressure_diffusion {
            Limiter::PressureDamping
        } else {
            Limiter::PressureDiffusion
        };
        let terms = extremes.terms;
        let of_terms = terms.diffusivity * self.per_diffusivity[0]
            + terms.bulk_viscosity * self.per_diffusivity[1]
            + terms.decay;
        let (damping, cause) = strongest([
            (self.scalar_diffusion, Limiter::ScalarDiffusion),
            (self.pressure_diffusion + decay, of_pressure),
            (self.viscosity, Limiter::Viscosity),
        ]);
        let of_eddies = extremes.eddies.excess;
        let (_, cause) = strongest([
            (of_eddies, if self.has_law { Limiter::Viscosity } else { Limiter::EddyViscosity }),
            (of_terms, Limiter::Terms),
            (damping, cause),
        ]);
        let force = extremes.force + terms.force.into_iter().fold(0.0, f64::max);
        Rates {
            fixed: self,
            terms,
            scheme,
            convection: self.convection_factor
                * (extremes.convection + extremes.braking + terms.speed * self.sharpness()),
            buoyancy: extremes.buoyancy_frequency,
            accurate: [
                (PHASE / extremes.buoyancy_frequency).min(extremes.lasting_waves[0].recip()),
                terms.dt().min(extremes.lasting_waves[1].recip()),
            ],
            // One over the time in which the force carries fluid at rest across a cell.
            force: (force * self.sharpness()).sqrt(),
            damping: (damping + of_terms + of_eddies, cause),
            speed: extremes.speed,
            explicit_damping: of_terms + extremes.eddies.diffusion,
        }
    }
}

/// The largest rate; the last of equals.
fn strongest<const N: usize>(rates: [(f64, Limiter); N]) -> (f64, Limiter) {
    rates.into_iter().fold(rates[0], |most, next| if next.0 >= most.0 { next } else { most })
}

/// The rates of all processes now.
pub(crate) struct Rates<'a> {
    fixed: &'a Stability,
    scheme: &'a Scheme,
    convection: f64,
    force: f64,
    buoyancy: f64,
    /// The longest steps that follow buoyancy, and the terms.
    accurate: [f64; 2],
    terms: TermRates,
    damping: (f64, Limiter),
    speed: f64,
    /// What the direct solver leaves to the explicit half of a step.
    explicit_damping: f64,
}

impl Rates<'_> {
    /// The step that keeps these rates inside the diamond between the scheme's two bounds.
    fn within_diamond(&self, waves: f64, damping: f64) -> f64 {
        let waves = if waves > 0.0 { waves / self.scheme.imaginary_bound() } else { 0.0 };
        (waves + damping / self.scheme.real_bound()).recip()
    }

    /// Whether buoyancy or a term makes waves.
    pub(super) fn has_waves(&self) -> bool {
        self.buoyancy + self.terms.frequency > 0.0
    }

    pub(crate) fn damping(&self) -> f64 {
        self.damping.0
    }

    fn expected_convection(&self) -> f64 {
        let Stability { convection_factor, reference_speed, .. } = *self.fixed;
        self.convection.max(convection_factor * self.fixed.convection_at(reference_speed))
    }

    /// The time in which the fluid crosses a cell, a buoyancy wave turns by its phase, or a term acts.
    pub(crate) fn motion_dt(&self) -> f64 {
        (self.expected_convection() + self.force)
            .recip()
            .min(PHASE / self.buoyancy)
            .min(self.terms.dt())
    }

    pub(crate) fn automatic_dt(&self) -> f64 {
        let motion = (self.expected_convection() + self.force) / self.fixed.convection_margin;
        let waves = self.fixed.sound / SOUND_MARGIN + motion + self.terms.frequency;
        let accurate = self.accurate.into_iter().fold(self.fixed.longest_dt, f64::min);
        self.within_diamond(waves, self.damping.0 / DIFFUSION_MARGIN).min(accurate)
    }

    /// The rate of a force or of a wave, as far as viscosity lets the fluid follow it.
    fn creeping(&self, rate: f64) -> f64 {
        rate.min(rate * rate / self.fixed.slowest_decay)
    }

    /// The rate at which convection turns the shortest wave that diffusion does not damp faster.
    fn undamped(&self, convection: f64) -> f64 {
        let speed = self.speed.max(self.fixed.reference_speed);
        convection.min(3.0 * speed * speed / self.fixed.least_diffusivity)
    }

    /// The time in which the fluid crosses a cell, if viscosity may hold it back.
    pub(crate) fn creeping_motion_dt(&self) -> f64 {
        (self.expected_convection() + self.creeping(self.force))
            .recip()
            .min(PHASE / self.creeping(self.buoyancy))
            .min(self.terms.dt())
    }

    /// The longest stable implicit step.
    pub(crate) fn implicit_stable_dt(&self, implicit: &Implicit) -> f64 {
        match implicit.solves {
            Solves::Direct => self.stable_for_explicit_half(
                implicit,
                self.undamped(self.convection).max(self.creeping(self.buoyancy)),
            ),
            Solves::Coupled => f64::INFINITY,
        }
    }

    fn stable_for_explicit_half(&self, implicit: &Implicit, convection: f64) -> f64 {
        let (half, waves) = (implicit.scheme.explicit_half(), convection + self.terms.frequency);
        // A half of second order makes a wave grow by an eighth of the fourth power of its phase, which diffusion can undo.
        let speed = self.speed.max(self.fixed.reference_speed);
        let damped = (DAMPED_WAVES * self.fixed.least_diffusivity / (speed * waves).powi(2))
            .cbrt()
            .min(waves.recip());
        let of_waves =
            if waves > 0.0 { damped.max(half.imaginary_bound() / waves).recip() } else { 0.0 };
        (of_waves + self.explicit_damping / half.real_bound())
            .recip()
            .min(BOUNDED_SUBSTEPS / self.fixed.bounded_diffusion)
    }

    /// The longest automatic one. Though Newton's method is stable at any, a longer one would damp an instability unseen.
    pub(crate) fn implicit_dt(&self, implicit: &Implicit) -> f64 {
        let motion = (self.undamped(self.expected_convection()) + self.creeping(self.force))
            / CONVECTION_MARGIN;
        let stable = match implicit.solves {
            Solves::Direct => self.stable_for_explicit_half(implicit, motion),
            Solves::Coupled => COUPLED_CELLS / motion,
        };
        let of_waves = if self.creeping(self.buoyancy) < self.buoyancy {
            PHASE / self.creeping(self.buoyancy)
        } else {
            self.accurate[0]
        };
        stable.min(of_waves).min(self.accurate[1])
    }

    /// What sets the automatic step.
    pub(crate) fn cause(&self) -> Limiter {
        let (dt, expected) = (self.automatic_dt(), self.expected_convection());
        let accurate = [
            (self.accurate[0], Limiter::BuoyancyWaves),
            (self.accurate[1], Limiter::Terms),
            (self.fixed.longest_dt, Limiter::Sound),
        ];
        // A reference speed that is about the fluid's own stands for that.
        let is_met = expected < 1.5 * self.convection;
        let motion = if is_met { Limiter::Convection } else { Limiter::ReferenceSpeed };
        let of_accuracy = accurate.into_iter().find(|&(longest, _)| longest == dt);
        of_accuracy.map_or_else(|| self.fastest((expected, motion), self.force), |(_, cause)| cause)
    }

    /// What sets the stable step.
    pub(super) fn stable_cause(&self) -> Limiter {
        let motion =
            [(self.buoyancy, Limiter::BuoyancyWaves), (self.convection, Limiter::Convection)];
        self.fastest(strongest(motion), 0.0)
    }

    fn fastest(&self, (motion, of_motion): (f64, Limiter), force: f64) -> Limiter {
        let per_wave = self.scheme.real_bound() / self.scheme.imaginary_bound().max(1e-3);
        strongest([
            (force * per_wave, Limiter::Force),
            (self.terms.frequency * per_wave, Limiter::Terms),
            (motion * per_wave, of_motion),
            (self.fixed.sound * per_wave, Limiter::Sound),
            self.damping,
        ])
        .1
    }

    fn sure_dt(&self) -> f64 {
        self.within_diamond(
            self.fixed.sound + self.convection.max(self.buoyancy) + self.terms.frequency,
            self.damping.0,
        )
    }

    /// The diamond is on the safe side, most of all where viscosity damps the shortest sound
    /// waves, as in the paper's convergence study. A longer step is tried on a range of waves.
    pub(crate) fn is_stable(&self, dt: f64) -> bool {
        let Self { fixed, convection, damping: (damping, _), .. } = *self;
        let holds =
            |decay: f64, turn: f64| growth(self.scheme, -dt * decay, dt * turn) <= 1.0 + 1e-9;
        let wave_holds = |size: f64| {
            let turn = (fixed.sound + convection) * size + self.terms.frequency;
            let (least, most) =
                (fixed.viscosity * size * size, (damping * size * size).max(self.terms.decay));
            holds(0.5 * least, turn)
                && holds(0.5 * (least + most), turn)
                && holds(most, convection * size)
        };
        dt <= self.sure_dt()
            || fixed.sound > 0.0 && (1..=16).all(|k| wave_holds(f64::from(k) / 16.0))
    }

    pub(crate) fn stable_dt(&self) -> f64 {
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
