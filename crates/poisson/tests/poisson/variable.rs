//! `div(m grad p)`, by conjugate gradients around the direct solver.

use staggerflow_mesh::{Field, Location, operators};
use staggerflow_poisson::{ConjugateGradient, Operator, PoissonError, Solver, VariableLaplacian};

use crate::problem::Ends::{Closed, FixedHigh, Periodic};
use crate::problem::{Problem, relative_error, solve};

fn operator<const D: usize>(
    problem: &Problem<D>,
    m: impl Fn([f64; D]) -> f64,
) -> VariableLaplacian<f64, D> {
    let at = |axis, face| m(problem.grid.position(Location::Face(axis), face));
    VariableLaplacian::new(&problem.laplacian(), at).unwrap()
}

fn in_disc([x, y]: [f64; 2]) -> bool {
    (x - 0.5).hypot(y - 0.4) < 0.2
}

#[test]
fn it_is_the_divergence_of_m_times_the_gradient() {
    for cells in [[7, 5, 3], [1, 2, 4], [2, 1, 1]] {
        let problem = Problem::new(cells, [Periodic, Closed, Periodic], &[0, 1]);
        let (m, p) = (|[x, y, z]: [f64; 3]| 1.0 + x + y * y * z, problem.rough());
        let mut field = Field::<f64, 3>::zeros(&problem.grid, Location::Center);
        field.as_mut_slice().copy_from_slice(&p);
        let mut flux = operators::gradient(&field).unwrap();
        for axis in 0..3 {
            for face in problem.grid.indices(Location::Face(axis)) {
                flux[axis][face] *= m(problem.grid.position(Location::Face(axis), face));
            }
        }
        let mut found = vec![0.0; p.len()];
        operator(&problem, m).apply(&p, &mut found);
        assert!(relative_error(&found, operators::divergence(&flux).unwrap().as_slice()) < 1e-13);
    }
}

#[test]
fn solutions_converge_at_second_order() {
    // (e^x p')' = e^x has p = x + e^-x + a constant, which is level at x = 0.
    let errors = [37, 74].map(|cells| {
        let problem = Problem::new([cells, 5], [FixedHigh, Closed], &[0, 1]);
        let mut solver =
            ConjugateGradient::new(operator(&problem, |[x, _]| x.exp()), problem.direct());
        let exact = problem.sample(|[x, _]| x + (-x).exp() - 1.3 - (-1.3_f64).exp());
        relative_error(&solve(&mut solver, &problem.sample(|[x, _]| x.exp())).0, &exact)
    });
    assert!(((errors[0] / errors[1]).log2() - 2.0).abs() < 0.1, "{errors:?}");
}

#[test]
fn the_iterations_do_not_grow_with_the_grid() {
    for (inside, most) in [(0.1, 30), (1e-3, 60), (0.0, 40)] {
        let counts = [[53, 41], [106, 82], [212, 164], [424, 328]].map(|cells| {
            let problem = Problem::new(cells, [FixedHigh, Closed], &[0, 1]);
            let operator = operator(&problem, |at| if in_disc(at) { inside } else { 1.0 });
            let mut rhs = problem.rough();
            operator.apply(&problem.sample(|[x, y]| (3.0 * x).cos() * (1.3 - x) * y), &mut rhs);
            let mut solver = ConjugateGradient::new(operator, problem.direct()).tolerance(1e-8);
            solve(&mut solver, &rhs).1.iterations
        });
        assert!(
            counts.iter().all(|&count| count <= most.min(counts[0] + counts[0] / 4)),
            "{inside}: {counts:?}"
        );
    }
}

#[test]
fn a_source_in_sealed_fluid_is_an_error_that_says_so() {
    let problem = Problem::new([31, 23], [FixedHigh, Closed], &[]);
    let sealed = operator(&problem, |[x, _]| f64::from((x - 0.6).abs() > 0.05));
    let mut solver = ConjugateGradient::new(sealed, problem.direct());
    let error = solver.solve(&mut problem.rough(), &mut [0.0; 31 * 23]).unwrap_err();
    assert!(matches!(error, PoissonError::Breakdown { .. } | PoissonError::NotConverged { .. }));
    assert!(error.to_string().contains("sealed off"), "{error}");
}
