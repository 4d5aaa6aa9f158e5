//! The built-in eddy viscosities.

use crate::closure::require_not_negative;
use crate::eddy::{dot, symmetric_square};
use crate::{EddyViscosity, InvalidParameter, Number, Resolved};

/// A gradient whose squares sum to less than this is none. Its inverse is finite in `f32`.
const CALM: f64 = 1e-36;

/// With this, the damping stays within 0.15 of van Driest's on a channel's mean profile, short of its middle.
const DAMPING_REYNOLDS: f64 = 120.0;
/// So many times that is no damping at all, and has a finite square.
const UNDAMPED: f64 = 1e9;

macro_rules! with_constant {
    ($(#[$doc:meta])* $name:ident, $default:literal) => {
        $(#[$doc])*
        ///
        #[doc = concat!("By default `C` is ", stringify!($default), ".")]
        #[derive(Debug, Clone, Copy, PartialEq)]
        pub struct $name(f64);

        impl $name {
            /// The model with this `C`.
            ///
            /// # Errors
            /// If that is negative or not finite.
            pub fn new(constant: f64) -> Result<Self, InvalidParameter> {
                require_not_negative("the model's constant", constant).map(|()| Self(constant))
            }
        }

        impl Default for $name {
            fn default() -> Self {
                Self($default)
            }
        }
    };
}

with_constant! {
    /// Smagorinsky's model, `(C Δ f)² |S|`. At the distance `d` from a wall of the box it is damped
    /// by `f = r / sqrt(1 + r²)` with `r = d² |S| / 120 ν`, which follows van Driest's factor and needs no wall shear.
    Smagorinsky, 0.17
}

with_constant! {
    /// Nicoud and Ducros's wall-adapting model, `(C Δ)² (Q:Q)^(3/2) / ((S:S)^(5/2) + (Q:Q)^(5/4))`.
    /// `Q` is the symmetric, traceless part of the gradient's square.
    Wale, 0.5
}

with_constant! {
    /// Vreman's model, `C sqrt(B / g:g)`. `B` is the second invariant of `g Δ² gᵀ`, where `g` is the
    /// gradient and `Δ` has the cell's widths.
    Vreman, 0.07
}

with_constant! {
    /// Rozema, Bae, Moin and Verstappen's anisotropic minimum dissipation,
    /// `C max(0, -(g Δ² gᵀ):S) / g:g`, likewise.
    Amd, 0.3
}

impl EddyViscosity for Smagorinsky {
    #[inline(always)]
    fn viscosity<V: Number>(&self, cell: &Resolved<V>) -> V {
        let (rate, distance, zero) = (cell.strain_rate(), cell.wall_distance, V::from(0.0));
        let reynolds =
            distance * distance * rate * (DAMPING_REYNOLDS * cell.molecular_viscosity).recip();
        let (reynolds, length) = (reynolds.min(V::from(UNDAMPED)), cell.size * self.0);
        let damping = reynolds * reynolds / reynolds.mul_add(reynolds, V::from(1.0));
        zero.if_less(rate, length * length * damping * rate, zero)
    }
}

impl EddyViscosity for Wale {
    #[inline(always)]
    fn viscosity<V: Number>(&self, cell: &Resolved<V>) -> V {
        let g @ [a, b, c] = &cell.gradient;
        let columns = [[a[0], b[0], c[0]], [a[1], b[1], c[1]], [a[2], b[2], c[2]]];
        // Sixth powers of the gradient itself would leave the range of `f32` in many units.
        let (squares, length) = (squares(g), cell.size * self.0);
        let per_squares = V::from(1.0) / squares;
        let mut square = [
            scaled_product(*a, &columns, per_squares),
            scaled_product(*b, &columns, per_squares),
            scaled_product(*c, &columns, per_squares),
        ];
        let third = (square[0][0] + square[1][1] + square[2][2]) * (1.0 / 3.0);
        for axis in 0..3 {
            square[axis][axis] = square[axis][axis] - third;
        }
        let (q, s) = (symmetric_square(&square), symmetric_square(g) * per_squares);
        let root = q.sqrt();
        let rate =
            q * root / (s * s).mul_add((s * per_squares).sqrt(), q * (root * per_squares).sqrt());
        unless_calm(squares, length * length * rate)
    }
}

impl EddyViscosity for Vreman {
    #[inline(always)]
    fn viscosity<V: Number>(&self, cell: &Resolved<V>) -> V {
        // As a sum of squares, `B` has no round-off to take the root of in a plane shear.
        let ([a, b, c], all) = (rises(cell), squares(&cell.gradient));
        let invariant = squares(&[cross(a, b), cross(b, c), cross(c, a)]);
        unless_calm(all, (invariant / all).sqrt() * self.0)
    }
}

impl EddyViscosity for Amd {
    #[inline(always)]
    fn viscosity<V: Number>(&self, cell: &Resolved<V>) -> V {
        let ([a, b, c], g) = (rises(cell), &cell.gradient);
        let along = dot([dot(a, a), dot(b, b), dot(c, c)], [g[0][0], g[1][1], g[2][2]]);
        let shears = [g[0][1] + g[1][0], g[0][2] + g[2][0], g[1][2] + g[2][1]];
        let production = -(along + dot([dot(a, b), dot(a, c), dot(b, c)], shears));
        unless_calm(squares(g), production.max(V::from(0.0)) / squares(g) * self.0)
    }
}

#[inline(always)]
fn unless_calm<V: Number>(squares: V, viscosity: V) -> V {
    V::from(CALM).if_less(squares, viscosity, V::from(0.0))
}

#[inline(always)]
fn squares<V: Number>([a, b, c]: &[[V; 3]; 3]) -> V {
    dot(*a, *a) + dot(*b, *b) + dot(*c, *c)
}

/// By how much each velocity component rises across the cell, along each axis.
#[inline(always)]
fn rises<V: Number>(cell: &Resolved<V>) -> [[V; 3]; 3] {
    let ([a, b, c], [x, y, z]) = (cell.gradient, cell.widths);
    [[a[0] * x, a[1] * y, a[2] * z], [b[0] * x, b[1] * y, b[2] * z], [c[0] * x, c[1] * y, c[2] * z]]
}

#[inline(always)]
fn scaled_product<V: Number>(row: [V; 3], [a, b, c]: &[[V; 3]; 3], scale: V) -> [V; 3] {
    [dot(row, *a) * scale, dot(row, *b) * scale, dot(row, *c) * scale]
}

#[inline(always)]
fn cross<V: Number>([a, b, c]: [V; 3], [x, y, z]: [V; 3]) -> [V; 3] {
    [b.mul_add(z, -(c * y)), c.mul_add(x, -(a * z)), a.mul_add(y, -(b * x))]
}
