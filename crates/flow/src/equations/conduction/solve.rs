//! The implicit step of the solids, by conjugate gradients with Jacobi's preconditioner.

use std::slice;

use staggerflow_engine::raw::Buffer;
use staggerflow_mesh::Real;

use super::super::{Equations, value_at};
use super::nodes::Nodes;

/// The part of the first residual that is left. The next step takes that out.
const TOLERANCE: f64 = 1e-5;
const MOST_ITERATIONS: usize = 10_000;

/// The changes of the nodes for which their `stiffness` and their links take up these gains. `direction` is a field to work in.
pub(super) fn solve<T: Real, const D: usize>(
    on: &Equations<T, D>,
    nodes: &Nodes<D>,
    stiffness: &[f64],
    gains: Vec<f64>,
    direction: &Buffer<T>,
) -> Vec<f64> {
    let (nodes, mut residual) = (&nodes.all, gains);
    let total = |term: &dyn Fn(usize) -> f64| {
        let mut sum = [(0..nodes.len()).map(term).sum()];
        on.sweeper.domain.partition.peers().sum(&mut sum);
        sum[0]
    };
    let linked =
        |node: usize| nodes[node].links.as_flattened().iter().map(|link| link.1).sum::<f64>();
    let jacobi =
        Vec::from_iter((0..nodes.len()).map(|node| (stiffness[node] + linked(node)).recip()));
    let (mut changes, mut image) = (vec![0.0; nodes.len()], vec![0.0; nodes.len()]);
    // Links leave a uniform change alone, so that one is found at once, and it makes the total exact.
    let all = total(&|node| stiffness[node]);
    let balance = |changes: &mut [f64], residual: &mut [f64]| {
        let shift = total(&|node| residual[node]) / all;
        changes.iter_mut().for_each(|change| *change += shift);
        residual
            .iter_mut()
            .zip(stiffness)
            .for_each(|(residual, stiffness)| *residual -= shift * stiffness);
    };
    let (mut first, mut last) = (None, f64::INFINITY);
    for round in 0..MOST_ITERATIONS {
        let size = total(&|node| residual[node] * residual[node] * jacobi[node]);
        if !size.is_normal() || size <= TOLERANCE * TOLERANCE * *first.get_or_insert(size) {
            break;
        }
        // In these units the direction suits `f32`.
        let (unit, kept) = (size.sqrt(), (size / std::mem::replace(&mut last, size)).sqrt());
        let scale = all.sqrt() / unit;
        for (number, node) in nodes.iter().enumerate() {
            let before = if round > 0 { kept * value_at(direction, node.offset) } else { 0.0 };
            direction.cells()[node.offset]
                .set(T::of(scale * jacobi[number] * residual[number] + before));
        }
        on.sweeper.fetch_halos(slice::from_ref(direction), 1);
        let along = |node: usize| value_at(direction, nodes[node].offset);
        for (number, node) in nodes.iter().enumerate() {
            let links = node.links.as_flattened().iter().map(|&(next, conductance)| {
                conductance * (along(number) - value_at(direction, next))
            });
            image[number] = stiffness[number] * along(number) + links.sum::<f64>();
        }
        let length = scale * size / total(&|node| along(node) * image[node]);
        for node in 0..nodes.len() {
            changes[node] += length * along(node);
            residual[node] -= length * image[node];
        }
    }
    balance(&mut changes, &mut residual);
    changes
}
