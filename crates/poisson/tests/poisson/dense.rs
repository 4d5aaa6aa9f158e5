//! Comparisons with a dense matrix built from the mesh's own gradient and divergence.

use nalgebra::{DMatrix, DVector};
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::RngSeed;
use staggerflow_mesh::{Field, Location, operators};
use staggerflow_poisson::{ConjugateGradient, Operator, Preconditioner, Ssor, VariableLaplacian};

use crate::problem::{ALL_ENDS, Problem, mirrored, relative_error, solve};

fn dense_laplacian<const D: usize>(Problem { grid, fixed }: &Problem<D>) -> DMatrix<f64> {
    let column = |cell: [usize; D]| {
        let mut unit = Field::<f64, D>::zeros(grid, Location::Center);
        unit[cell] = 1.0;
        let mut gradient = operators::gradient(&unit).unwrap();
        for side in fixed {
            let (a, axis) = (side.axis(), &grid.axes()[side.axis()]);
            let mut face = cell;
            face[a] += usize::from(side.is_high());
            if face[a] == if side.is_high() { axis.cells() } else { 0 } {
                gradient[a][face] = 1.0 / (axis.center(cell[a]) - axis.faces()[face[a]]);
            }
        }
        Vec::from_iter(operators::divergence(&gradient).unwrap().iter().map(|(_, value)| value))
    };
    let count = grid.cell_count();
    DMatrix::from_iterator(count, count, grid.indices(Location::Center).flat_map(column))
}

fn matrix_of(count: usize, mut apply: impl FnMut(&[f64], &mut [f64])) -> DMatrix<f64> {
    let mut matrix = DMatrix::from_element(count, count, f64::NAN);
    let units = DMatrix::identity(count, count);
    for (unit, column) in
        units.as_slice().chunks(count).zip(matrix.as_mut_slice().chunks_mut(count))
    {
        apply(unit, column);
    }
    matrix
}

fn assert_solvers_match_dense<const D: usize>(problem: &Problem<D>) {
    let (mut matrix, rhs) = (dense_laplacian(problem), problem.rough());
    let mut target = DVector::from_column_slice(&rhs);
    if problem.fixed.is_empty() {
        // Adding the solution's mean to every equation makes that mean zero.
        let volumes = DVector::from_vec(problem.volumes());
        matrix -= DVector::repeat(rhs.len(), 10.0) * volumes.transpose();
        target.add_scalar_mut(-problem.mean(&rhs));
    }
    let mut expected = matrix.lu().solve(&target).unwrap();
    if rhs.len() == 1 && problem.fixed.is_empty() {
        expected.fill(0.0);
    }
    for (index, solver) in problem.solvers::<f64>().iter_mut().enumerate() {
        let error = relative_error(&solve(solver.as_mut(), &rhs).0, expected.as_slice());
        assert!(error < 1e-10, "solver {index} is off by {error:e} on {problem:?}");
    }
    for (index, solver) in problem.solvers::<f32>().iter_mut().enumerate() {
        let error = relative_error(&solve(solver.as_mut(), &rhs).0, expected.as_slice());
        assert!(error < 5e-5, "f32 solver {index} is off by {error:e} on {problem:?}");
    }
}

/// The eigenvalues, largest first, of a matrix that must be symmetric under the cell volumes.
fn spectrum<const D: usize>(problem: &Problem<D>, matrix: &DMatrix<f64>) -> Vec<f64> {
    let roots = DVector::from_vec(problem.volumes()).map(f64::sqrt);
    let balanced = matrix.map_with_location(|i, j, entry| roots[i] * entry / roots[j]);
    assert!(relative_error(balanced.as_slice(), balanced.transpose().as_slice()) < 1e-13);
    let mut eigenvalues = Vec::from(balanced.symmetric_eigenvalues().as_slice());
    eigenvalues.sort_by(|a, b| b.total_cmp(a));
    eigenvalues
}

fn assert_operators_are_sound<const D: usize>(problem: &Problem<D>) {
    let (laplacian, count) = (problem.laplacian(), problem.grid.cell_count());
    let matrix = matrix_of(count, |unit, column| laplacian.apply(unit, column));
    assert!(relative_error(matrix.as_slice(), dense_laplacian(problem).as_slice()) < 1e-13);
    assert!(relative_error(&laplacian.diagonal(), matrix.diagonal().as_slice()) < 1e-13);

    let (eigenvalues, nullity) =
        (spectrum(problem, &matrix), usize::from(problem.fixed.is_empty()));
    assert_eq!(laplacian.has_null_space(), nullity == 1);
    assert!(eigenvalues[..nullity].iter().all(|value| value.abs() < 1e-10));
    assert!(eigenvalues[nullity..].iter().all(|&value| value < -1.0));

    let mut ssor = Ssor::new(&laplacian);
    let inverse = matrix_of(count, |unit, column| ssor.apply(unit, column));
    assert!(spectrum(problem, &inverse)[0] < 0.0);
}

#[test]
fn solvers_match_for_every_mix_of_ends_in_2d() {
    for cells in [[7, 5], [4, 6], [1, 2], [2, 1], [1, 1], [3, 2]] {
        for ends in ALL_ENDS.iter().flat_map(|&x| ALL_ENDS.map(|y| [x, y])) {
            for stretched in [&[][..], &[0], &[1], &[0, 1]] {
                assert_solvers_match_dense(&Problem::new(cells, ends, stretched));
            }
            assert_solvers_match_dense(
                &Problem::new(cells, ends, &[]).with_widths(&[0, 1], mirrored(9.0)),
            );
        }
    }
}

#[test]
fn solvers_match_for_every_mix_of_ends_in_3d() {
    for mix in 0..125 {
        let ends = [1, 5, 25].map(|place| ALL_ENDS[mix / place % 5]);
        for stretched in [&[][..], &[0], &[1], &[2], &[0, 1, 2]] {
            assert_solvers_match_dense(&Problem::new([3, 5, 4], ends, stretched));
        }
    }
}

fn assert_solvers_agree<const D: usize>(problem: &Problem<D>) {
    let (direct, rhs) = (&mut problem.direct::<f64>(), &problem.rough());
    let expected = solve(direct, rhs).0;
    assert!(relative_error(&solve(&mut problem.cg::<f64>(), rhs).0, &expected) < 1e-9);
    let level = VariableLaplacian::new(&problem.laplacian(), |_, _| 1.0).unwrap();
    let (found, report) = solve(&mut ConjugateGradient::new(level, direct.clone()), rhs);
    assert!(relative_error(&found, &expected) < 1e-11 && report.iterations <= 2);
}

fn problems<const D: usize>(most_cells: usize) -> impl Strategy<Value = Problem<D>> {
    let cells = prop::array::uniform(1..=most_cells);
    let ends = prop::array::uniform(select(&ALL_ENDS[..]));
    (cells, ends, subsequence(Vec::from_iter(0..D), 0..=D))
        .prop_map(|(cells, ends, stretched)| Problem::new(cells, ends, &stretched))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(1813),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_2d_grid_agrees_with_dense_algebra(problem in problems::<2>(19)) {
        assert_operators_are_sound(&problem);
        assert_solvers_match_dense(&problem);
    }

    #[test]
    fn the_solvers_agree_on_larger_grids(flat in problems::<2>(150), solid in problems::<3>(30)) {
        assert_solvers_agree(&flat);
        assert_solvers_agree(&solid);
    }

    #[test]
    fn any_3d_grid_agrees_with_dense_algebra(problem in problems::<3>(7)) {
        assert_operators_are_sound(&problem);
        assert_solvers_match_dense(&problem);
    }
}
