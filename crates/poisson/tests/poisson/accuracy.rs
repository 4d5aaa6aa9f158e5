//! Exact solutions, on grids too large for dense algebra.

use std::f64::consts::PI;

use staggerflow_poisson::{Direct, Operator, PoissonError};

use crate::problem::Ends::{self, Closed, FixedBoth, FixedHigh, FixedLow, Periodic};
use crate::problem::{ALL_ENDS, LENGTHS, Problem, mirrored, relative_error, solve};

/// The wavenumber and phase of a cosine that meets these ends.
fn wave(ends: Ends, length: f64) -> (f64, f64) {
    let (half_waves, phase) = match ends {
        Periodic => (2.0, 0.7),
        Closed => (1.0, 0.0),
        FixedLow => (1.5, 0.5 * PI),
        FixedHigh => (0.5, 0.0),
        FixedBoth => (2.0, 0.5 * PI),
    };
    (half_waves * PI / length, phase)
}

fn assert_second_order<const D: usize>(cells: [usize; D], ends: [Ends; D], stretched: &[usize]) {
    let waves: [_; D] = std::array::from_fn(|a| wave(ends[a], LENGTHS[a]));
    let errors = [1, 2].map(|refinement| {
        let problem = Problem::new(cells.map(|n| n * refinement), ends, stretched);
        let exact =
            problem.sample(|x| (0..D).map(|a| (waves[a].0 * x[a] + waves[a].1).cos()).product());
        let eigenvalue: f64 = waves.iter().map(|(k, _)| -k * k).sum();
        let rhs = Vec::from_iter(exact.iter().map(|p| eigenvalue * p));
        let solvers = problem.solvers::<f64>().into_iter();
        Vec::from_iter(solvers.map(|mut s| relative_error(&solve(s.as_mut(), &rhs).0, &exact)))
    });
    for (coarse, fine) in errors[0].iter().zip(&errors[1]) {
        let order = (coarse / fine).log2();
        assert!((order - 2.0).abs() < 0.1 && *fine < 0.01, "order {order} for {ends:?}");
    }
}

#[test]
fn solutions_converge_at_second_order() {
    assert_second_order([37, 29], [Periodic, Periodic], &[]);
    assert_second_order([37, 29], [FixedLow, Closed], &[0]);
    assert_second_order([37, 29], [FixedBoth, Periodic], &[1]);
    assert_second_order([37, 29], [Closed, FixedHigh], &[0, 1]);
    assert_second_order([19, 17, 23], [Periodic, Closed, FixedLow], &[1]);
    assert_second_order([19, 17, 23], [FixedHigh, Periodic, Closed], &[0, 1, 2]);
}

fn assert_direct_inverts<const D: usize>(problem: &Problem<D>) {
    let name = format!("{:?} with {:?} fixed", problem.grid.cells(), problem.fixed);
    let mut expected = problem.rough();
    if problem.fixed.is_empty() {
        let mean = problem.mean(&expected);
        expected.iter_mut().for_each(|value| *value -= mean);
    }
    let mut rhs = vec![0.0; expected.len()];
    problem.laplacian().apply(&expected, &mut rhs);
    let mut direct = Direct::<f64>::new(&problem.laplacian()).unwrap();
    let (found, mut again) = (solve(&mut direct, &rhs).0, rhs.clone());
    problem.laplacian().apply(&found, &mut again);
    let (error, residual) = (relative_error(&found, &expected), relative_error(&again, &rhs));
    // The right-hand side is itself rounded, and the longest waves magnify that most.
    let condition = problem.grid.axes().iter().flat_map(|axis| {
        axis.faces().windows(2).map(|faces| (axis.length() / (faces[1] - faces[0])).powi(2))
    });
    let allowed = 1e-10_f64.max(0.1 * f64::EPSILON * condition.fold(0.0, f64::max));
    assert!(error < allowed && residual < 1e-10, "{error:e} and {residual:e} on {name}");

    let mut single = Direct::<f32>::new(&problem.laplacian()).unwrap();
    let error = relative_error(&solve(&mut single, &expected).0, &solve(&mut direct, &expected).0);
    let longest = problem.grid.cells().into_iter().max().unwrap() as f64;
    // A tridiagonal solve can lose a part of a rounding error at each cell.
    assert!(error < 2e-6 + 3e-8 * longest, "f32 is off by {error:e} on {name}");
}

