//! Each operator against exact derivatives, on grids stretched differently along each axis.

use std::array;
use std::f64::consts::TAU;

use staggerflow_mesh::{Axis, Field, Grid, Location, Order, operators};

crate::in_2d_and_3d!(every_operator_has_the_order_of_its_grid);

const SIZE: [f64; 3] = [1.3, 0.9, 1.1];

/// A plane wave that is periodic over the box. Numbers 0 to 2 are the velocity, and 3 a scalar.
#[derive(Clone, Copy)]
struct Wave(usize);

impl Wave {
    fn wavenumber(self, axis: usize) -> f64 {
        let periods = [[1.0, 1.0, -1.0], [1.0, -1.0, 1.0], [-1.0, 1.0, 1.0], [1.0, 1.0, 1.0]];
        TAU * periods[self.0][axis] / SIZE[axis]
    }

    fn phase<const D: usize>(self, x: [f64; D]) -> f64 {
        (0..D).map(|a| self.wavenumber(a) * x[a]).sum::<f64>() + 0.7 * self.0 as f64
    }

    fn at<const D: usize>(self, x: [f64; D]) -> f64 {
        0.3 + self.phase(x).sin()
    }

    fn slope<const D: usize>(self, axis: usize, x: [f64; D]) -> f64 {
        self.wavenumber(axis) * self.phase(x).cos()
    }

    fn laplacian<const D: usize>(self, x: [f64; D]) -> f64 {
        -(0..D).map(|a| self.wavenumber(a).powi(2)).sum::<f64>() * self.phase(x).sin()
    }
}

fn smoothly_stretched<const D: usize>(refinement: usize, order: Order) -> Grid<D> {
    Grid::new(array::from_fn(|a| {
        let cells = refinement * [17, 19, 23][a];
        let face = |i: usize| {
            let fraction = i as f64 / cells as f64;
            SIZE[a] * (fraction + [0.3, -0.2, 0.4][a] * (TAU * fraction + a as f64).sin() / TAU)
        };
        Axis::from_faces((0..=cells).map(face).collect()).unwrap()
    }))
    .and_then(|grid| grid.with_order(order))
    .unwrap()
}

/// The root mean square error of each component of each operator.
fn errors<const D: usize>(grid: &Grid<D>) -> Vec<(&'static str, f64)> {
    let u = array::from_fn(|a| Field::from_fn(grid, Location::Face(a), |x| Wave(a).at(x)));
    let s = Field::from_fn(grid, Location::Center, |x| Wave(3).at(x));
    let sum = |term: &dyn Fn(usize) -> f64| (0..D).map(term).sum::<f64>();
    let divergence = |x| sum(&|a| Wave(a).slope(a, x));
    let advection = |wave: Wave, x| sum(&|a| Wave(a).at(x) * wave.slope(a, x));

    let mut errors = Vec::new();
    let mut compare = |name, mut field: Field<f64, D>, exact: &dyn Fn([f64; D]) -> f64| {
        let location = field.location();
        grid.indices(location).for_each(|i| field[i] -= exact(grid.position(location, i)));
        errors.push((name, field.rms()));
    };
    compare("divergence", operators::divergence(&u).unwrap(), &divergence);
    compare("laplacian", operators::laplacian(&s), &|x| Wave(3).laplacian(x));
    compare("advection", operators::advection(&u, &s).unwrap(), &|x| advection(Wave(3), x));
    let energy = |x| sum(&|a| 0.5 * Wave(a).at(x).powi(2));
    compare("kinetic energy", operators::kinetic_energy(&u).unwrap(), &energy);
    for (a, field) in operators::gradient(&s).unwrap().into_iter().enumerate() {
        compare("gradient", field, &|x| Wave(3).slope(a, x));
    }
    for (a, field) in operators::convection(&u).unwrap().into_iter().enumerate() {
        compare("convection", field, &|x| advection(Wave(a), x) + Wave(a).at(x) * divergence(x));
        compare("laplacian on faces", operators::laplacian(&u[a]), &|x| Wave(a).laplacian(x));
    }
    for field in operators::vorticity(&u).unwrap() {
        let Location::Edge(edge) = field.location() else { panic!("{field:?} is not on edges") };
        let (a, b) = ((edge + 1) % 3, (edge + 2) % 3);
        compare("vorticity", field, &|x| Wave(b).slope(a, x) - Wave(a).slope(b, x));
    }
    errors
}

fn every_operator_has_the_order_of_its_grid<const D: usize>() {
    // The operators favour clarity, so a fine 3D grid of sixth order would take long.
    let levels = if D == 2 { [2, 4] } else { [1, 2] };
    for order in Order::ALL.iter().copied().take(if D == 2 { 3 } else { 2 }) {
        let [coarse, fine] = levels.map(|level| errors::<D>(&smoothly_stretched(level, order)));
        for ((name, coarse), (_, fine)) in coarse.into_iter().zip(fine) {
            let found = (coarse / fine).log2();
            let ratio = found / f64::from(order as u8);
            assert!((ratio - 1.0).abs() < 0.05, "{name} has order {found}, not {order}");
        }
    }
}
