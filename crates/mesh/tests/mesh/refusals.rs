//! Bad input gets the error that names its cause.

use staggerflow_mesh::Location::{Center, Face};
use staggerflow_mesh::on_thread_peers;
use staggerflow_mesh::{Axis, Field, Grid, MeshError, Partition, operators};

const NOT_POSITIVE: [f64; 4] = [0.0, -1.0, f64::NAN, f64::INFINITY];

#[test]
fn cell_counts() {
    assert_eq!(Axis::uniform(0, 0.0, 1.0), Err(MeshError::NoCells));
    assert_eq!(Axis::from_faces(vec![]), Err(MeshError::NoCells));
    assert_eq!(Axis::from_faces(vec![1.0]), Err(MeshError::NoCells));
    assert_eq!(Grid::uniform([4, 0], [1.0; 2]), Err(MeshError::NoCells));
    assert_eq!(Axis::tanh(usize::MAX, 0.0, 1.0, 1.0), Err(MeshError::TooManyCells));
    assert_eq!(Axis::uniform((1 << 24) + 1, 0.0, 1.0), Err(MeshError::TooManyCells));
    assert_eq!(Grid::uniform([65_536, 65_536, 65_537], [1.0; 3]), Err(MeshError::TooManyCells));
    assert!(Grid::uniform([65_536; 3], [1.0; 3]).is_ok());
}

#[test]
fn lengths_and_strengths() {
    for value in NOT_POSITIVE {
        let requirement = format!("must be positive and finite, not {value}");
        let length = Grid::uniform([3, 5], [1.0, value]).unwrap_err();
        assert_eq!(length.to_string(), format!("the length {requirement}"));
        let strength = Axis::tanh(5, 0.0, 1.0, value).unwrap_err();
        assert_eq!(strength.to_string(), format!("the stretching strength {requirement}"));
    }
}

#[test]
fn faces_that_do_not_increase() {
    let culprit = |axis: Result<Axis, MeshError>| match axis {
        Err(MeshError::FacesOutOfOrder { index, .. }) => index,
        other => panic!("{other:?}"),
    };
    for value in NOT_POSITIVE {
        assert_eq!(culprit(Axis::from_faces(vec![-2.0, 0.0, value, 5.0])), 2);
    }
    assert_eq!(culprit(Axis::uniform(4, f64::NAN, 1.0)), 0);
    // Rounding makes these coincide.
    assert_eq!(culprit(Axis::uniform(4, 1e17, 1.0)), 1);
    assert_eq!(culprit(Axis::tanh(64, 0.0, 1.0, 100.0)), 1);
}

#[test]
fn more_ranks_than_the_grid_can_carry() {
    let grid = Grid::uniform([7, 11], [1.0; 2]).unwrap();
    let cut = |ranks| on_thread_peers(ranks, |peers| Partition::new(&grid, peers, 3)).remove(0);
    assert_eq!(cut(6).unwrap().parts(), [2, 3]);
    for ranks in [5, 8] {
        let expected = MeshError::TooManyRanks { ranks, cells: vec![7, 11], min_cells: 3 };
        assert_eq!(cut(ranks).unwrap_err(), expected);
    }
}

#[test]
fn fields_in_the_wrong_place() {
    let [grid, other] = [1.0, 2.0].map(|height| Grid::uniform([3, 5], [1.0, height]).unwrap());
    let zeros = Field::<f64, 2>::zeros;
    let misplaced = |expected, found| Some(MeshError::WrongLocation { expected, found });
    let refusals = |u: &[Field<f64, 2>; 2]| {
        [
            operators::divergence(u).err(),
            operators::convection(u).err(),
            operators::advection(u, &zeros(&grid, Center)).err(),
            operators::kinetic_energy(u).err(),
            operators::vorticity(u).err(),
        ]
    };
    for refusal in refusals(&[zeros(&grid, Face(1)), zeros(&grid, Face(0))]) {
        assert_eq!(refusal, misplaced(Face(0), Face(1)));
    }
    for refusal in refusals(&[zeros(&grid, Face(0)), zeros(&other, Face(1))]) {
        assert_eq!(refusal, Some(MeshError::DifferentGrids));
    }

    let u = [zeros(&grid, Face(0)), zeros(&grid, Face(1))];
    assert_eq!(operators::gradient(&u[0]).err(), misplaced(Center, Face(0)));
    assert_eq!(operators::advection(&u, &u[1]).err(), misplaced(Center, Face(1)));
    assert_eq!(operators::advection(&u, &zeros(&other, Center)), Err(MeshError::DifferentGrids));
}
