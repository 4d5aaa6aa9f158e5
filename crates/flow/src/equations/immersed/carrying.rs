//! Above second order, a scalar is carried through the faces near a wall as it is at second order.

use staggerflow_engine::raw::{Block, Buffer, Domain};
use staggerflow_mesh::{Location, Real};

use super::lines::Line;
use super::sparse::Sparse;
use super::{add_at, value_at};
use crate::solid::Masks;

/// One face of a cell.
#[derive(Debug, Clone, Copy)]
struct Face {
    axis: usize,
    is_high: bool,
    /// Whether its flux velocity is its own velocity.
    is_narrow: bool,
    per_width: f64,
}

#[derive(Default)]
pub(super) struct Carrying(Sparse<Face>);

impl Carrying {
    pub(super) fn new<const D: usize>(masks: &Masks<D>, domain: &Domain<D>) -> Self {
        let (reach, mut faces) = (domain.order.reach() as isize, Vec::new());
        for axis in 0..D {
            for index in masks.along(Location::Center, axis, reach) {
                let line = Line { masks, domain, axis, index };
                for high in (0..2).filter(|&face| line.is_near_wall(face, reach - 1)) {
                    let per_width = line.extent(Location::Center, 0).recip();
                    faces.push((
                        index,
                        Face {
                            axis,
                            is_high: high == 1,
                            is_narrow: line.is_narrow(high),
                            per_width,
                        },
                    ));
                }
            }
        }
        Self(Sparse::new(domain, faces))
    }

    /// Puts the narrow fluxes of a scalar less its `pivot` in the place of the wide ones.
    pub(super) fn correct<T: Real, const D: usize>(
        &self,
        domain: &Domain<D>,
        dt: f64,
        pivot: f64,
        velocity: &[Buffer<T>],
        [from, to]: [&Buffer<T>; 2],
        block: Block<D>,
    ) {
        for (at, &Face { axis, is_high, is_narrow, per_width }) in self.0.within(block) {
            let along = |values: &Buffer<T>, steps: isize| {
                value_at(
                    values,
                    at.wrapping_add_signed(
                        (steps + isize::from(is_high)) * domain.layout.strides[axis],
                    ),
                )
            };
            let mean = |face: isize, pair: isize| {
                0.5 * (along(from, face - pair) + along(from, face + pair - 1)) - pivot
            };
            let (mut speed, mut wide) = (0.0, 0.0);
            for pair in 1..=domain.order.pairs() as isize {
                for face in 1 - pair..pair {
                    let part = domain.order.difference(pair) * along(&velocity[axis], face);
                    (speed, wide) = (speed + part, wide + part * mean(face, pair));
                }
            }
            let narrow = mean(0, 1) * if is_narrow { along(&velocity[axis], 0) } else { speed };
            add_at(to, at, dt * per_width * if is_high { wide - narrow } else { narrow - wide });
        }
    }
}
