//! The fast sweep against the paper's formulas, written out again as plainly as possible.

use std::array;

use staggerflow_closures::Sci;
use staggerflow_flow::{Quantity, VectorWidth};
use staggerflow_mesh::{Field, Grid, Location, Profile, Real, operators};
use staggerflow_rk::Scheme;

use crate::support::*;

const NU: f64 = 0.01;
const C2: f64 = 100.0;
const DT: f64 = 2e-5;
const STEPS: u64 = 7;

type Fields<const D: usize> = Vec<Field<f64, D>>;

fn damping() -> Profile {
    Profile::unsteady(|[x, y, z], t| 50.0 + 40.0 * (3.0 * x + y - z + 900.0 * t).sin())
}

/// The value of a field `steps` away from an index.
fn at<const D: usize>(field: &Field<f64, D>, index: [usize; D], steps: &[(usize, isize)]) -> f64 {
    let mut index = index.map(|i| i as isize);
    steps.iter().for_each(|&(axis, by)| index[axis] += by);
    field[array::from_fn(|a| index[a].rem_euclid(field.shape()[a] as isize) as usize)]
}

fn rates<const D: usize>(name: &str, y: &Fields<D>, time: f64) -> Fields<D> {
    let (grid, s, damping) = (y[0].grid(), &y[D], damping());
    let h = |axis: usize| grid.axes()[axis].width(0);
    let over_axes = |term: &dyn Fn(usize) -> f64| (0..D).map(term).sum::<f64>();
    let laplacian = |f: &Field<f64, D>, i| {
        over_axes(&|a| (at(f, i, &[(a, 1)]) - 2.0 * f[i] + at(f, i, &[(a, -1)])) / (h(a) * h(a)))
    };
    let (mut pressure, mut rates) = (s.clone(), y.clone());
    for i in grid.indices(Location::Center).filter(|_| name == "krlns") {
        pressure[i] += over_axes(&|a| (y[a][i].powi(2) + at(&y[a], i, &[(a, 1)]).powi(2)) / 4.0);
    }
    for i in grid.indices(Location::Center) {
        for (c, u) in y[..D].iter().enumerate() {
            let convection = over_axes(&|a| {
                let high = (at(u, i, &[(a, 1)]) + u[i])
                    * (at(&y[a], i, &[(a, 1), (c, -1)]) + at(&y[a], i, &[(a, 1)]));
                let low = (at(u, i, &[(a, -1)]) + u[i]) * (at(&y[a], i, &[(c, -1)]) + y[a][i]);
                0.25 * (high - low) / h(a)
            });
            let gradient = (pressure[i] - at(&pressure, i, &[(c, -1)])) / h(c);
            rates[c][i] = NU * laplacian(u, i) - convection - gradient;
        }
        let advection = over_axes(&|a| {
            let high = at(&y[a], i, &[(a, 1)]) * (at(s, i, &[(a, 1)]) - s[i]);
            0.5 * (high + y[a][i] * (s[i] - at(s, i, &[(a, -1)]))) / h(a)
        });
        rates[D][i] = -C2 * over_axes(&|a| (at(&y[a], i, &[(a, 1)]) - y[a][i]) / h(a))
            + match name {
                "gpe" | "krlns" => NU * laplacian(s, i),
                "edac" => NU * laplacian(s, i) - advection,
                "sci" => -damping.at(grid.position(Location::Center, i), time) * s[i],
                _ => 0.0,
            };
    }
    rates
}

/// The 2N form, as Williamson wrote it.
fn integrate<const D: usize>(
    mut y: Fields<D>,
    scheme: &Scheme,
    rates: impl Fn(&Fields<D>, f64) -> Fields<D>,
) -> Vec<f64> {
    let mut q = y.clone();
    for step in 0..STEPS {
        for stage in 0..scheme.stages() {
            let f = rates(&y, (step as f64 + scheme.c()[stage]) * DT);
            for field in 0..=D {
                for (i, f) in f[field].iter() {
                    q[field][i] = scheme.a()[stage] * q[field][i] + DT * f;
                    y[field][i] += scheme.b()[stage] * q[field][i];
                }
            }
        }
    }
    y.iter().flat_map(|field| field.as_slice().to_vec()).collect()
}

