//! Equations on a staggered grid, as a function of one vector.

use staggerflow_mesh::{Location, Partition};

/// Where a rank's values of one field lie in a vector. Each axis of the grid has a ghost at either end, and a bounded one
/// has room for its last face.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    /// Two or three.
    pub dimensions: usize,
    /// The indices along each axis.
    pub counts: [usize; 3],
    /// The distance between neighbours along each axis.
    pub strides: [usize; 3],
    /// The length of one field.
    pub len: usize,
}

impl Layout {
    /// That of so many indices along each axis.
    pub fn new(dimensions: usize, counts: [usize; 3]) -> Self {
        let strides = [1, counts[0] + 2, (counts[0] + 2) * (counts[1] + 2)];
        let layers = if dimensions == 2 { 1 } else { counts[2] + 2 };
        Self { dimensions, counts, strides, len: strides[2] * layers }
    }

    /// That of this rank's box.
    pub fn of<const D: usize>(partition: &Partition<D>) -> Self {
        Self::new(
            D,
            std::array::from_fn(|a| {
                if a < D { partition.share(Location::Face(a))[a].len() } else { 1 }
            }),
        )
    }

    /// The place of an index.
    #[inline(always)]
    pub fn at(&self, [i, j, k]: [usize; 3]) -> usize {
        i + 1 + (j + 1) * self.strides[1] + (k + self.dimensions - 2) * self.strides[2]
    }

    /// The first index of each row.
    #[inline(always)]
    pub fn rows(&self) -> impl DoubleEndedIterator<Item = [usize; 3]> + use<> {
        let [_, rows, layers] = self.counts;
        (0..layers).flat_map(move |k| (0..rows).map(move |j| [0, j, k]))
    }
}

/// What a solver must know of the equations beside their rates.
#[derive(Debug, Clone)]
pub struct Outline {
    /// The components of the velocity, the pressure and the scalars.
    pub fields: usize,
    /// The speed that the fluid is expected to have.
    pub reference_speed: f64,
    /// A typical one.
    pub viscosity: f64,
    /// The axes along which the mean over the box of the velocity is held, with that mean.
    pub held_means: Vec<(usize, f64)>,
}

/// The equations of a flow. All ranks make the same calls.
///
/// A vector has the components of the velocity, the pressure and the scalars, one field after another in the [`Layout`] of the rank's box.
pub trait Residual<T> {
    /// What does not change.
    fn outline(&self) -> Outline;

    /// Reads the state.
    fn read(&self, state: &mut [T]);

    /// The open part of each face and the capacity of each cell. It is zero for a value that is no unknown.
    fn openness(&self, parts: &mut [T]);

    /// The rates of change of a state plus a multiple of a direction. The pressure's is minus the divergence.
    fn rates(&mut self, state: &[T], direction: Option<(f64, &[T])>, rates: &mut [T]);

    /// For the state of the last rates: each cell's viscosity in the place of the pressure, and its diffusivities.
    fn diffusivities(&self, values: &mut [T]);

    /// Makes the viscosity and the diffusivities this many times the flow's own.
    fn thicken(&mut self, factor: f64);

    /// Sets the time of the rates that follow.
    fn set_time(&mut self, time: f64);
}
