//! An operator that couples each value to its neighbours along the axes, and Gauss and Seidel's sweeps for it.

use std::array;

use crate::lattice::{Lattice, Slab};
use crate::vectors::update;

/// Added to each value, it keeps a decaying tail from the subnormal numbers, which are slow.
const FAINT: f32 = 1e-24;

/// `value = inverse · source + Σ coupling · neighbour`.
#[derive(Default)]
pub(super) struct Stencil {
    /// By axis, to the value before and to the one after.
    couplings: [[Vec<f32>; 2]; 3],
    /// Of the diagonal. It is zero for a value that is no unknown.
    pub(super) inverse: Vec<f32>,
}

impl Stencil {
    /// The diagonal is the sum of the couplings and of a leak. That is infinite for a value that is no unknown.
    pub(super) fn new(on: &Lattice, mut couplings: [[Vec<f32>; 2]; 3], leaks: Vec<f32>) -> Self {
        let (mut inverse, all) = (leaks, &mut couplings.as_flattened_mut()[..2 * on.dimensions()]);
        all.iter().for_each(|values| update(&mut inverse, values, |sum, value| sum + value));
        inverse.iter_mut().for_each(|sum| *sum = if *sum > FAINT { sum.recip() } else { 0.0 });
        on.fill_ghosts(&mut inverse);
        all.iter_mut()
            .for_each(|values| update(values, &inverse, |value, inverse| value * inverse));
        Self { couplings, inverse }
    }

    /// Sets a row to what its sources and its neighbours in other rows make of it, and those in its own row on some sides.
    /// `values` gives the row from any place on.
    #[inline(always)]
    fn pull<'a, const LOW: bool, const HIGH: bool>(
        &self,
        (on, at): (&Lattice, usize),
        values: impl Fn(usize) -> &'a [f32],
        sources: &[f32],
        to: &mut [f32],
    ) {
        let count = to.len();
        macro_rules! along {
            ($axis:expr) => {{
                let (stride, [low, high]) = (on.layout.strides[$axis], &self.couplings[$axis]);
                [
                    &low[at..][..count],
                    &values(at - stride)[..count],
                    &high[at..][..count],
                    &values(at + stride)[..count],
                ]
            }};
        }
        let (sources, inverse) = (&sources[at..][..count], &self.inverse[at..][..count]);
        let (x, y) = (along!(0), along!(1));
        for i in 0..count {
            let mut sum =
                (sources[i] * inverse[i] + FAINT) + (y[0][i] * y[1][i] + y[2][i] * y[3][i]);
            if LOW {
                sum += x[0][i] * x[1][i];
            }
            if HIGH {
                sum += x[2][i] * x[3][i];
            }
            to[i] = sum;
        }
        if on.dimensions() == 3 {
            let z = along!(2);
            for i in 0..count {
                to[i] += z[0][i] * z[1][i] + z[2][i] * z[3][i];
            }
        }
    }

    /// One sweep, in the order of the storage or against it. A slab sees its neighbours as they were, as a rank does. It fills the ghosts.
    pub(super) fn relax<const FORWARD: bool>(
        &self,
        on: &Lattice,
        values: &mut [f32],
        sources: &[f32],
    ) {
        let (count, layer) = (on.layout.counts[0], on.layer_len());
        let rim = |slab: Slab| {
            [&values[slab.start - layer..slab.start], &values[slab.end..][..layer]]
                .map(<[f32]>::to_vec)
        };
        let rims = Vec::from_iter(on.slabs().map(rim));
        on.for_slabs(
            values,
            #[inline(always)]
            |slab, own| {
                let ([below, above], mut pulled, mut rows) =
                    (&rims[slab.number], vec![0.0; count], on.rows_of(slab));
                while let Some(row) = if FORWARD { rows.next() } else { rows.next_back() } {
                    let (at, known) = (on.layout.at(row), &*own);
                    let values = {
                        #[inline(always)]
                        move |at: usize| match at {
                            _ if at < slab.start => &below[at + layer - slab.start..],
                            _ if at >= slab.end => &above[at - slab.end..],
                            _ => &known[at - slab.start..],
                        }
                    };
                    match FORWARD {
                        true => self.pull::<false, true>((on, at), values, sources, &mut pulled),
                        false => self.pull::<true, false>((on, at), values, sources, &mut pulled),
                    }
                    let ghost = own[if FORWARD { at - 1 } else { at + count } - slab.start];
                    let couplings = &self.couplings[0][usize::from(!FORWARD)][at..][..count];
                    recur::<FORWARD>(
                        ghost,
                        [&pulled, couplings],
                        &mut own[at - slab.start..][..count],
                    );
                }
            },
        );
        on.fill_ghosts(values);
    }

    /// The residual over the diagonal, or with `WEIGHED` the residual itself. It fills the ghosts.
    pub(super) fn changes<const WEIGHED: bool>(
        &self,
        on: &Lattice,
        [values, sources]: [&[f32]; 2],
        to: &mut [f32],
    ) {
        on.for_slabs(
            to,
            #[inline(always)]
            |slab, to| {
                for row in on.rows_of(slab) {
                    let at = on.layout.at(row);
                    let to = &mut to[at - slab.start..][..on.layout.counts[0]];
                    self.pull::<true, true>((on, at), |at| &values[at..], sources, to);
                    for ((to, value), &inverse) in
                        to.iter_mut().zip(&values[at..]).zip(&self.inverse[at..])
                    {
                        let change = if WEIGHED { (*to - value) / inverse } else { *to - value };
                        *to = if inverse > 0.0 { change } else { 0.0 };
                    }
                }
            },
        );
        on.fill_ghosts(to);
    }
}

/// `value = term + coupling · the value before`. Of each four, only one product waits for the four before.
#[inline(always)]
fn recur<const FORWARD: bool>(mut last: f32, [terms, couplings]: [&[f32]; 2], values: &mut [f32]) {
    let count = values.len();
    let rest = if FORWARD { count - count % 4..count } else { 0..count % 4 };
    let whole = if FORWARD { 0..rest.start } else { rest.end..count };
    let [fours, more] = [terms, couplings].map(|values| values[whole.clone()].as_chunks::<4>().0);
    let mut blocks = values[whole].as_chunks_mut::<4>().0.iter_mut().zip(fours).zip(more);
    while let Some(((to, terms), couplings)) =
        if FORWARD { blocks.next() } else { blocks.next_back() }
    {
        let order: [usize; 4] = array::from_fn(|k| if FORWARD { k } else { 3 - k });
        let (mut sum, mut product) = (terms[order[0]], couplings[order[0]]);
        to[order[0]] = sum + product * last;
        for k in [order[1], order[2], order[3]] {
            (sum, product) = (terms[k] + couplings[k] * sum, couplings[k] * product);
            to[k] = sum + product * last;
        }
        last = sum + product * last;
    }
    for k in rest.clone() {
        let i = if FORWARD { k } else { rest.end - 1 - k };
        last = terms[i] + couplings[i] * last;
        values[i] = last;
    }
}
