//! The Laplacian and its solvers above second order.

use std::f64::consts::TAU;

use staggerflow_mesh::{
    Field, Location, Order, Partition, box_indices, on_thread_peers, operators,
};
use staggerflow_poisson::{
    ConjugateGradient, Direct, Laplacian, Operator, PoissonError, Solver, Ssor, VariableLaplacian,
};

use crate::problem::Ends::{Closed, FixedBoth, FixedHigh, FixedLow, Periodic};
use crate::problem::{ALL_ENDS, LENGTHS, Problem, mirrored, relative_error, solve};

const HIGH: [Order; 2] = [Order::Fourth, Order::Sixth];

fn applied<const D: usize>(problem: &Problem<D>, vector: &[f64]) -> Vec<f64> {
    let mut result = vec![f64::NAN; vector.len()];
    problem.laplacian().apply(vector, &mut result);
    result
}

fn assert_solvers_invert<const D: usize>(problem: &Problem<D>) {
    let mut expected = problem.rough();
    let mean = if problem.fixed.is_empty() { problem.mean(&expected) } else { 0.0 };
    expected.iter_mut().for_each(|value| *value -= mean);
    let rhs = applied(problem, &expected);
    for (index, solver) in problem.solvers::<f64>().iter_mut().enumerate() {
        let error = relative_error(&solve(solver.as_mut(), &rhs).0, &expected);
        assert!(error < 1e-9, "solver {index} is off by {error:e} on {problem:?}");
    }
    let error = relative_error(&solve(&mut problem.direct::<f32>(), &rhs).0, &expected);
    assert!(error < 1e-4, "f32 is off by {error:e} on {problem:?}");
}

#[test]
fn it_is_the_divergence_of_the_gradient() {
    for order in HIGH {
        let problem = Problem::new([13, 7, 6], [Closed, Periodic, Closed], &[0, 1]).of_order(order);
        let mut field = Field::zeros(&problem.grid, Location::Center);
        field.as_mut_slice().copy_from_slice(&problem.rough());
        let expected = operators::divergence(&operators::gradient(&field).unwrap()).unwrap();
        assert!(relative_error(&applied(&problem, field.as_slice()), expected.as_slice()) < 1e-13);

        let problem = Problem::new([7, 6], [FixedLow, Periodic], &[0]).of_order(order);
        let own = |cell: usize| {
            applied(&problem, &Vec::from_iter((0..42).map(|i| f64::from(i == cell))))[cell]
        };
        assert!(
            relative_error(&problem.laplacian().diagonal(), &Vec::from_iter((0..42).map(own)))
                < 1e-13
        );
    }
}

#[test]
fn every_solver_inverts_it_with_any_ends_and_stretching() {
    for (order, (i, ends)) in
        HIGH.into_iter().flat_map(|o| ALL_ENDS.into_iter().enumerate().map(move |e| (o, e)))
    {
        let [second, third] = [1, 3].map(|by| ALL_ENDS[(i + by) % 5]);
        for stretched in [&[][..], &[0], &[1], &[0, 1]] {
            assert_solvers_invert(
                &Problem::new([23, 12], [ends, second], stretched).of_order(order),
            );
            assert_solvers_invert(&Problem::new([6, 35], [ends; 2], stretched).of_order(order));
        }
        for cells in [[17, 18], [18, 17]] {
            let problem = Problem::new(cells, [ends; 2], &[]).with_widths(&[0, 1], mirrored(30.0));
            assert_solvers_invert(&problem.of_order(order));
        }
        assert_solvers_invert(
            &Problem::new([11, 9, 10], [third, ends, second], &[i % 3]).of_order(order),
        );
    }
}

#[test]
fn a_solution_has_the_order_of_its_grid() {
    let [kx, ky] = [TAU / LENGTHS[0], 2.0 * TAU / LENGTHS[1]];
    for order in HIGH {
        let [coarse, fine] = [1, 2].map(|level| {
            let problem =
                Problem::new([37 * level, 41 * level], [Periodic, FixedBoth], &[0]).of_order(order);
            let exact = problem.sample(|[x, y]| (kx * x + 0.4).cos() * (ky * y).sin());
            let rhs = Vec::from_iter(exact.iter().map(|p| -(kx * kx + ky * ky) * p));
            relative_error(&solve(&mut problem.direct::<f64>(), &rhs).0, &exact)
        });
        assert!(((coarse / fine).log2() - f64::from(order as u8)).abs() < 0.1);
    }
}

fn assert_equals_serial<const D: usize>(problem: &Problem<D>, rank_counts: &[usize]) {
    let (rhs, cells) = (problem.rough(), problem.grid.cells());
    let expected = solve(&mut problem.direct::<f64>(), &rhs).0;
    for &ranks in rank_counts {
        on_thread_peers(ranks, |peers| {
            let partition = Partition::new(&problem.grid, peers, 5).unwrap();
            let laplacian = Laplacian::<f64, D>::distributed(&partition, &problem.fixed).unwrap();
            let flat = |index: [usize; D]| (0..D).rev().fold(0, |sum, a| sum * cells[a] + index[a]);
            let own = |all: &[f64]| {
                Vec::from_iter(box_indices(partition.share(Location::Center)).map(|i| all[flat(i)]))
            };
            let solvers: [Box<dyn Solver<f64>>; 2] = [
                Box::new(Direct::new(&laplacian).unwrap()),
                Box::new(ConjugateGradient::new(laplacian.clone(), Ssor::new(&laplacian))),
            ];
            let errors = solvers.map(|mut solver| {
                relative_error(&solve(solver.as_mut(), &own(&rhs)).0, &own(&expected))
            });
            assert!(errors.iter().all(|&error| error < 1e-8), "{errors:?} on {ranks} ranks");
        });
    }
}

#[test]
fn shared_grids_give_the_serial_solution() {
    for order in HIGH {
        assert_equals_serial(&Problem::new([37, 11], [Periodic; 2], &[1]).of_order(order), &[2, 6]);
        let problem = Problem::new([11, 13, 12], [FixedHigh, Periodic, Closed], &[0]);
        assert_equals_serial(&problem.of_order(order), &[8]);
    }
}

#[test]
fn what_cannot_be_done_is_refused_by_name() {
    let order = Order::Fourth;
    let problem = Problem::new([4099, 5], [Closed; 2], &[0]).of_order(order);
    let too_long = PoissonError::StretchedAxisTooLong { cells: 4099, limit: 4096, order };
    assert_eq!(Direct::<f64>::new(&problem.laplacian()).unwrap_err(), too_long);
    let variable = VariableLaplacian::<f64, 2>::new(&problem.laplacian(), |_, _| 1.0);
    assert_eq!(variable.unwrap_err(), PoissonError::NeedsSecondOrder { order });

    let small = Problem::new([5, 5], [Closed; 2], &[]).of_order(order);
    let mut rhs = [f64::NAN; 25];
    assert_eq!(small.direct().solve(&mut rhs, &mut [0.0; 25]), Err(PoissonError::NotFinite));
    on_thread_peers(2, |peers| {
        let shared =
            Laplacian::<f64, 2>::distributed(&Partition::new(&small.grid, peers, 1).unwrap(), &[]);
        assert_eq!(shared.unwrap_err(), PoissonError::BoxTooThin { order });
    });
}
