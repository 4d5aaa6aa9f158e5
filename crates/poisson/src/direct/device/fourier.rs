//! The transforms of [`Waves`], by Cooley and Tukey's method in place. The two halves of a tile's lines are the real and the imaginary parts.

use std::f64::consts::TAU;

use staggerflow_graph::{Id, Node, Place, Unary};
use staggerflow_mesh::Real;

use super::tile::Tile;
use crate::direct::basis::Direction;
use crate::direct::fft::turn;
use crate::direct::waves::Waves;

type Complex = [Id; 2];

/// The factors of a length, unless one is too large for a thread's registers.
pub(super) fn radices(length: usize) -> Option<Vec<u32>> {
    let (mut radices, mut rest) = (Vec::new(), length as u32);
    for radix in [8, 4, 2, 3, 5, 7] {
        while rest.is_multiple_of(radix) {
            radices.push(radix);
            rest /= radix;
        }
    }
    (rest == 1).then_some(radices)
}

/// The row in which a mode is left: its digits, in reverse.
pub(super) fn row_of(radices: &[u32], mode: usize) -> usize {
    let digit = |(row, rest): (usize, usize), &radix: &u32| {
        (row * radix as usize + rest % radix as usize, rest / radix as usize)
    };
    radices.iter().fold((0, mode), digit).0
}

impl Tile<'_> {
    fn sum(&mut self, a: Complex, b: Complex) -> Complex {
        [self.add(a[0], b[0]), self.add(a[1], b[1])]
    }

    fn product(&mut self, a: Complex, b: Complex) -> Complex {
        let [real, less, cross] = [(0, 0), (1, 1), (0, 1)].map(|(i, j)| self.multiply(a[i], b[j]));
        [self.subtract(real, less), self.multiply_add(a[1], b[0], cross)]
    }

    fn negated(&mut self, value: Id) -> Id {
        self.kernel.push(Node::Unary(Unary::Negate, value))
    }

    /// Times `exp(-2πi part / whole)`.
    fn turned(&mut self, value: Complex, part: usize, whole: usize) -> Complex {
        match part % whole {
            0 => value,
            part if 4 * part == whole => [value[1], self.negated(value[0])],
            part => {
                let factor =
                    turn(TAU * part as f64 / whole as f64).map(|x| self.kernel.constant(x));
                self.product(value, factor)
            }
        }
    }

    /// The transform of a few values.
    fn butterfly(&mut self, values: &[Complex]) -> Vec<Complex> {
        let count = values.len();
        if count % 2 == 1 {
            let mode = |k: usize| {
                (1..count).fold(values[0], |sum, m| {
                    let term = self.turned(values[m], m * k, count);
                    self.sum(sum, term)
                })
            };
            return (0..count).map(mode).collect();
        }
        let [even, odd] = [0, 1].map(|first| {
            self.butterfly(&Vec::from_iter(values[first..].iter().copied().step_by(2)))
        });
        let mut modes = values.to_vec();
        for k in 0..count / 2 {
            let odd = self.turned(odd[k], k, count);
            modes[k] = self.sum(even[k], odd);
            modes[k + count / 2] = [0, 1].map(|part| self.subtract(even[k][part], odd[part]));
        }
        modes
    }

    fn parts(&self, row: Place) -> [Place; 2] {
        [row, row.moved(self.lines / 2)]
    }

    /// One of a table of complex numbers.
    fn complex_entry(&mut self, table: u32, number: u32, step: u32) -> Complex {
        [0, 1].map(|part| self.entry(table + 2 * number + part, 2 * step))
    }
}

/// Adds the phases of a transform. That to the cells is the transpose of the other, so it takes them in reverse.
pub(super) fn add<T: Real>(
    tile: &mut Tile<'_>,
    waves: &Waves<T>,
    radices: &[u32],
    direction: Direction,
) {
    let count = waves.eigenvalues.len() as u32;
    let turns = tile
        .draft
        .table((0..count).flat_map(|n| turn::<f64>(TAU * f64::from(n) / f64::from(count))));
    let shifts = tile.draft.table(waves.shifts.as_flattened().iter().map(|part| part.as_f64()));
    let is_forward = direction == Direction::ToModes;
    let level = |tile: &mut Tile<'_>, level: usize| {
        let (radix, length) = (radices[level], radices[level..].iter().product::<u32>());
        let span = length / radix;
        tile.kernel.then([tile.lines / 2, span, count / length]);
        let places =
            Vec::from_iter((0..radix).map(|q| tile.parts(tile.row(q * span, [1, length]))));
        let weighed = |tile: &mut Tile<'_>, values: Vec<Complex>, are_cells: bool| {
            let weigh = |(value, q): (Complex, u32)| {
                let factor = match are_cells {
                    true if level == 0 && !waves.shifts.is_empty() => {
                        tile.complex_entry(shifts, q * span, 1)
                    }
                    false if q > 0 && span > 1 => tile.complex_entry(turns, 0, q * count / length),
                    _ => return value,
                };
                tile.product(value, factor)
            };
            Vec::from_iter(values.into_iter().zip(0..).map(weigh))
        };
        let values = places.iter().map(|parts| parts.map(|part| tile.load(part))).collect();
        let values = weighed(tile, values, is_forward);
        let values = tile.butterfly(&values);
        for (parts, value) in places.into_iter().zip(weighed(tile, values, !is_forward)) {
            (0..2).for_each(|part| tile.store(parts[part], value[part]));
        }
    };
    if is_forward {
        (0..radices.len()).for_each(|number| level(tile, number));
    }
    join_partners(tile, waves, radices, is_forward);
    if !is_forward {
        (0..radices.len()).rev().for_each(|number| level(tile, number));
    }
}

/// Each mode takes its weight times itself, and the conjugate of a weight times its partner: of its own weight on the way to the modes,
/// and of the partner's on the way back.
fn join_partners<T: Real>(
    tile: &mut Tile<'_>,
    waves: &Waves<T>,
    radices: &[u32],
    is_forward: bool,
) {
    let pairs = &waves.partners;
    let list =
        tile.list(pairs.iter().flat_map(|pair| pair.modes.map(|mode| row_of(radices, mode))));
    let table =
        tile.draft.table(pairs.iter().flat_map(|pair| pair.weights).flatten().map(T::as_f64));
    tile.kernel.then([tile.lines / 2, pairs.len() as u32, 1]);
    let parts = tile.parts(tile.row(0, [0, 0]));
    let rows = [0, 1].map(|own| tile.listed(list + own, [0, 2, 0]));
    let weights = [0, 1].map(|own| tile.complex_entry(table, own, 2));
    let values = rows.map(|by| parts.map(|part| tile.kernel.at(part, |at| Node::Gather(at, by))));
    for own in 0..2 {
        let [real, imaginary] = weights[if is_forward { own } else { 1 - own }];
        let conjugate = [real, tile.negated(imaginary)];
        let terms =
            [tile.product(values[own], weights[own]), tile.product(values[1 - own], conjugate)];
        for (part, value) in parts.into_iter().zip(tile.sum(terms[0], terms[1])) {
            tile.kernel.at(part, |at| Node::Scatter(at, [rows[own], value]));
        }
    }
}
