//! The eigenvectors of the Laplacian along one axis, of either kind.

use staggerflow_engine::Pack;
use staggerflow_mesh::{Axis, Peers, Real};

use super::dense::Dense;
use super::eigen::Family;
use super::fft::Fft;
use super::waves::Waves;
use crate::tiles::ahead::Ahead;
use crate::tiles::lines::Order;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Direction {
    ToModes,
    ToCells,
}

pub(super) enum Basis<T> {
    Waves(Waves<T>),
    Dense(Dense<T>),
}

impl<T: Real> Basis<T> {
    pub(super) fn new(axis: &Axis, fixed: [bool; 2], peers: &dyn Peers) -> Self {
        match axis.is_uniform() || axis.cells() == 1 {
            true => Self::Waves(Waves::new(axis, fixed)),
            false => Self::Dense(Dense::new(axis, fixed, peers)),
        }
    }

    /// A rough count of the operations for each cell, which is the same for every plain FFT.
    pub(super) fn cost(axis: &Axis, fixed: [bool; 2]) -> usize {
        match axis.cells() {
            1 => 0,
            cells if !axis.is_uniform() => 16 + cells / Family::of(axis, fixed).len(),
            cells if Fft::<T>::factored_length(cells) > cells => 64,
            _ => 16,
        }
    }

    /// Minus the eigenvalue of each mode. That of a constant is exactly zero.
    pub(super) fn eigenvalues(&self) -> &[f64] {
        match self {
            Self::Waves(waves) => &waves.eigenvalues,
            Self::Dense(dense) => &dense.eigenvalues,
        }
    }

    pub(super) fn order(&self, direction: Direction) -> &Order {
        let (Self::Waves(Waves { to_modes, to_cells, .. })
        | Self::Dense(Dense { to_modes, to_cells, .. })) = self;
        if direction == Direction::ToModes { to_modes } else { to_cells }
    }

    /// The spare rows for a tile of this many groups.
    pub(super) fn spare_rows(&self, groups: usize) -> usize {
        match self {
            Self::Waves(waves) => waves.spare_rows(),
            Self::Dense(dense) => dense.eigenvalues.len() * groups,
        }
    }

    /// The groups that should be transformed together.
    pub(super) fn least_groups(&self) -> usize {
        if let Self::Dense(dense) = self { dense.least_groups() } else { 1 }
    }

    /// Transforms the lines of a tile in place.
    pub(super) fn transform<P: Pack<Scalar = T>>(
        &self,
        direction: Direction,
        tile: &mut [[P; 2]],
        spare: &mut [[P; 2]],
        ahead: &mut Ahead,
    ) {
        let (height, len) = (self.eigenvalues().len(), tile.len());
        match (self, direction) {
            (Self::Waves(waves), Direction::ToModes) => {
                tile.chunks_exact_mut(height).for_each(|group| waves.analyse(group, spare, ahead))
            }
            (Self::Waves(waves), Direction::ToCells) => tile
                .chunks_exact_mut(height)
                .for_each(|group| waves.synthesise(group, spare, ahead)),
            (Self::Dense(dense), Direction::ToModes) => dense.analyse(tile, &mut spare[..len]),
            (Self::Dense(dense), Direction::ToCells) => dense.synthesise(tile, &mut spare[..len]),
        }
    }
}
