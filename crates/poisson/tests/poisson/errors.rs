//! Bad input, and iterations that fail.

use staggerflow_mesh::{Grid, Side};
use staggerflow_poisson::PoissonError::{self, *};
use staggerflow_poisson::{
    ConjugateGradient, Direct, Laplacian, Preconditioner, Solver, Ssor, Weights,
};

use crate::problem::Ends::{Closed, FixedLow, Periodic};
use crate::problem::{Problem, relative_error, solve};

fn small() -> Problem<2> {
    Problem::new([7, 5], [Periodic, Closed], &[])
}

fn failure(mut solver: impl Solver<f64>) -> PoissonError {
    solver.solve(&mut small().rough(), &mut [0.0; 35]).unwrap_err()
}

#[test]
fn impossible_operators_are_refused() {
    let fixing = |side| Laplacian::<f64, 2>::new(&small().grid, &[side]).unwrap_err();
    assert_eq!(fixing(Side::ZLow), NoSuchSide { side: Side::ZLow });
    assert_eq!(fixing(Side::XHigh), FixedPeriodicSide { side: Side::XHigh });
    for width in [1e-20, 1e20] {
        let grid = Grid::uniform([3, 1], [1.0, width]).unwrap();
        let error = Laplacian::<f32, 2>::new(&grid, &[]).unwrap_err();
        assert_eq!(error, WidthOutOfRange { width, precision: "f32" });
        assert!(Laplacian::<f64, 2>::new(&grid, &[]).is_ok());
    }
    assert_eq!(Weights::new(&[1.0, 0.0]).unwrap_err(), InvalidWeight { index: 1, value: 0.0 });

    let laplacian = Problem::new([4097, 5000], [Closed; 2], &[0, 1]).laplacian::<f64>();
    assert!(!Direct::applies_to(&laplacian));
    assert_eq!(
        Direct::new(&laplacian).unwrap_err(),
        StretchedAxesTooLong { cells: 4097, limit: 4096 }
    );
    assert!(Direct::applies_to(&Problem::new([4097, 5000], [Closed; 2], &[0]).laplacian::<f64>()));
}

#[test]
fn wrong_lengths_are_refused_and_nothing_is_written() {
    for mut solver in small().solvers::<f64>() {
        for (lengths, found) in [([34, 35], 34), ([35, 0], 0)] {
            let [mut rhs, mut solution] = lengths.map(|length| vec![1.0; length]);
            assert_eq!(
                solver.solve(&mut rhs, &mut solution),
                Err(WrongLength { expected: 35, found })
            );
            assert!(rhs.iter().chain(&solution).all(|&value| value == 1.0));
        }
    }
    let other = Ssor::new(&Problem::new([7, 6], [Closed; 2], &[]).laplacian());
    assert_eq!(failure(ConjugateGradient::new(small().laplacian(), other)), WrongPreconditioner);
}

#[test]
fn a_value_that_is_not_finite_is_found_wherever_it_is() {
    for problem in [
        small(),
        Problem::new([7, 5], [FixedLow, Periodic], &[1]),
        Problem::new([35, 1], [Closed; 2], &[0]),
        Problem::new([7, 5], [Closed; 2], &[0, 1]),
    ] {
        for (cell, bad) in (0..35).flat_map(|cell| [(cell, f64::NAN), (cell, f64::INFINITY)]) {
            let mut spoilt = problem.rough();
            spoilt[cell] = bad;
            for mut solver in problem.solvers() {
                assert_eq!(solver.solve(&mut spoilt.clone(), &mut [0.0; 35]), Err(NotFinite));
            }
            assert_eq!(problem.cg().solve(&mut problem.rough(), &mut spoilt), Err(NotFinite));
        }
    }
}

#[test]
fn a_tolerance_outside_zero_to_one_is_refused() {
    for tolerance in [-1e-9, 1.0, f64::NAN] {
        assert!(matches!(failure(small().cg().tolerance(tolerance)), InvalidTolerance { .. }));
    }
}

#[test]
fn running_out_of_iterations_keeps_the_progress() {
    let (exact, report) = solve(&mut small().cg::<f64>(), &small().rough());
    let (allowed, mut solution) = (report.iterations - 4, [0.0; 35]);
    let outcome = small().cg().max_iterations(allowed).solve(&mut small().rough(), &mut solution);
    let Err(NotConverged { iterations, residual, tolerance }) = outcome else {
        panic!("{outcome:?}")
    };
    assert!(iterations == allowed && tolerance == 1e-12 && residual > tolerance);
    assert!(relative_error(&solution, &exact) < 1e-5);
}

struct Scaling(fn(usize) -> f64);

impl Preconditioner<f64> for Scaling {
    fn apply(&mut self, residual: &[f64], correction: &mut [f64]) {
        (0..residual.len()).for_each(|i| correction[i] = self.0(i) * residual[i]);
    }
}

#[test]
fn a_broken_preconditioner_is_reported_promptly() {
    let indefinite = |i: usize| if i.is_multiple_of(2) { 1.0 } else { -1.0 };
    for scaling in [Scaling(|_| 0.0), Scaling(|_| f64::NAN), Scaling(indefinite)] {
        let error = failure(ConjugateGradient::new(small().laplacian(), scaling));
        assert!(matches!(error, Breakdown { iteration: 1..=10 }), "{error:?}");
    }
}
