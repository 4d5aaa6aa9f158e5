//! Exact solutions, on grids too large for dense algebra.

use std::f64::consts::PI;

use staggerflow_poisson::{Direct, Operator};

use crate::problem::Ends::{self, Closed, FixedBoth, FixedHigh, FixedLow, Periodic};
use crate::problem::{LENGTHS, Problem, relative_error, solve};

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
    let mut expected = problem.rough();
    if problem.fixed.is_empty() {
        let mean = problem.mean(&expected);
        expected.iter_mut().for_each(|value| *value -= mean);
    }
    let mut rhs = vec![0.0; expected.len()];
    problem.laplacian().apply(&expected, &mut rhs);
    let mut direct = Direct::<f64>::new(&problem.laplacian()).unwrap();
    let error = relative_error(&solve(&mut direct, &rhs).0, &expected);
    assert!(error < 1e-10, "off by {error:e} on {:?}", problem.grid.cells());

    let mut single = Direct::<f32>::new(&problem.laplacian()).unwrap();
    let error = relative_error(&solve(&mut single, &expected).0, &solve(&mut direct, &expected).0);
    assert!(error < 4e-7, "f32 is off by {error:e} on {:?}", problem.grid.cells());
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
