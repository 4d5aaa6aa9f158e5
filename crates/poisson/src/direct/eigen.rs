//! The eigenvectors of the Laplacian along a stretched axis.
//!
//! They are the singular vectors of the gradient. Its condition is the square root of the
//! Laplacian's, so the longest waves keep their digits even where widths differ a thousandfold.

use nalgebra::DMatrix;
use staggerflow_mesh::Axis;

/// Two gradients are orthogonal if the cosine between them is under this.
const ORTHOGONAL: f64 = 1e-13;

/// An axis that is its own mirror image has even and odd modes, each on half of its cells.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Family {
    All,
    Even,
    Odd,
}

impl Family {
    pub(super) fn of(axis: &Axis, fixed: [bool; 2]) -> &'static [Self] {
        let (count, faces) = (axis.cells(), axis.faces());
        let round_off = 16.0 * f64::EPSILON * faces[0].abs().max(faces[count].abs());
        let is_mirrored = (0..count as isize).all(|cell| {
            let (own, other) = (axis.width(cell), axis.width(count as isize - 1 - cell));
            (own - other).abs() <= round_off.min(1e-9 * own)
        });
        if is_mirrored && fixed[0] == fixed[1] { &[Self::Even, Self::Odd] } else { &[Self::All] }
    }

    /// The number of its modes, and of the cells that determine one.
    pub(super) fn size(self, cells: usize) -> usize {
        match self {
            Self::All => cells,
            Self::Even => cells.div_ceil(2),
            Self::Odd => cells / 2,
        }
    }

    /// A cell's value is that of one of the first cells, times a sign.
    fn source(self, cell: usize, cells: usize) -> Option<(usize, f64)> {
        let (size, mirror) = (self.size(cells), cells - 1 - cell);
        let sign = if self == Self::Odd { -1.0 } else { 1.0 };
        (cell < size).then_some((cell, 1.0)).or((mirror < size).then_some((mirror, sign)))
    }

    /// Its modes on the first cells, one to a column, each with a mean square of one. A last row has
    /// minus their eigenvalues, of which that of a constant is exactly zero.
    pub(super) fn modes(self, axis: &Axis, fixed: [bool; 2]) -> DMatrix<f64> {
        let (cells, size, length) = (axis.cells(), self.size(axis.cells()), axis.length());
        let mut masses = vec![0.0; size];
        for cell in 0..cells {
            if let Some((source, _)) = self.source(cell, cells) {
                masses[source] += axis.width(cell as isize) / length;
            }
        }
        let gradient = self.gradient(axis, fixed, &masses);
        let Some(mut vectors) = gradient.transpose().svd(true, false).u else {
            unreachable!("the vectors were asked for")
        };
        let moving = size - usize::from(self != Self::Odd && fixed == [false; 2]);
        if moving < size {
            let constant = DMatrix::from_iterator(size, 1, masses.iter().map(|mass| mass.sqrt()));
            vectors -= &constant * (constant.transpose() * &vectors);
            vectors.set_column(moving, &constant.column(0));
        }
        let slopes = polish(&mut vectors, &gradient, moving);
        DMatrix::from_fn(size + 1, size, |cell, mode| match masses.get(cell) {
            Some(mass) => vectors[(cell, mode)] / mass.sqrt(),
            None if mode < moving => slopes.column(mode).norm_squared() / (length * length),
            None => 0.0,
        })
    }

    /// Its square, for a value times the root of its cell's mass, is the Laplacian of an axis of
    /// unit length.
    fn gradient(self, axis: &Axis, fixed: [bool; 2], masses: &[f64]) -> DMatrix<f64> {
        let (cells, is_ring, order) = (axis.cells(), axis.is_periodic(), axis.order());
        let last = if self == Self::All { cells - usize::from(is_ring) } else { cells / 2 };
        let (mut gradient, pairs) =
            (DMatrix::zeros(last + 1, masses.len()), order.pairs() as isize);
        for face in 0..=last {
            let has_image = self != Self::All && 2 * face != cells && !(is_ring && face == 0);
            let is_end = !is_ring && face % cells == 0;
            let link = axis.gap(face as isize).recip()
                * axis.length()
                * if has_image { 2.0 } else { 1.0 }
                * if is_end { 0.5 } else { 1.0 };
            for index in (1 - pairs..=pairs).filter(|_| !is_end || fixed[usize::from(face > 0)]) {
                let cell = face as isize + index - 1;
                let is_negated = cell < 0 && fixed[0] || cell >= cells as isize && fixed[1];
                let weight = order.difference(index) * if is_negated { -1.0 } else { 1.0 };
                if let Some((source, sign)) = self.source(axis.mirror(cell, false), cells) {
                    gradient[(face, source)] += weight * sign * (link / masses[source]).sqrt();
                }
            }
        }
        gradient
    }
}

/// The decomposition can leave two of the first `count` vectors mixed by as much as 1e-8. Jacobi's
/// rotations part them. Returns the gradients of all.
fn polish(vectors: &mut DMatrix<f64>, gradient: &DMatrix<f64>, count: usize) -> DMatrix<f64> {
    // The gradient has a few entries in each row.
    let mut slopes = DMatrix::<f64>::zeros(gradient.nrows(), vectors.ncols());
    for (place, &entry) in gradient.iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
        let (face, cell) = gradient.vector_to_matrix_index(place);
        for mode in 0..vectors.ncols() {
            slopes[(face, mode)] += entry * vectors[(cell, mode)];
        }
    }
    let squares: Vec<f64> = slopes.column_iter().map(|column| column.norm_squared()).collect();
    for (j, i) in (0..count).flat_map(|j| (0..j).map(move |i| (j, i))) {
        let (first, second) = (slopes.column(i), slopes.column(j));
        let product = first.dot(&second);
        if product.abs() <= ORTHOGONAL * (squares[i] * squares[j]).sqrt() {
            continue;
        }
        let tangent = 2.0 * product / (first.norm_squared() - second.norm_squared());
        let (sine, cosine) = (if tangent.is_nan() { 0.0 } else { 0.5 * tangent.atan() }).sin_cos();
        for matrix in [&mut slopes, &mut *vectors] {
            let (mut first, mut second) = matrix.columns_range_pair_mut(i, j);
            for (a, b) in first.iter_mut().zip(second.iter_mut()) {
                (*a, *b) = (cosine * *a + sine * *b, cosine * *b - sine * *a);
            }
        }
    }
    slopes
}
