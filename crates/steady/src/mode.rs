//! The least stable mode, as the one that is left when disturbances are followed for a long time.
//!
//! That needs no guess of its frequency. They are followed by the flow's own steps, or by implicit ones where viscosity makes those short.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use staggerflow_flow::{Flow, Warning};
use staggerflow_krylov::vectors::{add_multiples, scale, update};
use staggerflow_krylov::{Arnoldi, Complex, ComplexField, Gmres, Layout};
use staggerflow_mesh::Real;

use crate::{Progress, SteadyError, System, Watch};

const TOLERANCE: f64 = 1e-6;
const MOST_ITERATIONS: u64 = 1000;
/// In an implicit step the fluid crosses at most so many cells, and such a step costs about as much as so many explicit ones.
const IMPLICIT_CELLS: f64 = 8.0;
const IMPLICIT_COST: f64 = 100.0;
/// The diagonal of Alexander's L-stable scheme of two stages.
const DIAGONAL: f64 = 1.0 - FRAC_1_SQRT_2;
/// A growth of less than this in the time of one iteration cannot be told from none, in `f64` and in `f32`.
const NEUTRAL: [f64; 2] = [1e-4, 3e-3];

/// A small disturbance of a steady flow that keeps its shape, and varies as `exp((growth_rate + 2πi frequency) t)`.
#[derive(Clone, PartialEq)]
pub struct Mode {
    rate: Complex<f64>,
    /// Its real part, as values of the fields.
    shape: Vec<f32>,
    scalar: Option<usize>,
}

impl std::fmt::Debug for Mode {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Mode");
        fields
            .field("growth_rate", &self.growth_rate())
            .field("frequency", &self.frequency())
            .finish_non_exhaustive()
    }
}

impl Mode {
    /// Positive if the steady state is unstable.
    pub fn growth_rate(&self) -> f64 {
        self.rate.re
    }

    /// In cycles. It is zero for a mode that does not swing.
    pub fn frequency(&self) -> f64 {
        self.rate.im.abs() / TAU
    }

    /// The number of the scalar that it lies in, if it leaves the velocity alone.
    pub fn scalar(&self) -> Option<usize> {
        self.scalar
    }

    /// Adds it to the flow that it was found for. Its largest value is then this part of its field's largest. The opposite amplitude takes
    /// it out again, to rounding.
    ///
    /// # Errors
    /// If the flow is another, or cannot be readied.
    pub fn add_to<T: Real, const D: usize>(
        &self,
        flow: &mut Flow<T, D>,
        amplitude: f64,
    ) -> Result<(), SteadyError> {
        let len = Layout::of(flow.partition()).len;
        let flow = flow.lend()?;
        let mut state = vec![T::zero(); flow.outline().fields * len];
        if state.len() != self.shape.len() {
            return Err(SteadyError::OtherFlow);
        }
        flow.read(&mut state);
        update(&mut state, &self.shape, |value, change| {
            value + T::of(amplitude * f64::from(change))
        });
        Ok(flow.finish(&state, 0)?)
    }
}

/// Follows disturbances for a time.
struct Follower<'a, 'w, T> {
    system: System<'a, T>,
    /// The flow's own explicit step, unless that would find a closure's sound, and the time in which the fluid crosses a cell.
    explicit_dt: Option<f64>,
    motion_dt: f64,
    time: f64,
    steps: u64,
    /// What explicit steps make of the steady state itself. Without it they are implicit.
    undisturbed: Option<Vec<T>>,
    gmres: Gmres,
    watch: &'a mut Watch<'w>,
    progress: Progress,
}

#[inline(never)]
pub(crate) fn find<'a, T: Real>(
    system: System<'a, T>,

    watch: &'a mut Watch<'_>,
) -> Result<Mode, SteadyError> {
    let progress = Progress::START;
    let (gmres, (explicit_dt, motion_dt)) = (Gmres::new(16), system.flow.steps());
    let mut follower = Follower {
        system,
        explicit_dt,
        motion_dt,
        time: 0.0,
        steps: 0,
        undisturbed: None,
        gmres,
        watch,
        progress,
    };
    let found = follower.find();
    follower.system.flow.finish(&follower.system.state, 0)?;
    let mode = found?;
    if mode.growth_rate() * follower.time > NEUTRAL[usize::from(size_of::<T>() == 4)] {
        follower.system.flow.warn(Warning::Unstable {
            growth_rate: mode.growth_rate(),
            frequency: mode.frequency(),
        });
    }
    Ok(mode)
}

impl<T: Real> Follower<'_, '_, T> {
    fn find(&mut self) -> Result<Mode, SteadyError> {
        let start = self.start()?;
        let (mut arnoldi, mut growth_rate) = (Arnoldi::new(start), 0.0);
        while self.progress.iterations < MOST_ITERATIONS {
            let image = self.follow(arnoldi.last())?;
            let Some(ritz) = arnoldi.extend(self.system.lattice.peers(), image) else { break };
            (self.progress.residual, growth_rate) =
                (ritz.residual, ritz.value.modulus().ln() / self.time);
            if ritz.residual < TOLERANCE {
                let vector = arnoldi.vector(&ritz);
                let rate = self.rate_of(ritz.value, &vector)?;
                let [real, imaginary] = vector;
                let is_real = self.system.size_of(&real) >= self.system.size_of(&imaginary);
                let (shape, scalar) =
                    self.system.in_own_units(if is_real { real } else { imaginary });
                return Ok(Mode { rate, shape, scalar });
            }
        }
        Err(SteadyError::NoMode { growth_rate })
    }

