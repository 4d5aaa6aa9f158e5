//! From one grid to the next and back.
//!
//! Along each axis only the narrowest cells are joined. So the cells that a grid leaves to the next are about square, however the
//! axes are stretched, and sweeps from point to point can smooth them.

use std::array;

use crate::lattice::{Lattice, Line};

/// The one or two cells that make a coarse one.
#[derive(Debug, Clone, Copy)]
pub(super) struct Group {
    pub(super) first: usize,
    /// The share of its low face in the fine face before that, and in the one after. It is zero in one that is itself a coarse face.
    pub(super) before: f32,
    pub(super) after: f32,
    /// The fine gap at its low face over the coarse one.
    pub(super) nearness: f32,
}

impl Group {
    /// The weights of the values before and after its first, for a field on faces or in cells.
    #[inline(always)]
    pub(super) fn shares(&self, on_faces: bool) -> [f32; 2] {
        if on_faces { [self.before, self.after] } else { [0.0, f32::from(self.after > 0.0)] }
    }
}

pub(super) struct Coarsening {
    pub(super) coarse: Lattice,
    pub(super) groups: [Vec<Group>; 3],
    /// For each fine index: its group, and the share of the next coarse face in its own low face.
    parents: [Vec<(usize, f32)>; 3],
}

impl Coarsening {
    /// Joins pairs of cells up to a width.
    pub(super) fn new(fine: &Lattice, widest: f64) -> Self {
        let mut coarse = fine.clone();
        let groups: [Vec<Group>; 3] = array::from_fn(|axis| {
            let (line, pairs) = fine.lines[axis].joined(widest);
            let groups = groups_of([&fine.lines[axis], &line], &pairs);
            coarse = coarse.with_line(axis, line);
            groups
        });
        let parents = groups.each_ref().map(|groups| {
            let of_group = |(number, group): (usize, &Group)| {
                [(number, 0.0)]
                    .into_iter()
                    .chain((group.after > 0.0).then_some((number, 1.0 - group.after)))
            };
            groups.iter().enumerate().flat_map(of_group).collect()
        });
        Self { coarse, groups, parents }
    }

    /// Sums a field's residual, whose ghosts are filled. Without `is_shared`, a coarse face has only the fine ones that lie in it.
    pub(super) fn restrict(
        &self,
        fine: &Lattice,
        (field, is_shared): (usize, bool),
        from: &[f32],
        to: &mut [f32],
    ) {
        let shares = |axis: usize, group: &Group| match fine.is_on_faces(field, axis) {
            true if !is_shared => [0.0; 2],
            on_faces => group.shares(on_faces),
        };
        let strides = fine.layout.strides;
        let along_x =
            Vec::from_iter(self.groups[0].iter().map(|group| (group.first, shares(0, group))));
        self.coarse.for_slabs(
            to,
            #[inline(always)]
            |slab, to| {
                let mut sums = vec![0.0; strides[1]];
                for row in self.coarse.rows_of(slab) {
                    let [y, z] = [1, 2].map(|axis| &self.groups[axis][row[axis]]);
                    let [along_y, along_z] = [shares(1, y), shares(2, z)].map(|[a, b]| [a, 1.0, b]);
                    let at = fine.layout.at([0, y.first, z.first]) - 1;
                    sums.fill(0.0);
                    for (k, j) in (0..9).map(|n| (n / 3, n % 3)) {
                        let weight = along_y[j] * along_z[k];
                        if weight > 0.0 {
                            let start =
                                at + j * strides[1] + k * strides[2] - strides[1] - strides[2];
                            sums.iter_mut()
                                .zip(&from[start..])
                                .for_each(|(sum, v)| *sum += weight * v);
                        }
                    }
                    for (to, &(first, [a, b])) in
                        to[self.coarse.layout.at(row) - slab.start..].iter_mut().zip(&along_x)
                    {
                        let near = &sums[first..first + 3];
                        *to = a * near[0] + near[1] + b * near[2];
                    }
                }
            },
        );
    }

    /// Adds a coarse correction, whose ghosts are filled, to the values that have a diagonal. It fills their ghosts.
    pub(super) fn prolong(
        &self,
        fine: &Lattice,
        field: usize,
        [from, inverse]: [&[f32]; 2],
        to: &mut [f32],
    ) {
        let (coarse, count) = (&self.coarse.layout, fine.layout.counts[0]);
        let across = (1..3).find(|&axis| fine.is_on_faces(field, axis));
        fine.for_slabs(
            to,
            #[inline(always)]
            |slab, to| {
                let (mut mixed, mut spread, mut known) =
                    (vec![0.0; coarse.counts[0] + 1], vec![0.0; count], None);
                for row in fine.rows_of(slab) {
                    let at = coarse.at([0, self.parents[1][row[1]].0, self.parents[2][row[2]].0]);
                    let (stride, share) = across.map_or((0, 0.0), |axis| {
                        (coarse.strides[axis], self.parents[axis][row[axis]].1)
                    });
                    if known.replace((at, share)) != Some((at, share)) {
                        for ((mixed, here), next) in
                            mixed.iter_mut().zip(&from[at..]).zip(&from[at + stride..])
                        {
                            *mixed = here + share * (next - here);
                        }
                        let pairs = spread.iter_mut().zip(&self.parents[0]);
                        match field {
                            0 => pairs.for_each(|(to, &(i, s))| {
                                *to = mixed[i] + s * (mixed[i + 1] - mixed[i])
                            }),
                            _ => pairs.for_each(|(to, &(i, _))| *to = mixed[i]),
                        }
                    }
                    let at = fine.layout.at(row);
                    for ((to, &change), &inverse) in
                        to[at - slab.start..].iter_mut().zip(&spread).zip(&inverse[at..])
                    {
                        *to += if inverse > 0.0 { change } else { 0.0 };
                    }
                }
            },
        );
        fine.fill_ghosts(to);
    }
}

fn groups_of([fine, coarse]: [&Line; 2], pairs: &[bool]) -> Vec<Group> {
    let mut next = 0;
    let group = |(pairs, number): (&[bool], isize)| {
        let first = next;
        next += 1 + isize::from(pairs[1]);
        let share = |is_pair: bool, cell: isize, of: isize| {
            if is_pair { (fine.width(cell) / coarse.width(of)) as f32 } else { 0.0 }
        };
        Group {
            first: first as usize,
            before: share(pairs[0], first - 2, number - 1),
            after: share(pairs[1], first + 1, number),
            nearness: (fine.gap(first) / coarse.gap(number)) as f32,
        }
    };
    pairs.windows(2).zip(0..).map(group).collect()
}
