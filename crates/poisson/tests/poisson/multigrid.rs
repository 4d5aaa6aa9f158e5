//! The V-cycle, as a preconditioner.

use staggerflow_mesh::{Partition, on_thread_peers};
use staggerflow_poisson::{ConjugateGradient, Laplacian, Multigrid, PoissonError, Preconditioner};

use crate::problem::Ends::{Closed, Periodic};
use crate::problem::{ALL_ENDS, Problem, mirrored, relative_error, solve};

#[test]
fn it_is_symmetric_for_every_count_of_rows() {
    for (rows, ends) in (1..=19).flat_map(|rows| ALL_ENDS.map(|ends| (rows, ends))) {
        let problem = Problem::new([7, rows], [Periodic, ends], &[0, 1]);
        let mut cycle = Multigrid::new(&problem.laplacian::<f64>()).unwrap();
        let [a, b] = [problem.rough(), problem.sample(|[x, y]| (9.0 * x + 5.0 * y * y).sin())];
        let mut product = |a: &[f64], b: &[f64]| {
            let mut image = vec![f64::NAN; a.len()];
            cycle.apply(a, &mut image);
            problem.mean(&Vec::from_iter(image.iter().zip(b).map(|(a, b)| a * b)))
        };
        let (ab, ba, aa) = (product(&a, &b), product(&b, &a), product(&a, &a));
        assert!(aa < 0.0 && (ab - ba).abs() < -1e-11 * aa, "{rows} {ends:?}: {ab} {ba} {aa}");
    }
}

#[test]
fn its_iterations_are_few_at_any_size() {
    for (cells, ends) in
        [[23, 29], [7, 601], [401, 397]].into_iter().flat_map(|c| ALL_ENDS.map(|e| (c, e)))
    {
        let plain = || Problem::new(cells, [ends; 2], &[]);
        let steep = |cell: f64, cells: f64| 1e3_f64.powf(cell / cells);
        let most = if ends == Periodic { 50 } else { 20 };
        for (problem, most) in [
            (plain(), 10),
            (plain().with_widths(&[0, 1], mirrored(1e3)), most),
            (plain().with_widths(&[0, 1], steep), most),
        ] {
            let (laplacian, rhs) = (problem.laplacian::<f64>(), problem.rough());
            let cycle = Multigrid::new(&laplacian).unwrap();
            let (found, report) = solve(&mut ConjugateGradient::new(laplacian, cycle), &rhs);
            let error = relative_error(&found, &solve(&mut problem.direct::<f64>(), &rhs).0);
            assert!(
                report.iterations <= most && error < 1e-8,
                "{cells:?} {ends:?}: {report:?} {error:e}"
            );
        }
    }
}

#[test]
fn what_it_cannot_serve_is_refused_by_name() {
    let cube = Problem::new([3, 4, 5], [Closed; 3], &[]).laplacian::<f64>();
    assert_eq!(Multigrid::new(&cube).unwrap_err(), PoissonError::NotPlanar);
    let grid = Problem::new([5, 13], [Closed; 2], &[]).grid;
    on_thread_peers(2, |peers| {
        let shared =
            Laplacian::<f32, 2>::distributed(&Partition::new(&grid, peers, 1).unwrap(), &[]);
        assert_eq!(
            Multigrid::new(&shared.unwrap()).unwrap_err(),
            PoissonError::Distributed { ranks: 2 }
        );
    });
}