    /// Noise, rid of what dies fast. On the way it fits the time, in which the slowest mode should change by no large factor.
    fn start(&mut self) -> Result<Vec<f32>, SteadyError> {
        let mut vector = self.system.change();
        self.system.linearize(1.0, 0.0, &mut vector);
        self.set_time(0.25 / self.system.pace())?;
        self.system.fill_with_noise(&mut vector);
        let (mut rounds, mut calm) = (0, 0);
        loop {
            let length = self.system.norm(&vector);
            if !length.is_normal() {
                return Err(SteadyError::NoMode { growth_rate: length.ln() / self.time });
            }
            scale(&mut vector, length.recip());
            let change = length.ln().abs();
            calm = if change < 1.0 { calm + 1 } else { 0 };
            if calm == 2 || rounds == 20 {
                return Ok(vector);
            } else if rounds > 1 && change >= 1.0 {
                self.set_time(self.time * 0.5 / change)?;
            }
            (vector, rounds) = (self.follow(&vector)?, rounds + 1);
        }
    }

    fn set_time(&mut self, time: f64) -> Result<(), SteadyError> {
        let implicit = (time / (IMPLICIT_CELLS * self.motion_dt)).ceil();
        let explicit = self.explicit_dt.map_or(f64::INFINITY, |dt| (time / dt).ceil());

        let is_implicit = explicit > IMPLICIT_COST * implicit;
        (self.time, self.steps) =
            (time, if is_implicit { implicit } else { explicit }.max(1.0) as u64);
        self.undisturbed = None;
        if is_implicit {
            let mut unused = self.system.change();
            self.system.linearize(1.0, self.shift(), &mut unused);
        } else {
            self.undisturbed = Some(self.marched(self.system.state.clone())?);
        }
        Ok(())
    }

    fn marched(&mut self, mut state: Vec<T>) -> Result<Vec<T>, SteadyError> {
        self.system.flow.march(
            &mut state,
            (self.steps, self.time / self.steps as f64),
            System::<T>::amplitude(),
        )?;
        Ok(state)
    }

    fn shift(&self) -> f64 {
        self.steps as f64 / (DIAGONAL * self.time)
    }

    fn follow(&mut self, vector: &[f32]) -> Result<Vec<f32>, SteadyError> {
        self.progress.iterations += 1;
        if self.system.is_interrupted(&mut self.progress.asking(self.watch)) {
            return Err(SteadyError::Interrupted(self.progress));
        }
        if self.undisturbed.is_some() {
            let disturbed = self.system.disturbed(vector);
            let marched = self.marched(disturbed)?;
            return Ok(self
                .system
                .disturbance([&marched, self.undisturbed.as_ref().unwrap_or(&marched)]));
        }
        (0..self.steps).try_fold(vector.to_vec(), |vector, _| {
            let once = self.implicit_euler(&vector)?;
            let mut twice = self.implicit_euler(&once)?;
            scale(&mut twice, DIAGONAL.recip() - 1.0);
            add_multiples(&mut twice, &[2.0 - DIAGONAL.recip()], &[&once]);
            Ok(twice)
        })
    }

    fn implicit_euler(&mut self, vector: &[f32]) -> Result<Vec<f32>, SteadyError> {
        let (mut rhs, mut solution) = (self.system.change(), self.system.change());
        self.system.decay_of(vector, &mut rhs);
        let wanted = if size_of::<T>() == 4 { 1e-4 } else { 1e-6 };
        self.system
            .solve(
                &mut self.gmres,
                [&mut rhs, &mut solution],
                wanted,
                &mut self.progress.asking(self.watch),
            )
            .ok_or(SteadyError::Interrupted(self.progress))?;
        self.system.drop_pressure(&mut solution);
        Ok(solution)
    }

    /// The eigenvalue of the equations, from one of following.
    fn rate_of(
        &mut self,
        value: Complex<f64>,
        vector: &[Vec<f32>; 2],
    ) -> Result<Complex<f64>, SteadyError> {
        let mut images = [Vec::new(), Vec::new()];
        for (image, part) in images.iter_mut().zip(vector) {
            *image = if self.undisturbed.is_some() {
                self.system.rates_of(part)
            } else {
                self.implicit_euler(part)?
            };
        }
        let product = |[a, b]: &[Vec<f32>; 2]| {
            let [[re_re, re_im], [im_re, im_im]] =
                vector.each_ref().map(|own| [a, b].map(|other| self.system.product(own, other)));
            Complex::new(re_re + im_im, re_im - im_re)
        };
        let quotient = product(&images) / product(vector);
        if self.undisturbed.is_none() {
            return Ok((Complex::from(1.0) - quotient.recip()) * self.shift());
        }
        // The value does not tell the whole turns, and Rayleigh's quotient is good enough for those.
        let turns = ((quotient.im * self.time - value.argument()) / TAU).round();
        Ok(Complex::new(value.modulus().ln(), value.argument() + TAU * turns) / self.time)
    }
}
