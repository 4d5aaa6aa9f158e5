//! Plays tilings on counters: the soundness of `Buffer` rests on these properties.
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::collections::HashMap;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use staggerflow_mesh::on_thread_peers;
use staggerflow_mesh::{Axis, Grid, Partition};

use super::*;

fn check<const D: usize>(domain: &Domain<D>, passes: usize, wanted: [usize; D]) {
    let (reach, line) = (domain.reach as isize, domain.reach + 1);
    let shares = &[0.4, 1.0, 0.7, 0.4][..wanted[D - 1]];
    let front = if D == 2 { 2 * wanted[0] - 1 } else { 1 };
    let tiling = Tiling { front, ..Tiling::with_counts(domain, passes, line, wanted, shares) };
    let owned = domain.owned(Location::Center);
    let distance = |index: [isize; D]| {
        let beyond = |a: usize| match [0, 1].map(|high| domain.end(Side::ALL[2 * a + high])) {
            [End::Cut, _] if index[a] < owned[a].start => owned[a].start - index[a],
            [_, End::Cut] if index[a] >= owned[a].end => index[a] + 1 - owned[a].end,
            _ => 0,
        };
        ((0..D).map(beyond).max().unwrap() as usize).div_ceil(domain.reach)
    };
    let neighbours = |index: [isize; D]| {
        box_indices(index.map(|i| i - reach..i + reach + 1))
            .map(|near| {
                let cuts = &tiling.axes;
                array::from_fn(|a| match cuts[a].wraps {
                    true => near[a].rem_euclid(domain.swept[a] as isize),
                    false => near[a],
                })
            })
            .filter(|near: &[isize; D]| {
                (0..D).all(|a| (0..domain.swept[a] as isize).contains(&near[a]))
            })
            .collect::<Vec<_>>()
    };

    let done = RefCell::new(HashMap::<[isize; D], usize>::new());
    for phase in [Phase::Interior, Phase::Rims, Phase::Seams] {
        let toucher = RefCell::new(HashMap::new());
        for piece in (0..tiling.pieces(phase)).rev() {
            tiling.run(phase, piece, &|pass, block| {
                let mut done = done.borrow_mut();
                for index in
                    block.rows().flat_map(|row| (0..row.len).map(move |cell| row.index(cell)))
                {
                    for near in neighbours(index) {
                        let first = *toucher.borrow_mut().entry(near[D - 1]).or_insert(piece);
                        assert_eq!(first, piece, "two threads share a layer");
                        assert!(phase != Phase::Interior || distance(near) == 0, "early halo read");
                        if distance(index) + pass < passes {
                            let count = done.get(&near).copied().unwrap_or(0);
                            assert!(count == pass || count == pass + 1, "{index:?} pass {pass}");
                        }
                    }
                    if distance(index) + pass < passes {
                        assert_eq!(done.insert(index, pass + 1).unwrap_or(0), pass);
                    }
                }
            });
        }
    }
    let all = box_indices(domain.swept.map(|count| 0..count as isize));
    for index in all.filter(|&index| distance(index) == 0) {
        assert_eq!(done.borrow().get(&index), Some(&passes), "{index:?}");
    }
}

fn check_ranks<const D: usize>(
    axes: [(usize, u8, usize); D],
    passes: usize,
    ranks: usize,
    reach: usize,
) {
    let grid = Grid::new(axes.map(|(cells, kind, _)| {
        let axis = Axis::uniform(cells, 0.0, 1.0).unwrap();
        if kind == 0 { axis } else { axis.bounded() }
    }))
    .unwrap();
    on_thread_peers(ranks, |peers| {
        let partition =
            Partition::new(&grid, peers, passes * reach).unwrap_or(Partition::whole(&grid));
        // SAFETY: it gets no buffers.
        let domain = unsafe {
            Domain::new::<f64>(partition, axes.map(|(_, kind, _)| kind == 2), reach, passes)
        };
        check(&domain, passes, axes.map(|(_, _, wanted)| wanted));
    });
}

fn axis(max_cells: usize) -> impl Strategy<Value = (usize, u8, usize)> {
    (1..max_cells, 0..3u8, 1..5usize)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 60,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn tiles_respect_dependencies_in_2d(axes in [axis(110), axis(70)], passes in 1..5usize, ranks in 1..5usize) {
        check_ranks(axes, passes, ranks, 1);
    }

    #[test]
    fn tiles_respect_dependencies_in_3d(axes in [axis(4), axis(40), axis(40)], passes in 1..4usize, ranks in 1..5usize) {
        check_ranks(axes, passes, ranks, 1);
    }

    #[test]
    fn tiles_respect_a_longer_reach(axes in [axis(70), axis(90)], passes in 1..4usize, ranks in 1..5usize, reach in 2..4usize) {
        check_ranks(axes, passes, ranks, reach);
    }
}
