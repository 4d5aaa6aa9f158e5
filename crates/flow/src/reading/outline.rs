//! Puts the pieces of a wall in 2D in order.

use std::collections::HashMap;

use super::WallPiece;

/// Each follows the one that ends nearest to its start. A loop starts at its least x, and an open line at its beginning.
pub(super) fn in_order<const D: usize>(pieces: Vec<WallPiece<D>>) -> Vec<WallPiece<D>> {
    let end = |number: usize, which: usize| [0, 1].map(|a| pieces[number].corners[which][a]);
    let reach = 0.1 * pieces.iter().map(|piece| piece.area).fold(0.0, f64::max);
    let bin = |point: [f64; 2]| point.map(|part| (part / reach).floor() as i64);
    let mut starts: HashMap<[i64; 2], Vec<usize>> = HashMap::new();
    (0..pieces.len())
        .for_each(|number| starts.entry(bin(end(number, 0))).or_default().push(number));

    let mut joints = Vec::new();
    for number in 0..pieces.len() {
        let (point, [x, y]) = (end(number, 1), bin(end(number, 1)));
        let near = (0..9).filter_map(|k| starts.get(&[x + k % 3 - 1, y + k / 3 - 1])).flatten();
        let gap = |other: usize| (end(other, 0)[0] - point[0]).hypot(end(other, 0)[1] - point[1]);
        joints.extend(
            near.filter(|&&other| other != number).map(|&other| (gap(other), number, other)),
        );
    }
    joints.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut next, mut is_led) = (vec![None; pieces.len()], vec![false; pieces.len()]);
    for (_, from, to) in joints {
        if next[from].is_none() && !is_led[to] {
            (next[from], is_led[to]) = (Some(to), true);
        }
    }

    let mut firsts = Vec::from_iter(0..pieces.len());
    firsts.sort_by(|&a, &b| is_led[a].cmp(&is_led[b]).then(end(a, 0)[0].total_cmp(&end(b, 0)[0])));
    let (mut left, mut ordered) = (Vec::from_iter(pieces.into_iter().map(Some)), Vec::new());
    for first in firsts {
        let line = std::iter::successors(Some(first), |&number| next[number]);
        ordered.extend(line.map_while(|number| left[number].take()));
    }
    ordered
}
