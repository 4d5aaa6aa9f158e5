//! Where values lie, what volume they stand for, and which rank owns them.

use proptest::prelude::*;
use staggerflow_conformance::strategies::{axis, grid};
use staggerflow_mesh::on_thread_peers;
use staggerflow_mesh::{Axis, Field, Grid, Location, Partition};

use crate::seeded;

crate::in_2d_and_3d!(control_volumes_fill_the_box, each_value_has_one_owner);

fn locations<const D: usize>() -> impl Iterator<Item = Location> {
    (0..D).map(Location::Face).chain([Location::Center, Location::Edge(2)])
}

fn control_volumes_fill_the_box<const D: usize>() {
    proptest!(seeded(64), |(grid in grid::<D>(axis(1..=7)))| {
        for location in locations::<D>() {
            let sum: f64 = grid.indices(location).map(|i| grid.control_volume(location, i)).sum();
            prop_assert!((sum / grid.volume() - 1.0).abs() < 1e-13, "{location:?}");
        }
    });
}

fn each_value_has_one_owner<const D: usize>() {
    proptest!(seeded(16), |(grid in grid::<D>(axis(6..=11)), ranks in 1..=6_usize)| {
        let cuts = on_thread_peers(ranks, |peers| Partition::new(&grid, peers, 1).unwrap());
        for location in locations::<D>() {
            let shares: Vec<_> = cuts.iter().map(|cut| cut.share(location)).collect();
            for index in grid.indices(location) {
                let owners = shares.iter().filter(|s| (0..D).all(|a| s[a].contains(&index[a])));
                prop_assert_eq!(owners.count(), 1, "{:?} at {:?}", index, location);
            }
        }
    });
}

#[test]
fn neighbours_wrap_around_periodic_axes_only() {
    let axis = |cells| Axis::uniform(cells, 0.0, 1.0).unwrap();
    let grid = Grid::new([axis(9), axis(7).bounded()]).unwrap();
    let neighbours = on_thread_peers(6, |peers| {
        let cut = Partition::new(&grid, peers, 3).unwrap();
        assert_eq!(cut.parts(), [3, 2]);
        [[-1, 0], [1, 0], [0, -1], [0, 1]].map(|steps| cut.neighbor(steps))
    });
    assert_eq!(neighbours[0], [Some(2), Some(1), None, Some(3)]);
    assert_eq!(neighbours[5], [Some(4), Some(3), Some(2), None]);
}

#[test]
fn a_field_holds_point_values_with_x_changing_fastest() {
    let bounded = Axis::from_faces(vec![0.0, 1.0, 4.0]).unwrap().bounded();
    let grid = Grid::new([bounded, Axis::uniform(2, 10.0, 40.0).unwrap()]).unwrap();
    let field = |location| Field::<f32, 2>::from_fn(&grid, location, |[x, y]| x + y);
    assert_eq!(field(Location::Center).as_slice(), [20.5, 22.5, 40.5, 42.5]);
    assert_eq!(field(Location::Face(0)).as_slice(), [20.0, 21.0, 24.0, 40.0, 41.0, 44.0]);
    assert_eq!(field(Location::Face(1)).as_slice(), [10.5, 12.5, 30.5, 32.5]);
    assert_eq!(field(Location::Center).get([2, 0]), None);
    assert_eq!(field(Location::Center).mean(), 32.0);
}

#[test]
fn tanh_stretching_is_symmetric_and_ends_at_the_ends() {
    // With tanh(strength) = 4/5, tanh(strength / 2) = 1/2.
    let axis = Axis::tanh(4, -1.0, 2.0, 0.8_f64.atanh()).unwrap();
    approx::assert_abs_diff_eq!(
        axis.faces(),
        &[-1.0, -0.625, 0.0, 0.625, 1.0][..],
        epsilon = 1e-15
    );
}

#[test]
fn a_focus_has_its_width_and_the_rest_grows_evenly() {
    for (cells, focus) in
        [(101, [-1.0, 0.73]), (83, [-7.0, -6.0]), (61, [2.0, 2.0]), (400, [0.0, 1.0])]
    {
        let axis = Axis::focused(cells, -7.0, 20.0, focus, 0.05).unwrap();
        assert_eq!([axis.faces()[0], axis.faces()[cells]], [-7.0, 13.0]);
        let width = |cell: usize| axis.width(cell as isize);
        let is_within =
            |&cell: &usize| axis.faces()[cell] >= focus[0] && axis.faces()[cell + 1] <= focus[1];
        assert!((0..cells).filter(is_within).all(|cell| (width(cell) - 0.05).abs() < 1e-9));
        let growth = width(cells - 1) / width(cells - 2);
        assert!(
            (1..cells).all(|cell| (width(cell) / width(cell - 1)).ln().abs() <= growth.ln() + 1e-6),
            "{cells}"
        );
    }
}
