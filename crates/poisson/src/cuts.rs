//! The terms of the Laplacian that reach across the cuts between ranks.

use staggerflow_mesh::{Halo, Partition, Peers, Real, Side};

use crate::line::Line;

/// The side that a neighbour lies beyond, unless it meets only an edge or a corner.
fn side_toward(steps: [isize; 3]) -> Option<Side> {
    let axis = (0..3).find(|&axis| steps[axis] != 0)?;
    steps[axis + 1..]
        .iter()
        .all(|&step| step == 0)
        .then(|| Side::ALL[2 * axis + usize::from(steps[axis] > 0)])
}

/// A layer of cells passes through each side.
pub(crate) fn halo<T: Real, const D: usize>(
    partition: &Partition<D>,
    lines: &[Line<T>; D],
) -> Halo {
    let cells: usize = lines.iter().map(Line::len).product();
    Halo::new(partition, &|steps| {
        Some(cells / lines[side_toward(steps)?.axis()].len() * size_of::<T>())
    })
}

/// Has `inside` set `result` while the layers travel, then adds the terms that reach across
/// the cuts, each times a `factor` for its side and cell.
pub(crate) fn apply<T: Real>(
    halo: &mut Halo,
    peers: &dyn Peers,
    lines: &[Line<T>],
    vector: &[T],
    result: &mut [T],
    inside: impl Fn(&mut [T]),
    factor: impl Fn(Side, usize) -> T,
) {
    let layer = |side: Side| lines[side.axis()].layer(side.is_high(), vector.len());
    let pack = |steps, bytes: &mut Vec<u8>| {
        for cell in side_toward(steps).into_iter().flat_map(layer) {
            bytes.extend_from_slice(bytemuck::bytes_of(&vector[cell]));
        }
    };
    halo.exchange(peers, &pack, &mut || inside(result));
    for (side, bytes) in
        halo.received().filter_map(|(steps, bytes)| Some((side_toward(steps)?, bytes)))
    {
        let end = lines[side.axis()].ends[usize::from(side.is_high())];
        let coefficient = T::of(end.outer_coefficient());
        for (cell, bytes) in layer(side).zip(bytes.chunks_exact(size_of::<T>())) {
            let beyond: T = bytemuck::pod_read_unaligned(bytes);
            result[cell] += factor(side, cell) * coefficient * (beyond - vector[cell]);
        }
    }
}