fn compare<T: Real, const D: usize>(
    grid: &Grid<D>,
    name: &str,
    scheme: &Scheme,
    rates: impl Fn(&Fields<D>, f64) -> Fields<D>,
) {
    let mut builder = lumpy_flow::<T, D>(grid.clone(), name).scheme(scheme.clone()).dt(DT);
    if name == "sci" {
        builder = builder.model(Sci::new(damping()).unwrap());
    }
    let start = builder.clone().build().unwrap();
    let widen = |quantity: Quantity| {
        let mut field = Field::zeros(grid, quantity.location());
        field.as_mut_slice().copy_from_slice(&values(&start, quantity));
        field
    };
    let expected = integrate(start.stored().into_iter().map(widen).collect(), scheme, rates);
    for width in VectorWidth::available() {
        let flow = after(builder.clone().vector_width(width), STEPS);
        let found: Vec<f64> = flow.stored().into_iter().flat_map(|q| values(&flow, q)).collect();
        let difference = largest_difference(&found, &expected);
        let context = format!("{name} {} {width:?} {:?} {scheme:?}", T::NAME, grid.cells());
        assert!(difference < 60.0 * T::epsilon().as_f64(), "{difference:e} for {context}");
    }
}

fn compare_all<const D: usize>(cells: [usize; D], schemes: &[Scheme]) {
    for name in CLOSURES {
        for scheme in schemes {
            compare::<f64, D>(&grid(cells, false), name, scheme, |y, time| rates(name, y, time));
            compare::<f32, D>(&grid(cells, false), name, scheme, |y, time| rates(name, y, time));
        }
    }
}

fn schemes() -> [Scheme; 5] {
    let heun = Scheme::new(&[0.0, -1.0], &[1.0, 0.5]).unwrap();
    [
        Scheme::williamson7(),
        Scheme::williamson6(),
        Scheme::williamson1(),
        Scheme::carpenter_kennedy(),
        heun,
    ]
}

#[test]
fn every_closure_scheme_and_width_in_2d() {
    for cells in [[1, 1], [2, 3], [4, 5], [16, 8], [37, 53]] {
        compare_all(cells, &schemes());
    }
}

#[test]
fn every_closure_scheme_and_width_in_3d() {
    for cells in [[3, 1, 2], [7, 11, 13]] {
        compare_all(cells, &schemes());
    }
}

#[test]
#[ignore = "slow"]
fn grids_that_are_cut_into_tiles() {
    compare::<f64, 2>(&grid([2203, 37], false), "krlns", &Scheme::williamson7(), |y, t| {
        rates("krlns", y, t)
    });
    compare::<f64, 3>(&grid([293, 61, 3], false), "krlns", &Scheme::williamson7(), |y, t| {
        rates("krlns", y, t)
    });
}

/// EDAC from the whole-field operators, which wrap their indices and use no packs.
fn stretched_rates<const D: usize>(y: &Fields<D>, _: f64) -> Fields<D> {
    let (u, p) = (array::from_fn(|a| y[a].clone()), &y[D]);
    let (convection, gradient) =
        (operators::convection(&u).unwrap(), operators::gradient(p).unwrap());
    let (divergence, advection) =
        (operators::divergence(&u).unwrap(), operators::advection(&u, p).unwrap());
    let mut rates: Fields<D> = y.iter().map(operators::laplacian).collect();
    for i in p.grid().indices(Location::Center) {
        (0..D).for_each(|a| rates[a][i] = NU * rates[a][i] - convection[a][i] - gradient[a][i]);
        rates[D][i] = NU * rates[D][i] - C2 * divergence[i] - advection[i];
    }
    rates
}

#[test]
fn stretched_grids() {
    let scheme = Scheme::williamson7();
    compare::<f64, 2>(&grid([37, 53], true), "edac", &scheme, stretched_rates);
    compare::<f32, 2>(&grid([37, 53], true), "edac", &scheme, stretched_rates);
    compare::<f64, 3>(&grid([7, 11, 13], true), "edac", &scheme, stretched_rates);
}
