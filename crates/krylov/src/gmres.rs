//! Saad and Schultz's GMRES, restarted.

use staggerflow_mesh::Peers;

use crate::vectors::{add_multiples, products, scale};

/// Applies the operator. It is told how far the solve has come, and may end that by returning `false`.
type Apply<'a> = dyn FnMut(&[f32], &mut [f32], Reached) -> bool + 'a;

/// Its basis.
pub struct Gmres {
    basis: Vec<Vec<f32>>,
    most_vectors: usize,
}

/// How far a solve has come.
#[derive(Debug, Clone, Copy)]
pub struct Reached {
    /// Those so far.
    pub iterations: usize,
    /// The residual over the first.
    pub part: f64,
}

pub(crate) fn norm(peers: &dyn Peers, vector: &[f32]) -> f64 {
    let mut square = products(vector, &[vector]);
    peers.sum(&mut square);
    square[0].sqrt()
}

/// Takes the parts along an orthonormal basis out of a vector and normalises it. Returns those parts, and the length of the rest.
pub(crate) fn orthonormalize(
    peers: &dyn Peers,
    basis: &[Vec<f32>],
    vector: &mut [f32],
) -> Vec<f64> {
    let (basis, mut parts) =
        (Vec::from_iter(basis.iter().map(Vec::as_slice)), vec![0.0; basis.len()]);
    let mut length = 0.0;
    // A second round is needed only where the first has cancelled most digits.
    for _ in 0..2 {
        let mut along = products(vector, &basis);
        peers.sum(&mut along);
        add_multiples(vector, &Vec::from_iter(along.iter().map(|part| -part)), &basis);
        parts.iter_mut().zip(&along).for_each(|(sum, part)| *sum += part);
        length = norm(peers, vector);
        if length.powi(2) > 1e-2 * along.iter().map(|part| part * part).sum::<f64>() {
            break;
        }
    }
    scale(vector, if length > 0.0 { length.recip() } else { 0.0 });
    parts.push(length);
    parts
}

impl Gmres {
    /// It restarts when it has so many.
    pub fn new(most_vectors: usize) -> Self {
        Self { basis: Vec::new(), most_vectors }
    }

    /// Solves from zero, to a part of the first residual.
    pub(crate) fn solve(
        &mut self,
        peers: &dyn Peers,
        apply: &mut Apply<'_>,
        [rhs, solution]: [&mut [f32]; 2],
        wanted: f64,
    ) -> Reached {
        let (first, mut reached) = (norm(peers, rhs), Reached { iterations: 0, part: 1.0 });
        solution.fill(0.0);
        let mut is_done = !first.is_normal();
        while !is_done {
            let length = norm(peers, rhs);
            self.basis.resize_with(self.basis.len().max(1), || vec![0.0; rhs.len()]);
            self.basis[0].copy_from_slice(rhs);
            scale(&mut self.basis[0], length.recip());
            let (mut columns, mut turns) = (Vec::<Vec<f64>>::new(), Vec::<[f64; 2]>::new());
            let mut turned = vec![length];
            while !is_done && columns.len() + 1 < self.most_vectors {
                let last = columns.len();
                self.basis.resize_with(self.basis.len().max(last + 2), || vec![0.0; rhs.len()]);
                let (known, next) = self.basis.split_at_mut(last + 1);
                if !apply(&known[last], &mut next[0], reached) {
                    is_done = true;
                    break;
                }
                let mut column = orthonormalize(peers, known, &mut next[0]);
                turns.iter().enumerate().for_each(|(k, &by)| turn(&mut column[k..], by));
                let pivot = column[last].hypot(column[last + 1]);
                if !pivot.is_normal() {
                    is_done = true;
                    break;
                }
                turns.push([column[last] / pivot, column[last + 1] / pivot]);
                turned.push(0.0);
                turn(&mut column[last..], turns[last]);
                turn(&mut turned[last..], turns[last]);
                columns.push(column);
                reached = Reached {
                    iterations: reached.iterations + 1,
                    part: turned[last + 1].abs() / first,
                };
                is_done = reached.part <= wanted;
            }
            let (count, basis) =
                (columns.len(), Vec::from_iter(self.basis.iter().map(Vec::as_slice)));
            let mut parts = turned[..count].to_vec();
            for k in (0..count).rev() {
                parts[k] /= columns[k][k];
                (0..k).for_each(|row| parts[row] -= columns[k][row] * parts[k]);
            }
            add_multiples(solution, &parts, &basis);
            if !is_done {
                // The residual, from the same basis.
                turned[..count].fill(0.0);
                (0..count).rev().for_each(|k| turn(&mut turned[k..], [turns[k][0], -turns[k][1]]));
                rhs.fill(0.0);
                add_multiples(rhs, &turned, &basis);
            }
        }
        reached
    }
}

/// A Givens rotation of the first two values.
fn turn(values: &mut [f64], [cosine, sine]: [f64; 2]) {
    (values[0], values[1]) =
        (cosine * values[0] + sine * values[1], cosine * values[1] - sine * values[0]);
}
