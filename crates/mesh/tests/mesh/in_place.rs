//! The parts of a solver of one's own.

use std::array;

use approx::assert_abs_diff_eq;
use staggerflow_mesh::{
    Axis, Field, Grid, Location, MeshError, Operators, Profile, Side, Velocity, operators,
};
use staggerflow_rk::{Integrator, Scheme};

fn grid<const D: usize>(is_bounded: bool) -> Grid<D> {
    let axis = |a: usize| Axis::tanh([7, 5, 11][a], 0.1, 1.0 + a as f64, 0.8).unwrap();
    Grid::new(array::from_fn(|a| if is_bounded { axis(a).bounded() } else { axis(a) })).unwrap()
}

fn rough<const D: usize>(at: [f64; D]) -> [f64; D] {
    array::from_fn(|a| (31.0 * at[0] + 17.0 * at[D - 1] * at[1] + a as f64).sin())
}

fn on_a_periodic_grid_they_add_the_plain_operators<const D: usize>() {
    let grid = grid::<D>(false);
    let (on, u) = (Operators::new(&grid), Velocity::<f64, D>::from_fn(&grid, rough));
    let (s, parts) = (Field::from_fn(&grid, Location::Center, |at| rough(at)[1]), u.to_fields());
    let (mut faces, mut centers) = (u.clone(), s.clone());
    on.add_convection(&mut faces, 2.0, &u).unwrap();
    on.add_viscous(&mut faces, 3.0, &u).unwrap();
    on.add_gradient(&mut faces, -1.0, &s).unwrap();
    let (convection, gradient) =
        (operators::convection(&parts).unwrap(), operators::gradient(&s).unwrap());
    for (a, found) in (faces - &u).to_fields().into_iter().enumerate() {
        let expected =
            operators::laplacian(&parts[a]) * 3.0 + &(convection[a].clone() * 2.0) - &gradient[a];
        assert_abs_diff_eq!(found, expected, epsilon = 1e-10);
    }
    on.add_divergence(&mut centers, 1.0, &u).unwrap();
    on.add_laplacian(&mut centers, 1.0, &s).unwrap();
    on.add_advection(&mut centers, -1.0, &u, &s).unwrap();
    let expected =
        -operators::advection(&parts, &s).unwrap() + &operators::divergence(&parts).unwrap();
    assert_abs_diff_eq!(centers, expected + &operators::laplacian(&s) + &s, epsilon = 1e-10);
}

fn linear_fields_that_meet_the_conditions_have_no_laplacian<const D: usize>() {
    let grid = grid::<D>(true);
    let linear = |k: usize| Profile::unsteady(move |[x, y, z], t| t + x * k as f64 - 2.0 * y + z);
    let mut on = Operators::new(&grid);
    for &side in &Side::ALL[..2 * D] {
        on = on
            .velocity(side, array::from_fn(linear))
            .unwrap()
            .fixed_value(side, linear(3))
            .unwrap();
    }
    on = on.fixed_gradient(Side::XLow, 3.0).unwrap().fixed_gradient(Side::YHigh, -2.0).unwrap();
    on.set_time(0.7);
    let u = Velocity::<f64, D>::from_fn(&grid, |at| array::from_fn(|a| linear(a).at(at, 0.7)));
    let s = Field::<f64, D>::from_fn(&grid, Location::Center, |at| linear(3).at(at, 0.7));
    let (mut faces, mut centers) = (Velocity::zeros(&grid), Field::zeros(&grid, Location::Center));
    on.add_viscous(&mut faces, 1.0, &u).unwrap();
    on.add_laplacian(&mut centers, 1.0, &s).unwrap();
    assert!(faces.as_slice().iter().chain(centers.as_slice()).all(|value| value.abs() < 1e-11));

    on.impose(&mut faces).unwrap();
    let corner = array::from_fn(|a| if a == 1 { 5 } else { 2 });
    assert_eq!(faces.views()[1][corner], u.views()[1][corner]);

    // A uniform stream along a wall without friction feels nothing of it.
    let slip =
        Side::ALL[2..2 * D].iter().fold(Operators::new(&grid), |on, &side| on.slip(side).unwrap());
    faces.fill(0.0);
    slip.add_viscous(
        &mut faces,
        1.0,
        &Velocity::from_fn(&grid, |_| array::from_fn(|a| f64::from(a == 0))),
    )
    .unwrap();
    assert_eq!(faces, Velocity::zeros(&grid));
}

fn a_field_as_a_profile_is_exact_for_linear_ones<const D: usize>() {
    let linear = |at: [f64; D]| 1.0 + 2.0 * at[0] - at[D - 1];
    for location in [Location::Center, Location::Face(0), Location::Edge(2)] {
        let profile = Profile::from(Field::<f64, D>::from_fn(&grid(true), location, linear));
        let place = array::from_fn(|a| 0.37 + 0.61 * a as f64);
        assert_abs_diff_eq!(profile.at(place, 0.0), linear(place), epsilon = 1e-13);
    }
    let periodic = Profile::from(Field::<f64, D>::from_fn(&grid(false), Location::Center, linear));
    let [near, far] = [0.101, -2.899]
        .map(|x| periodic.at(array::from_fn::<_, D, _>(|a| if a == 0 { x } else { 1.0 }), 0.0));
    assert_abs_diff_eq!(near, far, epsilon = 1e-12);
}

crate::in_2d_and_3d!(
    on_a_periodic_grid_they_add_the_plain_operators,
    linear_fields_that_meet_the_conditions_have_no_laplacian,
    a_field_as_a_profile_is_exact_for_linear_ones
);

#[test]
fn a_field_is_a_state_and_what_does_not_fit_is_refused() {
    let mut field = Field::<f32, 2>::from_fn(&grid(true), Location::Face(1), |[x, _]| x);
    let expected = field.clone() * 1_f64.exp();
    Integrator::new(Scheme::rk4())
        .integrate(&mut field, 0.0..1.0, 20, |_, y, rate| rate.add_each(y.as_slice()));
    assert_abs_diff_eq!(field, expected, epsilon = 1e-5);

    let (on, mut u) = (Operators::new(&grid(true)), Velocity::zeros(&grid(true)));
    assert!(matches!(on.add_gradient(&mut u, 1.0, &field), Err(MeshError::WrongLocation { .. })));
    assert_eq!(
        on.add_viscous(&mut u, 1.0, &Velocity::zeros(&grid(false))),
        Err(MeshError::DifferentGrids)
    );
    assert_eq!(on.slip(Side::ZLow).unwrap_err(), MeshError::NotABoundary(Side::ZLow));
}

#[test]
fn views_convert_with_their_indices_and_without_a_copy() {
    let values: Vec<f64> = (0..40).map(f64::from).collect();
    assert!(staggerflow_mesh::View::new(&values, [3, 6], [1, 8]).is_none());
    let view = staggerflow_mesh::View::new(&values, [3, 5], [1, 8]).unwrap();
    let (array, matrix) = (
        ndarray::ArrayView2::from(view),
        nalgebra::DMatrixView::<_, nalgebra::Dyn, nalgebra::Dyn>::from(view),
    );
    assert_eq!(
        (view[[2, 4]], array[[2, 4]], matrix[(2, 4)], view.get([3, 0])),
        (34.0, 34.0, 34.0, None)
    );
    assert_eq!([array.as_ptr(), matrix.as_ptr()], [values.as_ptr(); 2]);
}
