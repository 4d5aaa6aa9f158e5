//! The equations near one state, preconditioned from the left.
//!
//! A residual is so always an estimate of an error: a *change* of the state, in parts of each field's size. Its norm means the same in
//! any units, and a sliver of a cell with huge rates counts no more than any other.

mod disturbances;
mod fit;
mod means;

use std::ops::Range;

use staggerflow_mesh::Real;

use crate::gmres::{Gmres, Reached, norm};
use crate::lattice::Lattice;
use crate::multigrid::Multigrid;
use crate::vectors::{add_multiples, map, sum, update};
use crate::{Outline, Residual};
use means::Means;

/// The copies of the state that a solve may take beside its flow, and those of them that are no changes and not the multigrid's.
pub const COPIES: usize = 35;
const STATES: usize = 6;
/// A linear solve ends after so many iterations, or when that many have not cut its residual by a third.
const MOST_ITERATIONS: usize = 1000;
const PATIENCE: usize = 100;

/// It is told the cycles so far, and tells whether to stop.
pub type Interrupt<'a> = dyn FnMut(u64) -> bool + 'a;

/// The equations of a flow, and a state.
pub struct System<'a, T, F: ?Sized> {
    /// Its own state is spoilt.
    pub flow: &'a mut F,
    /// The finest.
    pub lattice: Lattice,
    outline: Outline,
    is_steady: bool,
    /// The multigrid's units of length and of time.
    length: f64,
    time: f64,
    multigrid: Multigrid,
    /// The volume of each unknown, over its open part or times its capacity. It is zero for any other value.
    masses: Vec<f32>,
    /// The cells that take part, on all ranks.
    count: f64,
    /// The size of each field. For the pressure it is the multigrid's unit.
    sizes: Vec<f64>,
    /// A change of pressure counts as the velocity that it would drive across its cell.
    mobilities: Vec<f32>,
    means: Means,
    /// The rate of decay that is added to all but the pressure.
    shift: f64,
    /// The largest speed times the box's length, over the least of the mean viscosity and the mean diffusivities.
    pub peclet: f64,
    /// A vector.
    pub state: Vec<T>,
    /// What the decay draws the state to. Without it, that is the state itself.
    pub(crate) base: Vec<T>,
    /// Those of the state, and of some other.
    rates: Vec<T>,
    other: Vec<T>,
    /// A change, in the state's own units.
    direction: Vec<T>,
    /// Those of the multigrid so far.
    pub cycles: u64,
}

fn is_single<T>() -> bool {
    size_of::<T>() == 4
}

impl<'a, T: Real, F: Residual<T> + ?Sized> System<'a, T, F> {
    /// Those of a flow, at its present state. If the state is to be steady, a mean that they conserve is held.
    #[inline(never)]
    pub fn new(flow: &'a mut F, lattice: Lattice, is_steady: bool) -> Self {
        let (outline, len, dimensions) = (flow.outline(), lattice.layout.len, lattice.dimensions());
        let [mut state, mut rates, other, direction] =
            [(); 4].map(|()| vec![T::zero(); outline.fields * len]);
        flow.read(&mut state);
        flow.openness(&mut rates);
        let mut masses = Vec::with_capacity(state.len());
        for (field, parts) in rates.chunks_exact(len).enumerate() {
            let mass = |(volume, part): (f32, &T)| match part.as_f64() as f32 {
                0.0 => 0.0,
                open if field < dimensions => volume / open.max(1e-12),
                capacity => volume * capacity,
            };
            masses.extend(lattice.volumes(field).into_iter().zip(parts).map(mass));
        }
        let mut count =
            [masses[dimensions * len..][..len].iter().filter(|&&mass| mass > 0.0).count() as f64];
        lattice.peers().sum(&mut count);
        Self {
            multigrid: Multigrid::new(&lattice, outline.fields),
            sizes: vec![0.0; outline.fields],
            count: count[0].max(1.0),
            flow,
            length: lattice.unit,
            lattice,
            outline,
            is_steady,
            base: Vec::new(),
            masses,
            state,
            rates,
            other,
            direction,
            time: 1.0,
            mobilities: Vec::new(),
            means: Means::default(),
            shift: 0.0,
            peclet: 0.0,
            cycles: 0,
        }
    }

    /// The changes that GMRES has room for.
    pub(crate) fn most_vectors(&self) -> usize {
        let changes = (COPIES - STATES) * size_of::<T>() / size_of::<f32>();
        // The masses, Newton's two, and what a fit takes for a while.
        changes.saturating_sub(self.multigrid.copies() + 7 + self.outline.held_means.len()).max(10)
    }

