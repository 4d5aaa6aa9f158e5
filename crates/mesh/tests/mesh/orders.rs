//! What second order conserves, the fourth and the sixth do too.

use std::array;

use approx::assert_abs_diff_eq;
use staggerflow_mesh::{
    Axis, Field, Grid, Location, MeshError, Operators, Order, Profile, Side, Velocity, operators,
};

crate::in_2d_and_3d!(
    the_identities_hold_with_any_walls,
    operators_in_place_add_the_plain_ones,
    linear_fields_that_meet_the_conditions_are_exact,
);

const HIGH: [Order; 2] = [Order::Fourth, Order::Sixth];

/// Roughly stretched, and bounded along the axes whose bits are set.
fn grid<const D: usize>(order: Order, bounded: usize) -> Grid<D> {
    let axis = |a: usize| {
        let face = |i: usize| 0.1 * (i as f64 + 0.2 * (7.0 * (i * i + a) as f64).sin()) - 0.3;
        let axis = Axis::from_faces((0..=[13, 11, 7][a]).map(face).collect()).unwrap();
        if bounded >> a & 1 == 1 { axis.bounded() } else { axis }
    };
    Grid::new(array::from_fn(axis)).unwrap().with_order(order).unwrap()
}

fn rough<const D: usize>(at: [f64; D]) -> [f64; D] {
    array::from_fn(|a| (31.0 * at[0] + 170.0 * at[D - 1] * at[1] + a as f64).sin())
}

/// The curl of a stream function in the plane of x and y that is zero on the walls.
fn solenoidal<const D: usize>(grid: &Grid<D>) -> Velocity<f64, D> {
    let stream = Field::<f64, D>::from_fn(grid, Location::Edge(2), |at| rough(at)[0]);
    let odd = |index: [usize; D], a: usize, by: isize| {
        let (mut image, moved) = (index, index[a] as isize + by);
        image[a] = grid.axes()[a].mirror(moved, true);
        let is_wall = |b: usize| !grid.axes()[b].is_periodic() && image[b] % grid.cells()[b] == 0;
        let is_mirrored = !grid.axes()[a].is_periodic() && image[a] as isize != moved;
        f64::from(!is_wall(0) && !is_wall(1))
            * if is_mirrored { -stream[image] } else { stream[image] }
    };
    let mut fields: [_; D] = array::from_fn(|a| Field::zeros(grid, Location::Face(a)));
    for (own, other, sign) in [(0, 1, 1.0), (1, 0, -1.0)] {
        for index in grid.indices(Location::Face(own)) {
            let rise: f64 =
                (-2..=3).map(|by| grid.order().difference(by) * odd(index, other, by)).sum();
            fields[own][index] =
                sign * 0.1 * rise / grid.axes()[other].width(index[other] as isize);
        }
    }
    let mut velocity = Velocity::zeros(grid);
    velocity
        .as_mut_slice()
        .copy_from_slice(&fields.map(|field| field.as_slice().to_vec()).concat());
    velocity
}

fn dot<const D: usize>(a: &Field<f64, D>, b: &Field<f64, D>) -> f64 {
    let mut product = a.clone();
    b.iter().for_each(|(index, value)| product[index] *= value);
    product.mean()
}

fn work<const D: usize>(a: &Velocity<f64, D>, b: &Velocity<f64, D>) -> f64 {
    a.to_fields().iter().zip(&b.to_fields()).map(|(a, b)| dot(a, b)).sum()
}

