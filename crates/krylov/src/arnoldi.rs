//! The eigenvalue of largest size of a linear map, by Arnoldi's method with thick restarts.

use nalgebra::{Complex, ComplexField, DMatrix, DVector};
use staggerflow_mesh::Peers;

use crate::gmres::orthonormalize;
use crate::vectors::add_multiples;

const MOST_VECTORS: usize = 28;
const KEPT: usize = 12;
/// With fewer, a slow mode that the start hardly has could still be hidden.
const LEAST_VECTORS: usize = 5;

/// `A V = V H`, where `V` has one vector more on the right, and `H` one row.
pub struct Arnoldi {
    basis: Vec<Vec<f32>>,
    matrix: DMatrix<f64>,
}

/// An estimate of an eigenvalue, with its vector in the basis.
pub struct Ritz {
    /// The estimate.
    pub value: Complex<f64>,
    parts: DVector<Complex<f64>>,
    /// Over the size of the value.
    pub residual: f64,
}

impl Arnoldi {
    /// From a vector whose norm is one.
    pub fn new(start: Vec<f32>) -> Self {
        Self { basis: vec![start], matrix: DMatrix::zeros(1, 0) }
    }

    /// The vector to apply the map to.
    pub fn last(&self) -> &[f32] {
        &self.basis[self.basis.len() - 1]
    }

    /// Takes in what the map makes of that, and gives the largest estimate.
    pub fn extend(&mut self, peers: &dyn Peers, mut image: Vec<f32>) -> Option<Ritz> {
        let (column, count) = (orthonormalize(peers, &self.basis, &mut image), self.basis.len());
        self.basis.push(image);
        self.matrix.resize_mut(count + 1, count, 0.0);
        self.matrix.column_mut(count - 1).copy_from_slice(&column);
        if count == MOST_VECTORS {
            self.restart()?;
        }
        let mut largest = self.estimates()?.next()?;
        if count < LEAST_VECTORS && column[count] > 0.0 {
            largest.residual = largest.residual.max(1.0);
        }
        Some(largest)
    }

    /// The largest first, and one of each conjugate pair.
    fn estimates(&self) -> Option<impl Iterator<Item = Ritz>> {
        let count = self.matrix.ncols();
        let square = self.matrix.rows(0, count).into_owned();
        let all =
            square.clone().try_schur(f64::EPSILON, 100 * count * count)?.complex_eigenvalues();
        let mut values = Vec::from_iter(all.iter().copied().filter(|value| value.im >= 0.0));
        values.sort_by(|a, b| b.modulus().total_cmp(&a.modulus()));
        let (square, last) = (square.map(Complex::from), self.matrix.row(count).map(Complex::from));
        Some(values.into_iter().filter_map(move |value| {
            // Inverse iteration, from just beside the value.
            let shifted = (&square
                - DMatrix::from_diagonal_element(count, count, value * (1.0 + 1e-12) + 1e-100))
            .lu();
            let start = DVector::from_fn(count, |k, _| Complex::from(1.0 / (k + 1) as f64));
            let parts =
                (0..2).try_fold(start, |parts, _| Some(shifted.solve(&parts)?.normalize()))?;
            Some(Ritz { value, residual: (&last * &parts)[0].modulus() / value.modulus(), parts })
        }))
    }

    /// Keeps only the span of the largest estimates.
    fn restart(&mut self) -> Option<()> {
        let (count, mut columns) = (self.matrix.ncols(), Vec::new());
        for ritz in self.estimates()? {
            if columns.len() < KEPT {
                columns.push(ritz.parts.map(|part| part.re));
                columns.extend((ritz.value.im > 0.0).then(|| ritz.parts.map(|part| part.im)));
            }
        }
        let kept = DMatrix::from_columns(&columns).qr().q();
        let mut whole = kept.clone().resize(count + 1, kept.ncols() + 1, 0.0);
        whole[(count, kept.ncols())] = 1.0;
        self.matrix = whole.transpose() * &self.matrix * kept;
        self.basis = whole.column_iter().map(|parts| self.sum(parts.iter().copied())).collect();
        Some(())
    }

    fn sum(&self, parts: impl Iterator<Item = f64>) -> Vec<f32> {
        let (mut sum, basis) =
            (vec![0.0; self.basis[0].len()], Vec::from_iter(self.basis.iter().map(Vec::as_slice)));
        add_multiples(&mut sum, &Vec::from_iter(parts), &basis);
        sum
    }

    /// The real and the imaginary part of the last estimate's vector.
    pub fn vector(&self, ritz: &Ritz) -> [Vec<f32>; 2] {
        [
            self.sum(ritz.parts.iter().map(|part| part.re)),
            self.sum(ritz.parts.iter().map(|part| part.im)),
        ]
    }
}
