//! Grids shared among ranks, which here are threads.

use std::sync::Arc;
use std::thread::{self, ThreadId};

use staggerflow_mesh::{Location, Message, Partition, Peers};
use staggerflow_mesh::{box_indices, on_thread_peers};
use staggerflow_poisson::{
    ConjugateGradient, Direct, Laplacian, PoissonError, Solver, Ssor, VariableLaplacian,
};

use crate::problem::Ends::{Closed, FixedBoth, FixedHigh, Periodic};
use crate::problem::{Problem, relative_error, solve};

/// Peers that, like MPI at its funnelled level, may be called from one thread only.
#[derive(Debug)]
struct Funnelled(Arc<dyn Peers>, ThreadId);

impl Funnelled {
    fn checked(&self) -> &dyn Peers {
        assert_eq!(thread::current().id(), self.1);
        self.0.as_ref()
    }
}

impl Peers for Funnelled {
    fn rank(&self) -> usize {
        self.0.rank()
    }

    fn count(&self) -> usize {
        self.0.count()
    }

    fn sum(&self, values: &mut [f64]) {
        self.checked().sum(values);
    }

    fn max(&self, values: &mut [f64]) {
        self.checked().max(values);
    }

    fn broadcast(&self, root: usize, bytes: &mut Vec<u8>) {
        self.checked().broadcast(root, bytes);
    }

    fn exchange(&self, sends: &[Message], receives: &mut [Message], meanwhile: &mut dyn FnMut()) {
        self.checked().exchange(sends, receives, meanwhile);
    }
}

fn share<const D: usize>(problem: &Problem<D>, peers: Arc<dyn Peers>) -> Laplacian<f64, D> {
    let peers = Arc::new(Funnelled(peers, thread::current().id()));
    let partition = Partition::new(&problem.grid, peers, 1).unwrap();
    Laplacian::distributed(&partition, &problem.fixed).unwrap()
}

fn solvers<const D: usize>(laplacian: &Laplacian<f64, D>) -> [Box<dyn Solver<f64>>; 3] {
    let m = |axis: usize, face: [usize; D]| {
        2.0 + ((axis + 2 * face[0] + 5 * face[1] + 3 * face[D - 1]) as f64).sin()
    };
    let direct = Direct::new(laplacian).unwrap();
    [
        Box::new(ConjugateGradient::new(laplacian.clone(), Ssor::new(laplacian))),
        Box::new(ConjugateGradient::new(
            VariableLaplacian::new(laplacian, m).unwrap(),
            direct.clone(),
        )),
        Box::new(direct),
    ]
}

fn assert_equals_serial<const D: usize>(problem: &Problem<D>, rank_counts: &[usize]) {
    let (rhs, cells) = (problem.rough(), problem.grid.cells());
    let serial = solvers(&problem.laplacian()).map(|mut solver| solve(solver.as_mut(), &rhs));
    for &ranks in rank_counts {
        let outcomes = on_thread_peers(ranks, |peers| {
            let laplacian = share(problem, peers);
            let flat = |index: [usize; D]| (0..D).rev().fold(0, |sum, a| sum * cells[a] + index[a]);
            let own = Vec::from_iter(
                box_indices(laplacian.partition().share(Location::Center)).map(flat),
            );
            let rhs = Vec::from_iter(own.iter().map(|&cell| rhs[cell]));
            (own, solvers(&laplacian).map(|mut solver| solve(solver.as_mut(), &rhs)))
        });
        for (solver, (expected, serial)) in serial.iter().enumerate() {
            let mut found = vec![f64::NAN; rhs.len()];
            for (own, solved) in &outcomes {
                let (solution, report) = &solved[solver];
                own.iter().zip(solution).for_each(|(&cell, &value)| found[cell] = value);
                assert_eq!(*report, outcomes[0].1[solver].1);
                // SSOR knows nothing beyond a cut, which costs most in a long box.
                assert!(
                    report.iterations <= ranks.div_ceil(2).max(2) * serial.iterations,
                    "{report:?} against {serial:?}"
                );
            }
            let allowed = if ranks == 1 { 0.0 } else { 1e-10 };
            assert!(
                relative_error(&found, expected) <= allowed,
                "{solver}: {ranks} ranks on {cells:?}"
            );
        }
    }
}

#[test]
fn shared_grids_give_the_serial_solution() {
    assert_equals_serial(&Problem::new([101, 67], [Periodic; 2], &[]), &[1, 2, 3, 4]);
    assert_equals_serial(&Problem::new([211, 151], [FixedHigh, Closed], &[0, 1]), &[1, 2]);
    assert_equals_serial(
        &Problem::new([23, 19, 17], [Periodic, Closed, FixedBoth], &[1, 2]),
        &[2, 3, 4],
    );
    assert_equals_serial(&Problem::new([11, 7, 5], [Closed, Periodic, Periodic], &[0]), &[8]);
    assert_equals_serial(&Problem::new([2, 2], [Periodic, Closed], &[0]), &[2, 4]);
    assert_equals_serial(&Problem::new([700, 9], [FixedBoth, Periodic], &[]), &[5]);
    assert_equals_serial(&Problem::new([67, 33, 35], [Closed, Periodic, FixedHigh], &[]), &[2, 8]);
}

#[test]
fn a_rank_holds_no_more_than_a_few_lines() {
    let problem = Problem::new([256; 3], [Closed; 3], &[0, 1, 2]);
    let threads = thread::available_parallelism().unwrap().get() as f64;
    on_thread_peers(4, |peers| {
        let laplacian = share(&problem, peers);
        let used = allocation_counter::measure(|| drop(Direct::new(&laplacian).unwrap()));
        assert!(
            (used.bytes_max as f64) < (0.2 + 0.01 * threads) * 8.0 * laplacian.cell_count() as f64
        );
    });
}

#[test]
fn a_fault_on_one_rank_is_the_same_error_on_all() {
    let problem = Problem::new([5, 13], [Periodic; 2], &[]);
    on_thread_peers(3, |peers| {
        let (rank, laplacian) = (peers.rank(), share(&problem, peers));
        let count = laplacian.cell_count();
        for mut solver in solvers(&laplacian) {
            let mut rhs = vec![if rank == 2 { f64::NAN } else { 1.0 }; count];
            assert_eq!(solver.solve(&mut rhs, &mut vec![0.0; count]), Err(PoissonError::NotFinite));
            assert_eq!(
                solver.solve(&mut vec![1.0; count + rank], &mut vec![0.0; count]),
                Err(PoissonError::WrongLength { expected: 20, found: 21 })
            );
        }
        let error = VariableLaplacian::new(&laplacian, |axis, face| {
            if (axis, face) == (0, [0, 6]) { -1.0 } else { 1.0 }
        });
        assert!(matches!(
            error,
            Err(PoissonError::InvalidCoefficient { axis: 0, value: -1.0, .. })
        ));
    });
}
