//! A grid of half the cells, and what a figure on both tells of its limit.

use crate::{Axis, Grid, MeshError};

impl Axis {
    /// It keeps the stretching, and for an even number of cells every other face.
    fn coarsened(&self) -> Result<Self, MeshError> {
        let (faces, fine) = (self.faces(), self.cells());
        let cells = fine.div_ceil(2);
        let face = |number: usize| match (number * fine / cells, number * fine % cells) {
            (below, 0) => faces[below],
            (below, rest) => {
                faces[below] + (faces[below + 1] - faces[below]) * rest as f64 / cells as f64
            }
        };
        let axis = match self.is_uniform() {
            true => Self::uniform(cells, faces[0], self.length())?,
            false => Self::from_faces((0..=cells).map(face).collect())?,
        };
        Ok(if self.is_periodic() { axis } else { axis.bounded() })
    }
}

impl<const D: usize> Grid<D> {
    /// The same box, stretching and order, with half the cells along each axis, rounded up.
    ///
    /// # Errors
    /// If those cells cannot have the order.
    pub fn coarsened(&self) -> Result<Self, MeshError> {
        let mut axes = self.axes().clone();
        for axis in &mut axes {
            *axis = axis.coarsened()?;
        }
        Self::new(axes)?.with_order(self.order())
    }

    /// Richardson's estimate of the limit of a figure, from its values on this grid and on the [coarsened](Self::coarsened) one.
    ///
    /// The figure must be of second order, as those near a body are at any order of the grid.
    pub fn extrapolate(&self, [fine, coarse]: [f64; 2]) -> f64 {
        let most = self.cells().into_iter().fold(2, usize::max);
        let ratio = most as f64 / most.div_ceil(2) as f64;
        fine + (fine - coarse) / (ratio * ratio - 1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Location;

    /// The midpoint rule for `exp(x + y)`.
    fn integral(grid: &Grid<2>) -> f64 {
        let term = |index| {
            let [x, y] = grid.position(Location::Center, index);
            (x + y).exp() * grid.control_volume(Location::Center, index)
        };
        grid.indices(Location::Center).map(term).sum()
    }

    #[test]
    fn two_grids_take_most_of_the_error_out_of_an_integral() {
        for ([across, up], halved) in [([36, 28], [18, 14]), ([37, 29], [19, 15])] {
            let x = Axis::tanh(across, -1.0, 2.0, 1.2).unwrap().bounded();
            let fine = Grid::new([x, Axis::uniform(up, 0.0, 1.0).unwrap()]).unwrap();
            let coarse = fine.coarsened().unwrap();
            assert_eq!(coarse.cells(), halved);
            let kinds =
                coarse.axes().each_ref().map(|axis| (axis.is_periodic(), axis.is_uniform()));
            assert_eq!(kinds, [(false, false), (true, true)]);

            let exact = 2.0 * 1_f64.sinh() * 1_f64.exp_m1();
            let values = [&fine, &coarse].map(integral);
            assert!((fine.extrapolate(values) - exact).abs() < 0.02 * (values[0] - exact).abs());
        }
    }
}
