//! The shear layer's velocity at t = 1, and the distance of any other from it.

use std::f64::consts::PI;

use staggerflow_benches::Result;

/// Values of one component on a periodic square, x changing fastest.
pub(super) struct Component {
    pub(super) values: Vec<f64>,
    pub(super) cells: [usize; 2],
    /// Where the first lies, in cells.
    pub(super) offset: [f64; 2],
}

/// A spectral solution, at its nodes.
pub(super) struct Reference([Component; 2]);

impl Reference {
    /// This grid is within 1e-7 of one twice as fine.
    pub(super) const CELLS: usize = 384;

    /// It must agree with an independent solution on 768², to that one's seven digits.
    pub(super) fn new(velocity: [Component; 2]) -> Result<Self> {
        let squares = velocity.iter().flat_map(|part| &part.values).map(|value| value * value);
        let energy = 0.5 * squares.sum::<f64>() / Self::CELLS.pow(2) as f64;
        let [u, v] = velocity.each_ref().map(|part| interpolate(&part.values, &[0.3], &[0.4])[0]);
        let misses = [energy - 0.460_285_8, u - 1.010_949_7, v + 0.425_083_4];
        match misses.iter().all(|miss| miss.abs() < 1e-7) {
            true => Ok(Self(velocity)),
            false => Err(format!("the reference solution is off by {misses:?}").into()),
        }
    }

    /// The root mean square of the error as a vector, with each component at its own places.
    pub(super) fn error(&self, velocity: &[Component; 2]) -> f64 {
        let mean_square = |(own, exact): (&Component, &Component)| {
            let [x, y] = [0, 1].map(|a| {
                let place = |i: usize| (i as f64 + own.offset[a]) / own.cells[a] as f64;
                Vec::from_iter((0..own.cells[a]).map(place))
            });
            let pairs = own.values.iter().zip(interpolate(&exact.values, &x, &y));
            pairs.map(|(own, exact)| (own - exact).powi(2)).sum::<f64>() / own.values.len() as f64
        };
        velocity.iter().zip(&self.0).map(mean_square).sum::<f64>().sqrt()
    }
}

/// The trigonometric polynomial through the nodes, at each pair of these coordinates.
fn interpolate(nodes: &[f64], x: &[f64], y: &[f64]) -> Vec<f64> {
    const N: usize = Reference::CELLS;
    // Each pass takes the rows to their new places, and transposes them.
    let along_rows = |rows: &[f64], places: &[f64]| {
        let mut result = Vec::new();
        for place in places {
            let weights: [f64; N] =
                std::array::from_fn(|node| match PI * (place - node as f64 / N as f64) {
                    angle if angle.sin().abs() < 1e-12 => 1.0,
                    angle => (N as f64 * angle).sin() / (N as f64 * angle.tan()),
                });
            let value = |row: &[f64]| row.iter().zip(&weights).map(|(a, b)| a * b).sum::<f64>();
            result.extend(rows.chunks(N).map(value));
        }
        result
    };
    along_rows(&along_rows(nodes, x), y)
}
