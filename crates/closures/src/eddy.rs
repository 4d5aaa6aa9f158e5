//! Models of the turbulence that the grid does not resolve.

use crate::Number;

/// A subgrid model: the viscosity `ν_t` in the stress `2 ν_t S`, stated in one cell.
///
/// Mark [`viscosity`](Self::viscosity) `#[inline(always)]`, as for a [`Closure`](crate::Closure).
pub trait EddyViscosity: Send + Sync + 'static {
    /// It must be finite and not negative, also where the gradient is zero.
    fn viscosity<V: Number>(&self, cell: &Resolved<V>) -> V;
}

/// What the grid resolves at a cell's centre. What a model does not read is not computed.
///
/// Along an axis that the grid lacks, the gradient is zero and the width is the [`size`](Self::size).
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Resolved<V = f64> {
    /// The derivative of the velocity component `i` along the axis `j` is `gradient[i][j]`.
    pub gradient: [[V; 3]; 3],
    /// The cell's width along each axis.
    pub widths: [V; 3],
    /// The geometric mean of its widths.
    pub size: V,
    /// To the nearest wall of the box, and infinite if it has none. Bodies do not count.
    pub wall_distance: V,
    /// The fluid's own viscosity.
    pub molecular_viscosity: f64,
}

impl<V: Number> Resolved<V> {
    /// A cube of this size, in an inviscid fluid without walls.
    #[inline(always)]
    pub fn new(gradient: [[V; 3]; 3], size: V) -> Self {
        let wall_distance = V::from(f64::INFINITY);
        Self { gradient, widths: [size; 3], size, wall_distance, molecular_viscosity: 0.0 }
    }

    /// `|S| = sqrt(2 S:S)`, where `S` is the symmetric part of the gradient.
    #[inline(always)]
    pub fn strain_rate(&self) -> V {
        (symmetric_square(&self.gradient) * 2.0).sqrt()
    }
}

/// The sum of the squares of a matrix's symmetric part.
#[inline(always)]
pub(crate) fn symmetric_square<V: Number>(m: &[[V; 3]; 3]) -> V {
    let diagonal = [m[0][0], m[1][1], m[2][2]];
    let across = [m[0][1] + m[1][0], m[0][2] + m[2][0], m[1][2] + m[2][1]];
    dot(across, across).mul_add(V::from(0.5), dot(diagonal, diagonal))
}

#[inline(always)]
pub(crate) fn dot<V: Number>(a: [V; 3], b: [V; 3]) -> V {
    a[2].mul_add(b[2], a[1].mul_add(b[1], a[0] * b[0]))
}
