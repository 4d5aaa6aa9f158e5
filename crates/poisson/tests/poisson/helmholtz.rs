//! The Helmholtz solver undoes an operator that is written out here, value by value.

use staggerflow_mesh::{Location, Side};
use staggerflow_poisson::{Helmholtz, PoissonError};

use crate::problem::*;

fn apply(problem: &Problem<3>, location: Location, shift: f64, values: &[f64]) -> Vec<f64> {
    let cells = problem.grid.cells();
    let strides = [1, cells[0], cells[0] * cells[1]];
    let along = |at: usize, a: usize| {
        let (axis, count) = (&problem.grid.axes()[a], cells[a]);
        let (own, is_face) = (at / strides[a] % count, location == Location::Face(a));
        let width = |i: usize| axis.faces()[i % count + 1] - axis.faces()[i % count];
        let flux = |is_high: bool| {
            let other = (own + if is_high { 1 } else { count - 1 }) % count;
            let is_beyond = !axis.is_periodic() && own == if is_high { count - 1 } else { 0 };
            let change = values[at - own * strides[a] + other * strides[a]] - values[at];
            match (is_face, is_beyond) {
                (true, _) => change / width(if is_high { own } else { other }),
                (_, false) => 2.0 * change / (width(own) + width(other)),
                _ if problem.fixed.contains(&Side::ALL[2 * a + usize::from(is_high)]) => {
                    -2.0 * values[at] / width(own)
                }
                _ => 0.0,
            }
        };
        (flux(false) + flux(true))
            / if is_face { 0.5 * (width(own) + width(own + count - 1)) } else { width(own) }
    };
    (0..values.len())
        .map(|at| (0..3).map(|a| along(at, a)).sum::<f64>() - shift * values[at])
        .collect()
}

#[test]
fn it_solves_at_centres_and_on_faces_with_any_ends_and_stretching() {
    for (number, stretched) in [&[][..], &[0], &[1], &[0, 2], &[0, 1, 2]].into_iter().enumerate() {
        for turn in 0..5 {
            let ends = [turn, turn + number, 2 * turn + 1].map(|k| ALL_ENDS[k % 5]);
            let problem = Problem::new([7, 10, 5], ends, stretched);
            for location in
                [Location::Center, Location::Face(0), Location::Face(1), Location::Face(2)]
            {
                let mut solver = Helmholtz::new(&problem.laplacian::<f64>(), location).unwrap();
                let is_given = |index: [usize; 3]| {
                    (0..3).any(|a| {
                        location == Location::Face(a) && ends[a] != Ends::Periodic && index[a] == 0
                    })
                };
                let values = problem.grid.indices(Location::Center).zip(problem.rough());
                let expected = Vec::from_iter(
                    values.map(|(index, value)| if is_given(index) { 0.0 } else { value }),
                );
                for shift in [0.01, 3.0, 1e7] {
                    let mut values = apply(&problem, location, shift, &expected);
                    solver.solve_in_place(shift, &mut values, &[1, 7, 70]).unwrap();
                    let error = relative_error(&values, &expected);
                    assert!(error < 1e-9, "{error:e} {ends:?} {stretched:?} {location:?} {shift}");
                }
            }
        }
    }
}

#[test]
fn a_shift_must_be_positive() {
    let laplacian = Problem::new([3, 5], [Ends::Closed; 2], &[]).laplacian::<f32>();
    let mut solver = Helmholtz::new(&laplacian, Location::Center).unwrap();
    for shift in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        let outcome = solver.solve_in_place(shift, &mut [0.0; 15], &[1, 3]);
        assert!(matches!(outcome, Err(PoissonError::InvalidShift { .. })));
    }
}
