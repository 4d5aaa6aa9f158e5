//! The strategies give what they promise, so that the properties are not met by empty cases.

use std::collections::HashSet;

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{TestError, TestRunner};
use staggerflow_conformance::strategies::*;
use staggerflow_mesh::{Axis, Field, Grid, Location, operators};

use crate::seeded;

crate::in_2d_and_3d!(solenoidal_velocities_move_and_have_no_divergence);

/// The cells of each axis drawn, whether it is uniform, and whether it is periodic.
fn kinds(axes: impl Strategy<Value = Axis>) -> HashSet<(usize, bool, bool)> {
    let mut runner = TestRunner::new(seeded(1));
    let draws = (0..200).map(|_| axes.new_tree(&mut runner).unwrap().current());
    draws.map(|axis| (axis.cells(), axis.is_uniform(), axis.is_periodic())).collect()
}

#[test]
fn axes_are_of_every_kind_asked_for_and_no_other() {
    assert_eq!(kinds(uniform_axis(0..=2)), [(1, true, true), (2, true, true)].into());
    assert_eq!(kinds(stretched_axis(3..=4)), [(3, false, true), (4, false, true)].into());
    assert_eq!(kinds(axis(5..=7)).len(), 3 * 2 * 2);
}

#[test]
fn a_grid_shrinks_to_the_plainest_that_fails() {
    let outcome = TestRunner::new(seeded(64)).run(&grid::<2>(axis(2..=30)), |grid| {
        prop_assert!(grid.cells()[1] < 11);
        Ok(())
    });
    let Err(TestError::Fail(_, shrunk)) = outcome else { panic!("{outcome:?}") };
    assert_eq!(shrunk, Grid::uniform([2, 11], [0.5, 0.5]).unwrap());
}

#[test]
fn fields_are_spread_evenly_between_minus_one_and_one() {
    let grid = Grid::uniform([37, 53], [1.0, 2.0]).unwrap();
    proptest!(seeded(4), |(field in field::<f32, 2>(&grid, Location::Face(1)))| {
        prop_assert!(field.iter().all(|(_, value)| value.abs() <= 1.0));
        prop_assert!(field.mean().abs() < 0.05 && (field.rms() - 3_f64.sqrt().recip()).abs() < 0.03);
    });
}

fn solenoidal_velocities_move_and_have_no_divergence<const D: usize>() {
    let grids = grid::<D>(axis(2..=7));
    proptest!(seeded(64), |(u in grids.prop_flat_map(|grid| solenoidal_velocity::<f64, D>(&grid)))| {
        let largest = u.iter().flat_map(Field::as_slice).fold(0.0, |a, b| b.abs().max(a));
        prop_assert_eq!(largest, 1.0);
        prop_assert!(u.iter().all(|component| component.rms() > 0.0));
        prop_assert!(operators::divergence(&u)?.rms() < 1e-13);
    });
}
