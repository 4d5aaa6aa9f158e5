use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::{Binary, Builder, Counter, Device, Interpreter, Place, Precision};

const LAYOUT: Layout = Layout { first: 3, strides: [1, 7, 35], cells: [5, 3, 2] };
const LEN: usize = 3 + 35 * 4;
const ROOM: [u32; 3] = [7, 5, 4];

/// A field, and the first cell of a box in it.
type Spot = (usize, [u32; 3]);

fn first([i, j, k]: [u32; 3]) -> u32 {
    LAYOUT.first + i + 7 * j + 35 * k
}

/// Each launch sets one spot to a weighted sum of two others.
fn launch(fields: &[Array], extent: [u32; 3], [a, b, to]: [Spot; 3], weight: f64) -> Launch {
    let mut kernel = Builder::new(extent);
    let [a, b] = [a, b].map(|(field, at)| kernel.load(fields[field], first(at), LAYOUT.strides));
    let weight = kernel.constant(weight);
    let part = kernel.binary(Binary::Multiply, a, weight);
    let sum = kernel.binary(Binary::Add, part, b);
    kernel.store(fields[to.0], first(to.1), LAYOUT.strides, sum);
    kernel.finish()
}

fn results(mut queue: Box<dyn Queue>, launches: &dyn Fn(&[Array]) -> Vec<Launch>) -> Vec<Vec<f64>> {
    let fields = [0.1, 0.7, 1.3].map(|seed| {
        let (array, values) =
            (queue.allocate(LEN).unwrap(), (0..LEN).map(|n| (n as f64 * seed).sin()));
        queue.write(array, 0, bytemuck::cast_slice(&Vec::from_iter(values))).unwrap();
        array
    });
    launches(&fields).iter().for_each(|launch| _ = queue.launch(launch).unwrap());
    let read = |array| {
        let mut values = vec![0.0; LEN];
        queue.read(array, 0, bytemuck::cast_slice_mut(&mut values)).unwrap();
        values
    };
    fields.into_iter().map(read).collect()
}

/// Holds the results to those of separate launches, and returns the dispatches.
fn check(launches: &dyn Fn(&[Array]) -> Vec<Launch>) -> u64 {
    let fused =
        |device: &dyn Device| Box::new(Fuser::new(device.open(Precision::F64).unwrap(), LAYOUT));
    assert_eq!(
        results(fused(&Interpreter), launches),
        results(Interpreter.open(Precision::F64).unwrap(), launches)
    );
    let counter = Counter::default();
    results(fused(&counter), launches);
    counter.take().dispatches
}

fn any_step() -> impl Strategy<Value = ([u32; 3], [Spot; 3])> {
    let in_room = |extent: [u32; 3]| {
        let spot = || (0..3_usize, [0, 1, 2].map(|axis| 0..=ROOM[axis] - extent[axis]));
        (Just(extent), [spot(), spot(), spot()])
    };
    ROOM.map(|room| 1..=room).prop_flat_map(in_room).prop_map(|(extent, [a, b, to])| {
        // No cell of one launch may read what another writes.
        let apart = |spot: Spot| {
            let meets = (0..3).all(|axis| spot.1[axis].abs_diff(to.1[axis]) < extent[axis]);
            if spot.0 == to.0 && meets { to } else { spot }
        };
        (extent, [apart(a), apart(b), to])
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Default::default() })]

    #[test]
    fn no_bit_changes(steps in prop::collection::vec(any_step(), 1..7)) {
        check(&|fields| steps.iter().zip(1..).map(|(&(extent, spots), n)| launch(fields, extent, spots, 0.3 * f64::from(n))).collect());
    }
}

#[test]
fn sides_and_their_corners_take_one_dispatch() {
    let side = |fields: &[Array], extent, from, to| {
        launch(fields, extent, [(0, from), (0, from), (0, to)], -2.0)
    };
    let all = |fields: &[Array]| {
        vec![
            side(fields, [1, 3, 2], [1, 1, 1], [0, 1, 1]),
            side(fields, [6, 1, 2], [0, 1, 1], [0, 0, 1]),
            side(fields, [6, 4, 1], [0, 0, 1], [0, 0, 0]),
        ]
    };
    assert_eq!(check(&all), 1);
}

#[test]
fn whole_launches_are_joined_unless_a_cell_needs_its_neighbours_result() {
    let pair = |fields: &[Array], read: [u32; 3]| {
        let here = [1; 3];
        vec![
            launch(fields, LAYOUT.cells, [(0, [0, 1, 1]), (1, here), (1, here)], 0.3),
            launch(fields, LAYOUT.cells, [(0, [2, 1, 1]), (1, read), (2, here)], 0.4),
        ]
    };
    assert_eq!([[1, 1, 1], [2, 1, 1]].map(|read| check(&|fields| pair(fields, read))), [1, 2]);
}

#[test]
fn tiles_compute_an_input_that_they_overwrite() {
    let both = |fields: &[Array], read: usize| {
        let (tile, here) = ([5, 2, 1], [1; 3]);
        let field =
            Place { per_tile: [5, 14, 35], ..Place::new(fields[2], first(here), LAYOUT.strides) };
        let mut kernel = Builder::new(tile);
        kernel.clip();
        let value = kernel.at(field, Node::Load);
        kernel.store(Array::SHARED, 0, [1, 5, 0], value);
        // Each row takes the value of its last cell.
        kernel.then(tile);
        kernel.clip();
        let last = kernel.load(Array::SHARED, 4, [0, 5, 0]);
        kernel.at(field, |address| Node::Store(address, last));
        let input = launch(fields, LAYOUT.cells, [(0, [0, 1, 1]), (read, here), (2, here)], 0.3);
        vec![input, kernel.finish_tiles(LAYOUT.cells, tile, 10)]
    };
    assert_eq!([1, 2].map(|read| check(&|fields| both(fields, read))), [1, 2]);
}