    /// Room for a change.
    pub fn change(&self) -> Vec<f32> {
        vec![0.0; self.state.len()]
    }

    /// The root mean square of a change. It is infinite if that is not finite.
    pub fn size_of(&self, change: &[f32]) -> f64 {
        (norm(self.lattice.peers(), change) / self.count.sqrt()).min(f64::INFINITY)
    }

    /// The number of the pressure among the fields.
    pub(crate) fn pressure(&self) -> usize {
        self.lattice.dimensions()
    }

    /// The places of a field in a vector.
    pub(crate) fn span(&self, field: usize) -> Range<usize> {
        field * self.lattice.layout.len..(field + 1) * self.lattice.layout.len
    }

    /// Each field but the pressure.
    fn evolved(&self) -> impl Iterator<Item = usize> + use<T, F> {
        let pressure = self.pressure();
        (0..self.outline.fields).filter(move |&field| field != pressure)
    }

    /// Asks whether to stop. All ranks get the same answer.
    pub fn is_interrupted(&self, interrupt: &mut Interrupt<'_>) -> bool {
        let mut vote = [interrupt(self.cycles).into()];
        self.lattice.peers().max(&mut vote);
        vote[0] > 0.0
    }

    /// The norm of a change.
    pub fn norm(&self, change: &[f32]) -> f64 {
        norm(self.lattice.peers(), change)
    }

    /// Makes a change of the multigrid's sources.
    fn cycle(&mut self, change: &mut [f32]) {
        let (pressure, len) = (self.pressure(), self.lattice.layout.len);
        let parts = change.chunks_exact_mut(len).zip(self.masses.chunks_exact(len));
        for (field, ((to, masses), solution)) in parts.zip(self.multigrid.cycle()).enumerate() {
            match field == pressure {
                true => map(to, solution, &self.mobilities, |value, mobility| value * mobility),
                false => {
                    map(to, solution, masses, |value, mass| if mass > 0.0 { value } else { 0.0 })
                }
            }
        }
        self.cycles += 1;
    }

    /// Makes a change of a multiple of the other rates. It moves each held mean by its miss.
    fn precondition(&mut self, factor: f64, misses: &[f64], change: &mut [f32]) {
        for field in 0..self.outline.fields {
            let per_rate = match field == self.pressure() {
                true => self.length / self.sizes[0],
                false => self.time / self.sizes[field],
            };
            let (rates, masses) = (&self.other[self.span(field)], &self.masses[self.span(field)]);
            let source = |rate: T, mass: f32| {
                if mass > 0.0 { f64::from(mass) * rate.as_f64() * (factor * per_rate) } else { 0.0 }
            };
            let sources = &mut self.multigrid.sources()[field];
            if !self.means.balance(&self.lattice, field, (rates, masses), source, sources) {
                map(sources, rates, masses, |rate, mass| source(rate, mass) as f32);
            }
        }
        self.cycle(change);
        self.means.correct(&self.lattice, misses, change);
    }

    /// Takes a change as the direction.
    pub(crate) fn aim(&mut self, change: &[f32]) {
        for field in 0..self.outline.fields {
            let (size, span, is_pressure) =
                (T::of(self.sizes[field]), self.span(field), field == self.pressure());
            let (to, change) = (&mut self.direction[span.clone()], &change[span]);
            match is_pressure {
                true => map(to, change, &self.mobilities, |change, mobility| {
                    size * T::of(f64::from(if mobility > 0.0 { change / mobility } else { 0.0 }))
                }),
                false => update(to, change, |_, change| size * T::of(f64::from(change))),
            }
        }
    }

    /// The residual of the state plus a multiple of the direction.
    pub(crate) fn residual_along(&mut self, by: f64, residual: &mut [f32]) {
        self.flow.rates(&self.state, Some((by, &self.direction)), &mut self.other);
        self.decay(by);
        self.draw_to_base();
        let [now, moved] =
            [&self.state, &self.direction].map(|vector| self.means.of(&self.lattice, vector));
        let misses = self
            .means
            .misses(now.iter().zip(moved).map(|(now, moved)| now + by * moved), &self.sizes);
        self.precondition(1.0, &misses, residual);
    }

    /// Takes the decay of a multiple of the direction from the other rates.
    fn decay(&mut self, by: f64) {
        let factor = T::of(self.shift * by);
        for span in Vec::from_iter(
            self.evolved().filter(|_| self.shift > 0.0).map(|field| self.span(field)),
        ) {
            update(&mut self.other[span.clone()], &self.direction[span], |rate, change| {
                rate - factor * change
            });
        }
    }