/// The walls have friction, so the ghosts of a velocity along them have the opposite sign.
fn the_identities_hold_with_any_walls<const D: usize>() {
    for (order, bounded) in
        HIGH.into_iter().flat_map(|order| [0, 1, 2, 7].map(|walls| (order, walls)))
    {
        let grid = grid::<D>(order, bounded);
        let (on, u) = (Operators::new(&grid), solenoidal(&grid));
        let mut any = Velocity::from_fn(&grid, rough);
        on.impose(&mut any).unwrap();
        let s = Field::from_fn(&grid, Location::Center, |at| rough(at)[1]);
        let [mut convection, mut gradient, mut viscous, mut other] =
            [(); 4].map(|()| Velocity::zeros(&grid));
        let [mut none, mut divergence, mut advection, mut diffusion] =
            [(); 4].map(|()| Field::zeros(&grid, Location::Center));
        on.add_convection(&mut convection, 1.0, &u).unwrap();
        on.add_gradient(&mut gradient, 1.0, &s).unwrap();
        on.add_viscous(&mut viscous, 1.0, &u).unwrap();
        on.add_viscous(&mut other, 1.0, &any).unwrap();
        on.add_divergence(&mut none, 1.0, &u).unwrap();
        on.add_divergence(&mut divergence, 1.0, &any).unwrap();
        on.add_advection(&mut advection, 1.0, &u, &s).unwrap();
        on.add_laplacian(&mut diffusion, 1.0, &s).unwrap();
        assert!(work(&convection, &convection) > 1.0 && work(&viscous, &u) < -1.0);
        let energy = operators::kinetic_energy(&u.to_fields()).unwrap().mean();
        let zeros = [
            none.rms(),
            work(&convection, &u),
            dot(&divergence, &s) + work(&gradient, &any),
            work(&viscous, &any) - work(&other, &u),
            advection.mean(),
            dot(&advection, &s),
            diffusion.mean(),
            if bounded == 0 { convection.to_fields()[0].mean() } else { 0.0 },
            energy - 0.5 * work(&u, &u),
            Field::<f64, D>::from_fn(&grid, Location::Face(0), |_| 1.0).mean() - 1.0,
        ];
        assert!(zeros.iter().all(|zero| zero.abs() < 1e-11), "{order}, {bounded}: {zeros:?}");
    }
}

fn operators_in_place_add_the_plain_ones<const D: usize>() {
    for order in HIGH {
        let grid = grid::<D>(order, 0);
        let (on, u) = (Operators::new(&grid), Velocity::<f64, D>::from_fn(&grid, rough));
        let mut found = Velocity::zeros(&grid);
        on.add_convection(&mut found, 1.0, &u).unwrap();
        on.add_viscous(&mut found, 1.0, &u).unwrap();
        let (parts, found) = (u.to_fields(), found.to_fields());
        for (a, convection) in operators::convection(&parts).unwrap().into_iter().enumerate() {
            assert_abs_diff_eq!(
                found[a],
                convection + &operators::laplacian(&parts[a]),
                epsilon = 1e-10
            );
        }
    }
}

fn linear_fields_that_meet_the_conditions_are_exact<const D: usize>() {
    let linear = |k: usize| Profile::steady(move |[x, y, z]| 0.7 + x * k as f64 - 2.0 * y + z);
    for order in HIGH {
        let grid = grid::<D>(order, 7);
        let mut on = Operators::new(&grid);
        for &side in &Side::ALL[..2 * D] {
            on = on.velocity(side, array::from_fn(linear)).unwrap();
            on = on.fixed_value(side, linear(3)).unwrap();
        }
        on = on.fixed_gradient(Side::XLow, 3.0).unwrap().fixed_gradient(Side::YHigh, -2.0).unwrap();
        let u = Velocity::<f64, D>::from_fn(&grid, |at| array::from_fn(|a| linear(a).at(at, 0.0)));
        let s = Field::<f64, D>::from_fn(&grid, Location::Center, |at| linear(3).at(at, 0.0));
        let (mut faces, mut centers) =
            (Velocity::zeros(&grid), Field::zeros(&grid, Location::Center));
        centers.fill(if D == 2 { 2.0 } else { 1.0 });
        on.add_viscous(&mut faces, 1.0, &u).unwrap();
        on.add_laplacian(&mut centers, 1.0, &s).unwrap();
        on.add_divergence(&mut centers, 1.0, &u).unwrap();
        assert!(faces.as_slice().iter().chain(centers.as_slice()).all(|value| value.abs() < 1e-11));
    }
}

#[test]
fn a_grid_that_cannot_have_an_order_is_refused_by_name() {
    assert_eq!(Order::try_from(3), Err(MeshError::NoSuchOrder(3)));
    let thin = Grid::uniform([9, 5], [1.0; 2]).unwrap();
    assert_eq!(thin.clone().with_order(Order::Fourth).unwrap().order(), Order::Fourth);
    assert_eq!(
        thin.with_order(Order::Sixth).unwrap_err().to_string(),
        "order 6 needs at least 6 cells along each axis, and y has 5"
    );
    let growing = Axis::from_faces((0..9).map(|i| 1.5_f64.powi(i)).collect()).unwrap();
    let with = |axis: Axis| Grid::new([axis, growing.clone().bounded()])?.with_order(Order::Fourth);
    assert!(with(growing.clone().bounded()).is_ok());
    let message = with(growing.clone()).unwrap_err().to_string();
    assert!(
        message.contains("along x those on either side of face 0, where the periodic"),
        "{message}"
    );
}