#[test]
fn the_direct_solver_is_exact_to_round_off_on_large_grids() {
    assert_direct_inverts(&Problem::new([512, 512], [Periodic; 2], &[]));
    assert_direct_inverts(&Problem::new([521, 127], [Closed; 2], &[1]));
    assert_direct_inverts(&Problem::new([131, 557], [Periodic, FixedLow], &[0]));
    assert_direct_inverts(&Problem::new([3, 2003], [FixedBoth, Periodic], &[]));
    for stretched in 0..3 {
        assert_direct_inverts(&Problem::new(
            [37, 53, 41],
            [Closed, Periodic, Closed],
            &[stretched],
        ));
    }
}

#[test]
fn every_length_is_transformed_exactly_between_any_ends() {
    for cells in (1..=64).chain([105, 125, 127, 180, 343, 384, 509, 1024]) {
        for ends in ALL_ENDS {
            // The stretched axis is the one that is not transformed.
            let other = if cells % 2 == 0 { 101 } else { 67 };
            let stretched =
                |problem: Problem<2>, axis| problem.with_widths(&[axis], |i, _| 99.0 + i);
            assert_direct_inverts(&stretched(Problem::new([cells, other], [ends, Closed], &[]), 1));
            assert_direct_inverts(&stretched(
                Problem::new([other, cells], [Periodic, ends], &[]),
                0,
            ));
        }
    }
}

#[test]
fn widths_may_differ_a_thousandfold_along_every_axis() {
    let shapes: [&dyn Fn(f64, f64) -> f64; 4] = [
        &mirrored(1e3),
        &|cell, cells| 1e3_f64.powf(cell / (cells - 1.0)),
        &|cell, _| if cell % 7.0 < 3.0 { 1.0 } else { 1e3 },
        &|cell, cells| mirrored(1e3)(cell, cells) * (1.0 + 1e-9 * cell),
    ];
    for (shape, ends) in shapes.into_iter().flat_map(|shape| ALL_ENDS.map(|ends| (shape, ends))) {
        assert_direct_inverts(
            &Problem::new([127, 131], [ends; 2], &[]).with_widths(&[0, 1], shape),
        );
        assert_direct_inverts(
            &Problem::new([23, 18, 19], [Closed, ends, ends], &[]).with_widths(&[0, 1, 2], shape),
        );
    }
    assert_direct_inverts(
        &Problem::new([1024, 1031], [Periodic; 2], &[]).with_widths(&[0, 1], mirrored(1e3)),
    );
}

#[test]
fn a_solve_in_place_touches_only_its_cells() {
    let problem = Problem::new([13, 11, 9], [Closed, Periodic, FixedLow], &[0, 2]);
    let (mut direct, rhs) = (problem.direct::<f64>(), problem.rough());
    let expected = solve(&mut direct, &rhs).0;
    for strides in [[1, 16, 200], [2, 27, 301]] {
        let place =
            |i: usize| i % 13 * strides[0] + i / 13 % 11 * strides[1] + i / 143 * strides[2];
        let mut values = vec![f64::NAN; place(rhs.len() - 1) + 1];
        (0..rhs.len()).for_each(|i| values[place(i)] = rhs[i]);
        assert_eq!(
            direct.solve_in_place(&mut values[1..], &strides),
            Err(PoissonError::WrongStrides)
        );
        direct.solve_in_place(&mut values, &strides).unwrap();
        assert!(values.iter().filter(|value| !value.is_nan()).eq(&expected));
    }
    for strides in [&[1, 12, 200][..], &[1, 13], &[1, 13, usize::MAX]] {
        assert_eq!(
            direct.solve_in_place(&mut [0.0; 4000], strides),
            Err(PoissonError::WrongStrides)
        );
    }
}
