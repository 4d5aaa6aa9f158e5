//! Tolerances, warm starts, extreme right-hand sides, and a user's own parts.

use staggerflow_mesh::{Axis, Grid, Real};
use staggerflow_poisson::{ConjugateGradient, Operator, Preconditioner, Solver, Weights};

use crate::problem::Ends::{Closed, FixedHigh, Periodic};
use crate::problem::{Problem, relative_error, solve};

pub(crate) struct Identity;

impl Preconditioner<f64> for Identity {
    fn apply(&mut self, residual: &[f64], correction: &mut [f64]) {
        correction.copy_from_slice(residual);
    }
}

#[test]
fn the_reported_residual_is_the_true_volume_weighted_one() {
    for cells in [[13, 11], [101, 67]] {
        let problem = Problem::new(cells, [Closed, FixedHigh], &[0, 1]);
        let rms =
            |values: &[f64]| problem.mean(&Vec::from_iter(values.iter().map(|v| v * v))).sqrt();
        let rhs = problem.rough();
        let (solution, report) = solve(&mut problem.cg::<f64>().tolerance(1e-6), &rhs);
        let mut residual = vec![0.0; rhs.len()];
        problem.laplacian().apply(&solution, &mut residual);
        residual.iter_mut().zip(&rhs).for_each(|(r, b)| *r -= b);
        assert!((rms(&residual) / rms(&rhs) / report.residual - 1.0).abs() < 1e-4);
        assert!((1e-7..=1e-6).contains(&report.residual));
    }
}

#[test]
fn ssor_saves_most_iterations() {
    let tanh = Axis::tanh(128, 0.0, 1.0, 2.0).unwrap().bounded();
    let stretched = Problem { grid: Grid::new([tanh.clone(), tanh]).unwrap(), fixed: vec![] };
    let uniform = |ends| Problem::new([128, 128], ends, &[]);
    for problem in
        [uniform([Periodic; 2]), uniform([Closed; 2]), uniform([FixedHigh; 2]), stretched]
    {
        let iterations =
            |solver: &mut dyn Solver<f64>| solve(solver, &problem.rough()).1.iterations;
        let plain = iterations(&mut ConjugateGradient::new(problem.laplacian(), Identity));
        let ssor = iterations(&mut problem.cg());
        assert!(4 * ssor < plain && ssor < 170, "{ssor} iterations against {plain}");
    }
}

#[test]
fn a_warm_start_helps_or_is_dropped() {
    let problem = Problem::new([41, 37], [Periodic, Closed], &[1]);
    let mut solver = problem.cg::<f64>().tolerance(1e-10);
    let (exact, _) = solve(&mut problem.cg::<f64>(), &problem.rough());
    let cold = solve(&mut solver, &problem.rough()).1.iterations;
    let mut iterations_from = |start: &dyn Fn(f64) -> f64| {
        let mut solution = Vec::from_iter(exact.iter().map(|&p| start(p)));
        let report = solver.solve(&mut problem.rough(), &mut solution).unwrap();
        assert!(relative_error(&solution, &exact) < 1e-9);
        report.iterations
    };
    assert_eq!(iterations_from(&|p| p + 0.5), 0);
    assert!(iterations_from(&|p| p * (1.0 + 1e-6)) < 2 * cold / 3);
    assert_eq!(iterations_from(&|p| p * 1e200), cold);
}

fn assert_extreme_right_hand_sides_work<T: Real>(scales: [f64; 2], accuracy: f64) {
    let problem = Problem::new([23, 31], [Closed, Periodic], &[0]);
    let (rough, count) = (problem.rough(), problem.grid.cell_count());
    let mut solvers = problem.solvers::<T>();
    solvers.push(Box::new(problem.cg().tolerance(0.0)));
    for solver in &mut solvers {
        let (expected, _) = solve(solver.as_mut(), &rough);
        for scale in scales {
            let times = |values: &[f64]| Vec::from_iter(values.iter().map(|value| value * scale));
            let (found, _) = solve(solver.as_mut(), &times(&rough));
            assert!(relative_error(&found, &times(&expected)) < accuracy, "at scale {scale:e}");
        }
        // Nothing, a constant, and a constant with round-off on it.
        let epsilon = T::epsilon().as_f64();
        for (constant, noise) in [(0.0, 0.0), (0.7, 0.0), (0.7, epsilon), (0.7, 30.0 * epsilon)] {
            let mut rhs = Vec::from_iter(rough.iter().map(|value| T::of(constant + noise * value)));
            let mut solution = Vec::from_iter(rough.iter().map(|&value| T::of(value)));
            solver.solve(&mut rhs, &mut solution).unwrap();
            assert!(solution.iter().all(|p| p.abs().as_f64() <= constant * epsilon + noise));
        }
        let subnormal = T::min_positive_value() * T::of(1e-3);
        let mut rhs = Vec::from_iter(rough.iter().map(|&value| T::of(value) * subnormal));
        let mut solution = vec![T::one(); count];
        solver.solve(&mut rhs, &mut solution).unwrap();
        assert!(solution.iter().all(|p| p.abs() < subnormal));
    }
}

#[test]
fn the_size_of_the_right_hand_side_does_not_matter() {
    assert_extreme_right_hand_sides_work::<f64>([1e-290, 1e290], 1e-11);
    assert_extreme_right_hand_sides_work::<f32>([1e-30, 1e30], 1e-5);
}

#[test]
fn single_precision_stops_at_its_floor_with_an_accurate_solution() {
    let problem = Problem::new([211, 157], [Periodic, Closed], &[0, 1]);
    let (found, report) = solve(&mut problem.cg::<f32>(), &problem.rough());
    let (expected, _) = solve(&mut problem.cg::<f64>(), &problem.rough());
    assert!((1e-7..1e-6).contains(&report.residual));
    assert!(relative_error(&found, &expected) < 1e-5);
}

/// Each value's neighbours less three times itself, over its mass.
struct Chain(Vec<f64>, Weights);

impl Operator<f64> for Chain {
    fn weights(&self) -> Weights {
        self.1.clone()
    }

    fn apply(&self, vector: &[f64], result: &mut [f64]) {
        let at = |i: usize| vector.get(i).copied().unwrap_or(0.0);
        for (i, mass) in self.0.iter().enumerate() {
            result[i] = (at(i.wrapping_sub(1)) + at(i + 1) - 3.0 * at(i)) / mass;
        }
    }
}

#[test]
fn a_users_operator_is_solved_under_its_own_weights() {
    let count = 30_011;
    let masses = Vec::from_iter((0..count).map(|i| 1.1 + (i as f64).sin()));
    let expected = Vec::from_iter((0..count).map(|i| (i as f64).powi(2).cos()));
    let weighted = Chain(masses.clone(), Weights::new(&masses).unwrap());
    for chain in [weighted, Chain(vec![1.0; count], Weights::equal(count))] {
        let mut rhs = vec![0.0; count];
        chain.apply(&expected, &mut rhs);
        let (found, report) = solve(&mut ConjugateGradient::new(chain, Identity), &rhs);
        assert!(relative_error(&found, &expected) < 1e-9 && report.iterations < 150);
    }
}
