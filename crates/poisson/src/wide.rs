//! The Laplacian above second order, which reaches three or five cells.

use std::sync::{Mutex, PoisonError};
use std::{array, iter};

use staggerflow_mesh::stencil::WideFactor;
use staggerflow_mesh::{Location, Message, Partition, Peers, Real, Side};

use crate::parallel::over_rows;

/// Where the value at a place along an axis is found.
#[derive(Clone, Copy)]
enum Source {
    /// At this place of the rank's own, with the sign of a mirror image.
    Own(usize, f64),
    /// In this layer of the message with this number.
    Received(usize, usize),
}

/// What one axis adds: each weight times the rise to the value that is so many steps away.
struct Taps<T> {
    len: usize,
    stride: usize,
    /// The steps, and their weight at each place.
    weights: Vec<(isize, Vec<T>)>,
    /// From a reach before the first place on.
    sources: Vec<Source>,
}

pub(crate) struct Wide<T> {
    axes: Vec<Taps<T>>,
    reach: usize,
    /// The sides that have a neighbour.
    cuts: Vec<Side>,
    /// The sends and the receives. They carry nothing from one call to the next.
    messages: Mutex<[Vec<Message>; 2]>,
}

impl<T: Real> Wide<T> {
    pub(crate) fn new<const D: usize>(partition: &Partition<D>, fixed: [[bool; 2]; D]) -> Self {
        let (grid, share) = (partition.grid(), partition.share(Location::Center));
        let (reach, count) =
            (grid.order().reach(), share.iter().map(|own| own.len()).product::<usize>());
        let (mut cuts, mut sends, mut receives) = (Vec::new(), Vec::new(), Vec::new());
        for &side in &Side::ALL[..2 * D] {
            let step = if side.is_high() { 1 } else { -1 };
            if let Some(peer) =
                partition.neighbor(array::from_fn(|a| step * isize::from(a == side.axis())))
            {
                let bytes = reach * count / share[side.axis()].len() * size_of::<T>();
                cuts.push(side);
                sends.push(Message::new(peer, side as u16, bytes));
                receives.push(Message::new(peer, side.opposite() as u16, bytes));
            }
        }
        let taps = |a: usize| {
            let (axis, far) = (&grid.axes()[a], reach as isize);
            let (first, len) = (share[a].start as isize, share[a].len() as isize);
            let source = |place: isize| {
                let (is_high, is_inside) = (place > 0, (0..len).contains(&place));
                match cuts.iter().position(|&side| side == Side::ALL[2 * a + usize::from(is_high)])
                {
                    _ if is_inside => Source::Own(place as usize, 1.0),
                    Some(cut) => Source::Received(
                        cut,
                        if is_high { place - len } else { place + far } as usize,
                    ),
                    None => Source::Own(
                        axis.mirror(first + place, false) - share[a].start,
                        if fixed[a][usize::from(is_high)] { -1.0 } else { 1.0 },
                    ),
                }
            };
            let weights = |steps: isize| {
                let weight = |place: isize| T::of(WideFactor::Wave(steps).of(axis, first + place));
                (steps, (0..len).map(weight).collect())
            };
            Taps {
                len: share[a].len(),
                stride: share[..a].iter().map(|own| own.len()).product(),
                weights: (-far..=far).filter(|&steps| steps != 0).map(weights).collect(),
                sources: (-far..len + far).map(source).collect(),
            }
        };
        Self {
            axes: (0..D).map(taps).collect(),
            reach,
            cuts,
            messages: Mutex::new([sends, receives]),
        }
    }

    /// The coefficient of a cell's own value.
    pub(crate) fn diagonal(&self, cell: usize) -> f64 {
        let along = |taps: &Taps<T>| {
            let place = cell / taps.stride % taps.len;
            let term = |(steps, weights): &(isize, Vec<T>)| match self.source(taps, place, *steps) {
                Source::Own(image, sign) if image == place => {
                    weights[place].as_f64() * (sign - 1.0)
                }
                _ => -weights[place].as_f64(),
            };
            taps.weights.iter().map(term).sum::<f64>()
        };
        self.axes.iter().map(along).sum()
    }

    #[inline(always)]
    fn source(&self, taps: &Taps<T>, place: usize, steps: isize) -> Source {
        taps.sources[(place + self.reach).wrapping_add_signed(steps)]
    }

    pub(crate) fn apply(&self, peers: &dyn Peers, vector: &[T], result: &mut [T]) {
        let [sends, receives] = &mut *self.messages.lock().unwrap_or_else(PoisonError::into_inner);
        for (side, message) in iter::zip(&self.cuts, &mut *sends) {
            let Taps { len, stride, .. } = self.axes[side.axis()];
            let first = if side.is_high() { len - self.reach } else { 0 };
            let slabs = vector.chunks_exact(len * stride);
            let parts = message.bytes.chunks_exact_mut(self.reach * stride * size_of::<T>());
            for (slab, bytes) in iter::zip(slabs, parts) {
                bytes.copy_from_slice(bytemuck::cast_slice(
                    &slab[first * stride..][..self.reach * stride],
                ));
            }
        }
        if !sends.is_empty() {
            peers.exchange(sends, receives, &mut || ());
        }
        let receives = &*receives;
        over_rows(
            0..vector.len(),
            self.axes[0].len,
            [result],
            #[inline(always)]
            move |cells, [row]: [&mut [T]; 1]| {
                row.fill(T::zero());
                for taps in &self.axes {
                    self.add_along(taps, (vector, receives), cells.start, row);
                }
                []
            },
        );
    }

    /// Adds one axis's terms to the row that begins at the cell `start`.
    #[inline(always)]
    fn add_along(
        &self,
        taps: &Taps<T>,
        (vector, received): (&[T], &[Message]),
        start: usize,
        row: &mut [T],
    ) {
        let Taps { len, stride, .. } = *taps;
        let (here, slab, within) =
            (&vector[start..][..row.len()], start / (len * stride), start % stride);
        let own = |place: usize| &vector[(slab * len + place) * stride + within..];
        let value = |source: Source, cell: usize| match source {
            Source::Own(place, sign) => T::of(sign) * own(place)[cell],
            Source::Received(cut, layer) => {
                let first = ((slab * self.reach + layer) * stride + within + cell) * size_of::<T>();
                bytemuck::pod_read_unaligned(&received[cut].bytes[first..][..size_of::<T>()])
            }
        };
        for &(steps, ref weights) in &taps.weights {
            if stride == 1 {
                let inner = (-steps).max(0) as usize..len - steps.max(0) as usize;
                let others = &here[steps.max(0) as usize..][..inner.len()];
                let terms =
                    iter::zip(&weights[inner.clone()], iter::zip(others, &here[inner.clone()]));
                for (sum, (&weight, (&other, &here))) in iter::zip(&mut row[inner.clone()], terms) {
                    *sum += weight * (other - here);
                }
                for place in (0..inner.start).chain(inner.end..len) {
                    row[place] +=
                        weights[place] * (value(self.source(taps, place, steps), 0) - here[place]);
                }
                continue;
            }
            let place = start / stride % len;
            match (self.source(taps, place, steps), weights[place]) {
                (Source::Own(other, sign), weight) => {
                    for (sum, (&other, &here)) in iter::zip(&mut *row, iter::zip(own(other), here))
                    {
                        *sum += weight * (T::of(sign) * other - here);
                    }
                }
                (source, weight) => {
                    for (cell, sum) in row.iter_mut().enumerate() {
                        *sum += weight * (value(source, cell) - here[cell]);
                    }
                }
            }
        }
    }
}
