//! Eddies of all sizes: the grid's own curl of a random potential.
//!
//! The potential is a sum of splines on lattices, each twice as fine as the last, with Kolmogorov's
//! amplitudes. White noise would be gone before it could trip a flow.

use std::array;
use std::ops::Range;

use staggerflow_mesh::stencil::vorticity_components;
use staggerflow_mesh::{Axis, Grid, Location, Partition, box_indices};

use super::{Sink, branch, fraction};
use crate::threads;

/// The noise fades over this part of the narrowest axis.
const FADING: f64 = 0.1;
/// The parts of the mean square are rounded to this, which makes their sum exact in any order.
const GRAIN: f64 = 1.0 / (1_u64 << 42) as f64;

/// One lattice of one component of the potential.
struct Octave<const D: usize> {
    key: u64,
    amplitude: f64,
    /// The nodes along each axis, and for each index the three that it is between, with their weights.
    nodes: [usize; D],
    splines: [Vec<[(usize, f64); 3]>; D],
}

struct Potential<'a, const D: usize> {
    grid: &'a Grid<D>,
    /// By component.
    octaves: [Vec<Octave<D>>; 3],
}

pub(super) fn make<const D: usize>(
    partition: &Partition<D>,
    rms: f64,
    seed: u64,
    sink: Sink<'_, D>,
) {
    let (grid, potential) = (partition.grid(), Potential::new(partition.grid(), seed));
    let rows = |component: usize| {
        let mut starts = partition.share(Location::Face(component));
        let len = starts[0].len();
        starts[0].end = starts[0].start + 1;
        (Vec::from_iter(box_indices(starts)), len)
    };
    let mean_square = |component: usize| {
        let (starts, len) = rows(component);
        let sums = threads::collect(starts.len(), &|row, sums| {
            let mut index = starts[row];
            let part = |value: f64| {
                let share = grid.control_volume(Location::Face(component), index) / grid.volume();
                index[0] += 1;
                (value * value * share / GRAIN).round()
            };
            let values = potential.curl(component, starts[row], len);
            sums.push(values.into_iter().map(part).sum::<f64>());
        });
        sums.into_iter().sum::<f64>()
    };
    let mut total = [(0..D).map(mean_square).sum()];
    partition.peers().sum(&mut total);
    let scale = rms / (total[0] * GRAIN / D as f64).sqrt();
    for component in (0..D).filter(|_| total[0] > 0.0) {
        let (starts, len) = rows(component);
        threads::for_each(starts.len(), &|row| {
            let mut values = potential.curl(component, starts[row], len);
            values.iter_mut().for_each(|value| *value *= scale);
            sink(component, starts[row], &values);
        });
    }
}

impl<'a, const D: usize> Potential<'a, D> {
    fn new(grid: &'a Grid<D>, seed: u64) -> Self {
        let varying = || grid.axes().iter().filter(|axis| axis.cells() > 1);
        let narrowest = varying().map(Axis::length).reduce(f64::min).unwrap_or(1.0);
        let finest =
            varying().map(|axis| axis.length() / axis.cells() as f64).fold(narrowest, f64::min);
        let count = (0.25 * narrowest / finest).log2().max(0.0) as isize + 1;
        let octave = |component: usize, number: isize| {
            let (key, scale) = (
                [component as isize, number].into_iter().fold(branch(seed, -2), branch),
                0.5_f64.powi(number as i32),
            );
            let spans: [usize; D] = array::from_fn(|a| {
                let axis = &grid.axes()[a];
                let wanted = (2.0 * axis.length() / (narrowest * scale)).round() as usize;
                wanted.min(axis.cells() / 2).max(axis.cells().min(2))
            });
            let splines = array::from_fn(|a| {
                let shift = fraction(branch(key, -1 - a as isize));
                splines(&grid.axes()[a], a != component, spans[a], shift, FADING * narrowest)
            });
            let nodes =
                array::from_fn(|a| spans[a] + if grid.axes()[a].is_periodic() { 0 } else { 3 });
            Octave { key, amplitude: narrowest * scale.powf(4.0 / 3.0), nodes, splines }
        };
        Self {
            grid,
            octaves: array::from_fn(|c| (0..count).map(|number| octave(c, number)).collect()),
        }
    }

