//! Reproducibility and memory.

use allocation_counter::measure;
use rayon::{ThreadPool, ThreadPoolBuilder};
use staggerflow_mesh::Real;
use staggerflow_poisson::Direct;

use crate::problem::Ends::{Closed, FixedLow, Periodic};
use crate::problem::{Problem, solve};

fn pool(threads: usize) -> ThreadPool {
    ThreadPoolBuilder::new().num_threads(threads).build().unwrap()
}

fn assert_repeatable<T: Real, const D: usize>(problem: &Problem<D>) {
    let rhs = problem.rough();
    for mut solver in problem.solvers::<T>() {
        let first = pool(1).install(|| solve(solver.as_mut(), &rhs));
        // Neither a solve that succeeds nor one that fails may leave a trace.
        for (threads, earlier) in [(2, 1.0), (5, f64::NAN)] {
            let mut other = Vec::from_iter(rhs.iter().map(|b| T::of(earlier * b * b)));
            let outcome = solver.solve(&mut other, &mut vec![T::zero(); rhs.len()]);
            assert_eq!(outcome.is_err(), earlier.is_nan());
            assert!(pool(threads).install(|| solve(solver.as_mut(), &rhs)) == first);
        }
    }
}

#[test]
fn neither_threads_nor_earlier_solves_change_a_bit() {
    assert_repeatable::<f64, 2>(&Problem::new([211, 151], [Periodic; 2], &[]));
    assert_repeatable::<f32, 2>(&Problem::new([211, 151], [FixedLow, Closed], &[0]));
    assert_repeatable::<f64, 3>(&Problem::new([37, 29, 31], [Closed, Closed, Periodic], &[1]));
    assert_repeatable::<f32, 3>(&Problem::new([37, 29, 31], [Closed; 3], &[0, 1, 2]));
}

fn assert_no_allocation<const D: usize>(problem: &Problem<D>) {
    for mut solver in problem.solvers::<f64>() {
        let (mut rhs, mut solution) = (problem.rough(), vec![0.0; problem.grid.cell_count()]);
        // Allocations are counted by thread, and here one thread does all the work.
        let used =
            pool(1).install(|| measure(|| assert!(solver.solve(&mut rhs, &mut solution).is_ok())));
        assert_eq!(used.count_total, 0);
    }
}

#[test]
fn a_solve_allocates_nothing() {
    assert_no_allocation(&Problem::new([211, 151], [Periodic, FixedLow], &[]));
    assert_no_allocation(&Problem::new([37, 29, 31], [Closed, Closed, Periodic], &[0, 2]));
}

#[test]
fn solvers_own_little_memory() {
    let problem = Problem::new([128; 3], [Periodic; 3], &[]);
    let vectors = |bytes: u64| bytes as f64 / (8 * problem.grid.cell_count()) as f64;
    let cg = measure(|| drop(problem.cg::<f64>()));
    assert!(vectors(cg.bytes_max) < 2.05);

    let threads = std::thread::available_parallelism().unwrap().get() as f64;
    let direct = measure(|| drop(Direct::<f64>::new(&problem.laplacian())));
    assert!(vectors(direct.bytes_max) < 0.02 + 0.03 * threads);
}