    /// Adds the decay toward any base to the other rates.
    fn draw_to_base(&mut self) {
        let rate = T::of(self.shift);
        for span in Vec::from_iter(
            self.evolved().filter(|_| !self.base.is_empty()).map(|field| self.span(field)),
        ) {
            let ends = self.base[span.clone()].iter().zip(&self.state[span.clone()]);
            self.other[span]
                .iter_mut()
                .zip(ends)
                .for_each(|(to, (&base, &value))| *to += rate * (base - value));
        }
    }

    /// The size of the change from the base to the state, without the pressure's.
    pub(crate) fn distance_from_base(&self) -> f64 {
        let squares = self.evolved().map(|field| {
            let (span, size) = (self.span(field), self.sizes[field]);
            sum(&self.state[span.clone()], &self.base[span], |value, base| {
                ((value - base).as_f64() / size).powi(2)
            })
        });
        let mut total = [squares.sum()];
        self.lattice.peers().sum(&mut total);
        (total[0] / self.count).sqrt()
    }

    /// The residual of the state, whose rates are known.
    pub(crate) fn own_residual(&mut self, residual: &mut [f32]) {
        self.other.copy_from_slice(&self.rates);
        self.draw_to_base();
        let misses =
            self.means.misses(self.means.of(&self.lattice, &self.state).into_iter(), &self.sizes);
        self.precondition(1.0, &misses, residual);
    }

    /// Adds a multiple of the direction to the state.
    pub(crate) fn step(&mut self, by: f64) {
        if by > 0.0 {
            update(&mut self.state, &self.direction, |value, change| value + T::of(by) * change);
        }
    }

    /// Goes on to a state so near the last one that all else still fits.
    pub fn follow_state(&mut self) {
        self.flow.rates(&self.state, None, &mut self.rates);
    }

    /// Leaves in the other rates by how much they rise for a multiple of a change whose norm is one. Returns the multiple.
    fn differentiate(&mut self, change: &[f32]) -> f64 {
        self.aim(change);
        let by = self.count.sqrt() * if is_single::<T>() { 1e-3 } else { 1e-9 };
        if is_single::<T>() {
            // A central difference is exact for convection, so it may be wide.
            self.flow.rates(&self.state, Some((-by, &self.direction)), &mut self.rates);
        }
        self.flow.rates(&self.state, Some((by, &self.direction)), &mut self.other);
        update(&mut self.other, &self.rates, |rate, before| rate - before);
        if is_single::<T>() { 2.0 * by } else { by }
    }

    /// Finds the change that cuts a residual to a part of itself, unless it is interrupted. It spoils the residual.
    pub fn solve(
        &mut self,
        gmres: &mut Gmres,
        vectors: [&mut [f32]; 2],
        part: f64,
        interrupt: &mut Interrupt<'_>,
    ) -> Option<Reached> {
        let (lattice, mut mark, mut is_interrupted) =
            (self.lattice.clone(), Reached { iterations: 0, part: 1.0 }, false);
        let mut apply = |change: &[f32], fall: &mut [f32], reached: Reached| {
            mark = if reached.part < 0.67 * mark.part { reached } else { mark };
            is_interrupted = self.is_interrupted(interrupt);
            let goes_on = !is_interrupted
                && reached.iterations < MOST_ITERATIONS.min(mark.iterations + PATIENCE);
            if goes_on {
                let by = self.differentiate(change);
                self.decay(by);
                self.precondition(-by.recip(), &self.means.of(&self.lattice, change), fall);
            }
            goes_on
        };
        let reached = gmres.solve(lattice.peers(), &mut apply, vectors, part);
        (!is_interrupted).then_some(reached)
    }

    /// By how much the state's residual changes when its last bits do.
    pub(crate) fn rounding(&mut self, residual: &[f32], spare: &mut [f32]) -> f64 {
        self.fill_with_noise(spare);
        map(&mut self.direction, &self.state, spare, |value, noise| {
            value * T::of(f64::from(noise))
        });
        self.residual_along(2.0 * T::epsilon().as_f64(), spare);
        add_multiples(spare, &[-1.0], &[residual]);
        self.size_of(spare)
    }

    /// The number of a field whose mean nothing holds and that would go on changing, with the rate.
    pub fn unbalanced(&self, tolerance: f64) -> Option<(usize, f64)> {
        let (field, rate) = self
            .means
            .drifting(&self.lattice, (1e3 * tolerance).clamp(T::epsilon().as_f64().sqrt(), 0.1))?;
        Some((field, rate * self.sizes[field] / self.time))
    }
}