    /// A row of one component of the velocity.
    fn curl(&self, component: usize, start: [usize; D], len: usize) -> Vec<f64> {
        let (order, start, mut sums) =
            (self.grid.order(), start.map(usize::cast_signed), vec![0.0; len]);
        let (next, last) = ((component + 1) % 3, (component + 2) % 3);
        for (axis, of, sign) in [(next, last, 1.0), (last, next, -1.0)] {
            if axis >= D || !vorticity_components(D).contains(&of) {
                continue;
            }
            for steps in 1 - order.pairs() as isize..=order.pairs() as isize {
                let mut first = start;
                first[axis] += steps;
                let values = self.row(of, first, first[0]..first[0] + len as isize);
                for (cell, (sum, value)) in sums.iter_mut().zip(values).enumerate() {
                    let width = self.grid.axes()[axis]
                        .width(start[axis] + if axis == 0 { cell as isize } else { 0 });
                    *sum += sign * order.difference(steps) * value / width;
                }
            }
        }
        sums
    }

    /// A row of one of its own components. Beyond a side it is its own opposite, as the normal velocity is.
    fn row(&self, component: usize, index: [isize; D], along: Range<isize>) -> Vec<f64> {
        let image = |a: usize, index: isize| {
            let (axis, on_faces) = (&self.grid.axes()[a], a != component);
            let inside = axis.mirror(index, on_faces);
            (
                inside,
                if on_faces && !axis.is_periodic() && inside as isize != index {
                    -1.0
                } else {
                    1.0
                },
            )
        };
        let (images, mut values) =
            (Vec::from_iter(along.clone().map(|x| image(0, x))), vec![0.0; along.len()]);
        for octave in &self.octaves[component] {
            let mut line = vec![0.0; octave.nodes[0]];
            for corner in box_indices::<usize, D>(array::from_fn(|a| 0..if a == 0 { 1 } else { 3 }))
            {
                let (key, weight) =
                    (1..D).fold((octave.key, octave.amplitude), |(key, weight), a| {
                        let (inside, sign) = image(a, index[a]);
                        let (node, share) = octave.splines[a][inside][corner[a]];
                        (branch(key, node as isize), weight * share * sign)
                    });
                line.iter_mut()
                    .zip(0..)
                    .for_each(|(sum, node)| *sum += weight * (fraction(branch(key, node)) - 0.5));
            }
            for (value, &(inside, sign)) in values.iter_mut().zip(&images) {
                *value += sign
                    * octave.splines[0][inside]
                        .iter()
                        .map(|&(node, share)| share * line[node])
                        .sum::<f64>();
            }
        }
        values
    }
}

/// The quadratic splines at the faces or the centres of an axis, which fade over a length towards its ends.
fn splines(
    axis: &Axis,
    on_faces: bool,
    spans: usize,
    shift: f64,
    fading: f64,
) -> Vec<[(usize, f64); 3]> {
    let ends = [axis.faces()[0], axis.faces()[axis.cells()]];
    let at = |index: usize| {
        let x = if on_faces { axis.faces()[index] } else { axis.center(index) };
        let place = (x - ends[0]) / axis.length() * spans as f64 + shift;
        let (first, part) = (place as usize, place.fract());
        let (laps, envelope) = match axis.is_periodic() {
            true => (spans, 1.0),
            false => {
                (spans + 3, ends.map(|end| ((x - end) / fading).tanh().powi(2)).iter().product())
            }
        };
        let weights = [0.5 * (1.0 - part).powi(2), 0.75 - (part - 0.5).powi(2), 0.5 * part * part];
        array::from_fn(|node| ((first + node) % laps, envelope * weights[node]))
    };
    (0..axis.cells() + usize::from(on_faces)).map(at).collect()
}
