//! Dense transforms. The cells have the first rows of a tile, and the modes as many after those.

use std::f64::consts::TAU;

use staggerflow_graph::{Node, Place};
use staggerflow_mesh::Real;

use super::REALS;
use super::tile::Tile;
use crate::direct::basis::Direction;
use crate::direct::dense::Dense;
use crate::direct::fft::turn;
use crate::direct::waves::Waves;

/// A thread sums so many results for so many lines, which takes a load for every two products.
const AT_ONCE: u32 = 4;

/// Adds graphs that multiply `size` rows by a matrix, whose entry is a function of the input and the result.
fn multiply(
    tile: &mut Tile<'_>,
    [from, to]: [u32; 2],
    size: usize,
    entry: &dyn Fn(usize, usize) -> f64,
) {
    let matrix = tile.draft.table((0..size * size).map(|n| entry(n / size, n % size)));
    let (size, lines) = (size as u32, AT_ONCE.min(tile.lines));
    let (apart, rest, pitch) = (tile.lines / lines, size % AT_ONCE, tile.pitch());
    for (first, count, results) in [(0, size / AT_ONCE, AT_ONCE), (size - rest, rest, 1)] {
        tile.kernel.beside([apart, count, 1]);
        let mut run = |place: Place, step: u32| tile.kernel.at(place, |at| Node::Run(at, step));
        let weights = Vec::from_iter(
            (0..results).map(|n| run(Place::new(REALS, matrix + first + n, [0, results, 0]), size)),
        );
        let inputs = tile.row(from, [0, 0]);
        let inputs = Vec::from_iter(
            (0..lines).map(|n| tile.kernel.at(inputs.moved(n * apart), |at| Node::Run(at, pitch))),
        );
        let mut sums = Vec::new();
        for (&weights, result) in weights.iter().zip(to + first..) {
            for (&inputs, line) in inputs.iter().zip(0..) {
                let place = tile.row(result, [results, 0]).moved(line * apart);
                sums.push((place, tile.kernel.push(Node::Dot([inputs, weights], size))));
            }
        }
        sums.into_iter().for_each(|(place, sum)| tile.store(place, sum));
    }
}

fn ends(count: usize, first: usize, direction: Direction) -> [u32; 2] {
    let [cells, modes] = [first, count + first].map(|row| row as u32);
    if direction == Direction::ToModes { [cells, modes] } else { [modes, cells] }
}

pub(super) fn add_dense<T: Real>(tile: &mut Tile<'_>, dense: &Dense<T>, direction: Direction) {
    let fold = |tile: &mut Tile<'_>| {
        tile.kernel.then([tile.lines, dense.mirrored as u32, 1]);
        let places = [0, dense.families[0].size as u32].map(|first| tile.row(first, [1, 0]));
        let [own, image] = places.map(|place| tile.load(place));
        let values = [tile.add(own, image), tile.subtract(own, image)];
        (0..2).for_each(|n| tile.store(places[n], values[n]));
    };
    if direction == Direction::ToModes {
        fold(tile);
    }
    tile.kernel.then([0; 3]);
    let mut first = 0;
    for family in &dense.families {
        let matrix =
            if direction == Direction::ToModes { &family.to_modes } else { &family.to_cells };
        let entry = |input: usize, result: usize| matrix[result * family.size + input].as_f64();
        multiply(tile, ends(dense.eigenvalues.len(), first, direction), family.size, &entry);
        first += family.size;
    }
    if direction == Direction::ToCells {
        fold(tile);
    }
}

/// For a length that has a large prime factor.
pub(super) fn add_waves<T: Real>(tile: &mut Tile<'_>, waves: &Waves<T>, direction: Direction) {
    let count = waves.eigenvalues.len();
    let mut weights = vec![[0.0; 2]; count];
    for pair in &waves.partners {
        (0..2)
            .for_each(|n| weights[pair.modes[n]] = pair.weights[n].map(|half| 2.0 * half.as_f64()));
    }
    let entry = |input: usize, result: usize| {
        let [row, mode] =
            if direction == Direction::ToModes { [input, result] } else { [result, input] };
        let [a, b] = waves.shifts.get(row).map_or([1.0, 0.0], |shift| shift.map(T::as_f64));
        let [c, d]: [f64; 2] = turn(TAU * (row * mode % count) as f64 / count as f64);
        weights[mode][0] * (a * c - b * d) - weights[mode][1] * (a * d + b * c)
    };
    tile.kernel.then([0; 3]);
    multiply(tile, ends(count, 0, direction), count, &entry);
}
