//! Above second order, a scalar is carried through the faces near a wall as it is at second order.

use staggerflow_engine::raw::{AnyPoint, Block, Buffer, Domain, PointKernel, Sparse, Sweeper};
use staggerflow_mesh::{Location, Number, Order, Real};

use super::lines::Line;
use crate::solid::Masks;

/// The low and the high face of a cell along one axis.
#[derive(Debug, Clone, Copy)]
struct Faces {
    /// Zero for one that is not near a wall.
    per_width: [f64; 2],
    /// Whether its flux velocity is its own velocity.
    is_narrow: [bool; 2],
}

/// By axis.
#[derive(Default)]
pub(super) struct Carrying(Vec<Sparse<Faces>>);

impl Carrying {
    pub(super) fn new<const D: usize>(masks: &Masks<D>, domain: &Domain<D>) -> Self {
        let reach = domain.order.reach() as isize;
        let along = |axis: usize| {
            let faces = |index| {
                let line = Line { masks, domain, axis, index };
                let is_near = [0, 1].map(|face| line.is_near_wall(face, reach - 1));
                let per_width =
                    is_near.map(|is_near| f64::from(is_near) / line.extent(Location::Center, 0));
                is_near.contains(&true).then(|| {
                    (index, Faces { per_width, is_narrow: [0, 1].map(|face| line.is_narrow(face)) })
                })
            };
            Sparse::new(
                domain,
                masks.along(Location::Center, axis, reach).into_iter().filter_map(faces),
            )
        };
        Self((0..D).map(along).collect())
    }

    /// Puts the narrow fluxes of a scalar less its `pivot` in the place of the wide ones.
    pub(super) fn correct<T: Real, const D: usize>(
        &self,
        sweeper: &Sweeper<T, D>,
        dt: f64,
        pivot: f64,
        velocity: &[Buffer<T>],
        [from, to]: [&Buffer<T>; 2],
        block: Block<D>,
    ) {
        let domain = &sweeper.domain;
        for ((cells, velocity), stride) in self.0.iter().zip(velocity).zip(domain.layout.strides) {
            sweeper.visit_points(
                cells,
                Narrowing { order: domain.order, stride, dt, pivot, velocity, from, to },
                block,
            );
        }
    }
}

struct Narrowing<'a, T> {
    order: Order,
    stride: isize,
    dt: f64,
    pivot: f64,
    velocity: &'a Buffer<T>,
    from: &'a Buffer<T>,
    to: &'a Buffer<T>,
}

impl<T: Real, const D: usize> PointKernel<T, Faces, D> for Narrowing<'_, T> {
    #[inline(always)]
    fn run<P: AnyPoint<T, Faces, D>>(&mut self, cell: P) {
        let zero = P::Value::from(0.0);
        for high in (0..2).filter(|&high| cell.any(high, |faces| faces.per_width[high] > 0.0)) {
            let along = |values: &Buffer<T>, steps: isize| {
                cell.moved((steps + high as isize) * self.stride).get(values)
            };
            let mean = |face: isize, pair: isize| {
                (along(self.from, face - pair) + along(self.from, face + pair - 1)) * 0.5
                    - self.pivot
            };
            let (mut speed, mut wide) = (zero, zero);
            for pair in 1..=self.order.pairs() as isize {
                for face in 1 - pair..pair {
                    let part = along(self.velocity, face) * self.order.difference(pair);
                    (speed, wide) = (speed + part, wide + part * mean(face, pair));
                }
            }
            let [per_width, is_narrow] =
                cell.numbers(high, |faces| [faces.per_width[high], faces.is_narrow[high].into()]);
            let narrow = mean(0, 1) * zero.if_less(is_narrow, along(self.velocity, 0), speed);
            cell.add(
                self.to,
                per_width * self.dt * if high == 1 { wide - narrow } else { narrow - wide },
            );
        }
    }
}
