//! Random velocities without divergence, to start turbulence.
//!
//! Each random number follows from the seed and from what it is for, so no bit depends on threads or ranks.

mod isotropic;
mod octaves;

use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};
use staggerflow_engine::raw::{Buffer, Domain};
use staggerflow_mesh::{Grid, Partition, Real};

use crate::error::{FlowError, Range};
use crate::spectral::{Spectrum, Waves};

/// Takes the component, the start of a row, and its values.
type Sink<'a, const D: usize> = &'a (dyn Fn(usize, [usize; D], &[f64]) + Sync);

/// A random velocity that has no divergence and no mean, and is the same on any threads or ranks.
#[derive(Debug, Clone, PartialEq)]
pub struct Noise {
    kind: Kind,
    seed: u64,
}

#[derive(Debug, Clone, PartialEq)]
enum Kind {
    Rms(f64),
    Spectrum(Spectrum),
}

impl Noise {
    /// Eddies of all sizes, on any grid, which fade towards the sides of the box. `rms` is over the box and the
    /// components, so their kinetic energy is `D rms² / 2`.
    pub fn new(rms: f64, seed: u64) -> Self {
        Self { kind: Kind::Rms(rms), seed }
    }

    /// Isotropic waves of random phase that have this spectrum, up to the shortest that fits along every
    /// axis. All axes must be periodic, with equal cells.
    pub fn with_spectrum(spectrum: Spectrum, seed: u64) -> Self {
        Self { kind: Kind::Spectrum(spectrum), seed }
    }

    pub(crate) fn check<const D: usize>(&self, grid: &Grid<D>) -> Result<(), FlowError> {
        match &self.kind {
            Kind::Rms(rms) => Range::NotNegative.check("the rms of the noise", *rms),
            Kind::Spectrum(spectrum) => isotropic::energies(spectrum, grid).map(drop),
        }
    }

    /// About the root mean square of a component.
    pub(crate) fn rms(&self) -> f64 {
        match &self.kind {
            Kind::Rms(rms) => *rms,
            Kind::Spectrum(spectrum) => {
                let band = |pair: &[(f64, f64)]| (pair[1].0 - pair[0].0) * pair[0].1.min(pair[1].1);
                (spectrum.points().windows(2).map(band).sum::<f64>() / 1.5).sqrt()
            }
        }
    }

    /// The memory that it takes to make.
    pub(crate) fn bytes<const D: usize>(&self, partition: &Partition<D>) -> u64 {
        if matches!(self.kind, Kind::Spectrum(_)) { Waves::bytes(partition) } else { 0 }
    }

    /// Adds it to the faces that this rank owns.
    #[inline(never)]
    pub(crate) fn add_to<T: Real, const D: usize>(
        &self,
        domain: &Domain<D>,
        velocity: &[Buffer<T>],
    ) -> Result<(), FlowError> {
        let add = |component: usize, start: [usize; D], values: &[f64]| {
            let row = velocity[component].row(domain.row(domain.local(start), values.len()));
            row.iter().zip(values).for_each(|(u, value)| u.set(T::of(u.get().as_f64() + value)));
        };
        match &self.kind {
            Kind::Rms(rms) => {
                self.check(domain.grid())?;
                octaves::make(&domain.partition, *rms, self.seed, &add);
            }
            Kind::Spectrum(spectrum) => {
                isotropic::make(&domain.partition, spectrum, self.seed, &add)?
            }
        }
        Ok(())
    }
}

/// The key of one of the things that `key` stands for.
#[inline]
fn branch(key: u64, number: isize) -> u64 {
    SplitMix64::seed_from_u64(key ^ number as u64).next_u64()
}

/// Between 0 and 1, and neither.
#[inline]
fn fraction(key: u64) -> f64 {
    ((key >> 12) as f64 + 0.5) / (1_u64 << 52) as f64
}
